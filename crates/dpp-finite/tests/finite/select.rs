use std::collections::BTreeSet;

use dpp_finite::faer::{Mat, MatRef};
use dpp_finite::kernels::linalg::PivotedCholesky;
use dpp_finite::monitor::{Progress, Verdict};
use dpp_finite::*;
use proptest::prelude::*;

use crate::random;

type Outcome = Result<(), Error>;

fn gaussian(x: &Mat<f64>, lengthscale: f64, ridge: f64) -> Mat<f64> {
    Mat::from_fn(x.nrows(), x.nrows(), |i, j| {
        let distance = (x.row(i) - x.row(j)).norm_l2() / lengthscale;
        (-0.5 * distance * distance).exp() + if i == j { ridge } else { 0.0 }
    })
}

fn unit_rows(phi: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(phi.nrows(), phi.ncols(), |i, j| phi[(i, j)] / phi.row(i).norm_l2())
}

fn whole(l: &impl Likelihood) -> Result<Mat<f64>, Error> {
    let all: Vec<usize> = (0..l.item_count()).collect();
    let mut entries = Mat::zeros(all.len(), all.len());
    l.fill(&all, &all, entries.transpose_mut())?;
    Ok(entries)
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn the_gaussian_similarity_keeps_its_digits_at_any_offset_and_scale(
        seed: u64,
        offset in prop_oneof![Just(0.0), Just(5.0), Just(1e3), Just(1.8e9), Just(1e14)],
        unit in prop_oneof![Just(1.0), Just(1e-200), Just(1e-90), Just(1e90), Just(1e200)],
        lengthscale in 0.1..3.0f64,
    ) {
        let near = random(20, 3, seed);
        let x = Mat::from_fn(20, 3, |i, j| unit * (near[(i, j)] + if i % 4 == 0 { 0.0 } else { offset }));
        let qualities: Vec<f64> = (0..20).map(|i| f64::from(i) / 19.0).collect();
        let l = FeatureLikelihood::new(x.as_ref())?.with_lengthscale(unit * lengthscale)?.with_ridge(0.25)?.with_qualities(&qualities)?;

        let similarity = gaussian(&x, unit * lengthscale, 0.25);
        let expected = Mat::from_fn(20, 20, |i, j| qualities[i] * similarity[(i, j)] * qualities[j]);
        prop_assert!((whole(&l)? - &expected).norm_l2() < 2e-13);
        prop_assert!((l.entry(7, 9) - expected[(7, 9)]).abs() + (l.diagonal()?[7] - expected[(7, 7)]).abs() < 1e-13);
    }
}

#[test]
fn a_ridge_takes_the_product_past_its_rank() -> Outcome {
    let phi = random(40, 3, 0);
    let l = FeatureLikelihood::new(phi.as_ref())?.with_ridge(1e-6)?;
    assert!((whole(&l)? - &phi * phi.transpose() - Mat::<f64>::identity(40, 40) * 1e-6).norm_l2() < 1e-13);
    assert_eq!(greedy_map(&l, 30)?.stop(), Stop::SizeReached);
    Ok(())
}

/// Large enough for every way in which gains are refreshed.
#[test]
fn the_picks_are_the_pivots_of_the_whole_matrix_in_either_precision() -> Outcome {
    let entries: Vec<f32> = random(12_000, 1, 1).col_as_slice(0).iter().map(|&entry| entry as f32).collect();
    let single = MatRef::from_row_major_slice(&entries, 2000, 6);
    let double = Mat::from_fn(2000, 6, |i, j| f64::from(single[(i, j)]) * 1e30);

    let pivoted = PivotedCholesky::from_matrix(gaussian(&unit_rows(&double), 1.0, 1e-8).as_ref(), 200, 0.0)?;
    assert_eq!(select(single, 200)?.items(), pivoted.pivots());
    assert_eq!(select(double.as_ref(), 200)?.items(), pivoted.pivots());
    Ok(())
}

/// In the plane the similarity's rank is spent after some 20 picks, and every later gain is near the ridge.
#[test]
fn every_row_is_picked_and_twins_come_last() -> Outcome {
    for dim in [2, 25] {
        let base = random(150, dim, 2);
        let source = |row: usize| row / 3;
        let phi = Mat::from_fn(
            450,
            dim,
            |i, j| if i < 3 { 0.0 } else { base[(source(i), j)] * (1 + i % 3) as f64 },
        );
        let scores: Vec<f64> = (0..450).map(|row| 1e3 * source(row) as f64).collect();

        for picked in
            [select(phi.as_ref(), usize::MAX)?, select_with_scores(phi.as_ref(), 500, &scores, 0.9)?]
        {
            assert_eq!(BTreeSet::from_iter(picked.items()).len(), 450);
            assert_eq!(BTreeSet::from_iter(picked.items()[..150].iter().map(|&row| source(row))).len(), 150);
            assert_eq!((picked.stop(), picked.gains().len()), (Stop::SizeReached, 450));
        }
        assert_eq!(select_with_scores(phi.as_ref(), 4, &scores, 1.0)?.items(), [447, 448, 449, 444]);
        assert_eq!(select_with_scores(phi.as_ref(), 40, &scores, 0.0)?, select(phi.as_ref(), 40)?);
    }
    Ok(())
}

#[test]
fn degenerate_rows_still_give_the_size() -> Outcome {
    assert_eq!(select(Mat::<f64>::ones(300, 4).as_ref(), 200)?.items().len(), 200);
    assert_eq!(select(Mat::<f64>::zeros(5, 0).as_ref(), 3)?.items(), [0, 1, 2]);
    assert!(select(Mat::<f32>::zeros(0, 4).as_ref(), 3)?.items().is_empty());

    // Raw measurements far from the origin all have nearly one direction.
    let far = random(2000, 5, 3) + Mat::full(2000, 5, 1e6);
    assert_eq!(BTreeSet::from_iter(select(far.as_ref(), 300)?.items()).len(), 300);
    Ok(())
}

#[test]
fn a_stopped_selection_is_the_start_of_the_whole() -> Outcome {
    let distinct = Mat::from_fn(6, 4, |i, j| ((i * i + 3 * j) as f64).sin());
    let phi = Mat::from_fn(30, 4, |i, j| distinct[(i % 6, j)]);
    let mut calls = 0;
    let count_calls = |_| {
        calls += 1;
        Verdict::Continue
    };
    let whole = monitor::watch(count_calls, || select(phi.as_ref(), 9)).unwrap()?;
    assert_eq!(whole, select(phi.as_ref(), 9)?);

    // The search shows each distinct pick and its end, and any further call is a heartbeat. Twins then come at once.
    let steps = 7;
    assert!(calls >= steps);
    for last in 1..=steps {
        let mut seen = Vec::new();
        let finish_at_last = |progress: Progress| {
            seen.push(progress.done);
            if seen.len() >= last { Verdict::Finish } else { Verdict::Continue }
        };
        let stopped = monitor::watch(finish_at_last, || select(phi.as_ref(), 9)).unwrap()?;
        assert_eq!(stopped.stop(), Stop::Callback);
        assert!(whole.items().starts_with(stopped.items()));
        assert!(stopped.items().len() >= seen[last - 1].min(distinct.nrows()));
    }
    Ok(())
}

#[test]
fn an_owned_likelihood_has_the_entries_of_its_view() -> Outcome {
    fn assert_same(view: &impl Likelihood, owned: &OwnedLikelihood) -> Outcome {
        assert_eq!(
            (owned.item_count(), owned.factor()?.is_some()),
            (view.item_count(), view.factor()?.is_some())
        );
        for (i, diagonal) in owned.diagonal()?.into_iter().enumerate() {
            assert!((diagonal - view.entry(i, i)).abs() < 1e-13);
            assert!((owned.entry(i, 1) - view.entry(i, 1)).abs() < 1e-13);
        }
        Ok(())
    }

    let phi = Mat::from_fn(5, 3, |i, j| ((i * i + 3 * j) as f64).sin());
    let single = Mat::from_fn(5, 3, |i, j| phi[(i, j)] as f32);
    let l = &phi * phi.transpose();
    let dense = DenseLikelihood::new(l.as_ref())?;
    let points = KernelLikelihood::new(kernels::Matern::new(1.5, 1.0)?, phi.as_ref())?;
    let products = FeatureLikelihood::new(phi.as_ref())?.with_qualities(&[1.0, 2.0, 0.5, 0.0, 3.0])?;
    let gaussian =
        FeatureLikelihood::new(single.as_ref())?.normalized().with_lengthscale(0.7)?.with_ridge(0.1)?;

    assert_same(&dense, &dense.into_owned()?)?;
    assert_same(&points, &points.clone().into_owned()?)?;
    assert_same(&products, &products.clone().into_owned()?)?;
    assert_same(&gaussian, &gaussian.clone().into_owned()?)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn the_moments_of_parts_give_those_of_the_whole(
        scores in prop::collection::vec(-1.0..1.0f64, 2..30), cut in 0..30usize, decades in -300..308, offset in 0.0..0.7f64,
    ) {
        let unit = 10f64.powi(decades);
        let scaled: Vec<f64> = scores.iter().map(|score| unit * (score + offset)).collect();
        let (first, second) = scaled.split_at(cut.min(scaled.len()));
        let merged = ScoreMoments::of(first)?.merged(ScoreMoments::of(second)?);

        let count = scores.len() as f64;
        let mean = scores.iter().sum::<f64>() / count;
        let deviation = (scores.iter().map(|score| (score - mean).powi(2)).sum::<f64>() / count).sqrt();
        prop_assert_eq!(merged.count, scores.len());
        prop_assert!((merged.mean / unit - mean - offset).abs() < 1e-12 && (merged.deviation / unit - deviation).abs() < 1e-12);
    }
}

#[test]
fn a_union_of_all_rows_gives_the_selection_from_the_whole() -> Outcome {
    let phi = Mat::from_fn(40, 4, |i, j| ((i * i + 3 * j * i + j) as f64).sin());
    let scores: Vec<f64> = (0..40).map(|i| 1e6 + f64::from(i % 7) * f64::from(1 + i / 10)).collect();
    let plan = Blockwise::new(10).with_relevance(0.3, ScoreMoments::of(&scores)?);

    let block = |first: usize| plan.in_block(first, phi.subrows(first, 10), Some(&scores[first..][..10]));
    let picks = plan.in_union(&[block(30)?, block(0)?, block(20)?, block(10)?])?;
    assert_eq!(picks.items, select_with_scores(phi.as_ref(), 10, &scores, 0.3)?.items());
    assert!(plan.in_block(0, phi.as_ref(), None).is_err());
    Ok(())
}
