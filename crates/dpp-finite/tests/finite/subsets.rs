//! Representatives, landmarks, duplicates and long selections, against plain loops.

use std::collections::BTreeSet;

use dpp_core::views::select_rows;
use dpp_finite::faer::{Mat, MatRef};
use dpp_finite::kernels::{Kernel, Linear, SquaredExponential};
use dpp_finite::*;
use proptest::prelude::*;

use crate::{assert_near, random, rng};

type Outcome = Result<(), Error>;

fn unit_rows(phi: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(phi.nrows(), phi.ncols(), |i, j| phi[(i, j)] / phi.row(i).norm_l2())
}

fn distance(x: &Mat<f64>, i: usize, k: usize) -> f64 {
    (0..x.ncols()).map(|j| (x[(i, j)] - x[(k, j)]).powi(2)).sum::<f64>().sqrt()
}

/// The seven of some picks that are nearest to an item, the nearest first.
fn nearest(x: &Mat<f64>, picks: &[usize], item: usize) -> Vec<usize> {
    let mut near = picks.to_vec();
    near.sort_by_cached_key(|&pick| distance(x, pick, item).to_bits());
    near.truncate(7);
    near
}

/// The gain of an item given those, with their nugget.
fn nearest_gain(x: &Mat<f64>, picks: &[usize], item: usize) -> f64 {
    let mut near = nearest(x, picks, item);
    let nugget = 0.01 * distance(x, near[0], item).powi(2).min(1.0);
    near.push(item);
    let k = Mat::from_fn(8, 8, |i, j| {
        (-0.5 * distance(x, near[i], near[j]).powi(2)).exp() + if i == j && i < 7 { nugget } else { 0.0 }
    });
    k.determinant() / k.get(..7, ..7).determinant() + 1e-8
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, ..crate::config() })]
    #[test]
    fn a_long_selection_takes_the_best_gain_given_the_nearest(dim in 3..40usize, seed: u64) {
        let x = unit_rows(&random(2400, dim, seed));
        let given = Vec::from_iter(0..2100);
        let picked = Greedy::new(1).with_given(&given).select_rows(x.as_ref())?;
        let best = (2100..2400).map(|item| nearest_gain(&x, &given, item)).fold(0.0, f64::max);
        prop_assert!((picked.gains()[0] / best - 1.0).abs() < 1e-3);

        // A gain is one that its item had after some of the earlier picks, and no more than it has after all of them.
        let picked = Greedy::new(200).with_given(&given).select_rows(x.as_ref())?;
        for (place, (&item, gain)) in picked.items().iter().zip(picked.gains()).enumerate() {
            let near = nearest(&x, &given, item);
            let after = |count: usize| gain / nearest_gain(&x, &[&near, &picked.items()[..count]].concat(), item);
            prop_assert!(after(place) < 1.001 && (0..=place).rev().any(|count| (after(count) - 1.0).abs() < 1e-3));
        }
        prop_assert!(picked.gains().is_sorted_by(|a, b| a >= b));
    }

    #[test]
    fn deduplicating_is_the_loop(dim in 2..40usize, threshold in 0.3..1.0f64, seed: u64) {
        let single = Vec::from_iter(random(2500 * dim, 1, seed).col(0).iter().map(|&entry| entry as f32));
        let phi = MatRef::from_row_major_slice(&single, 2500, dim);
        let x = unit_rows(&Mat::from_fn(2500, dim, |i, j| phi[(i, j)].into()));
        let cosines = &x * x.transpose();

        // Single precision cannot tell these thresholds from the first row's cosine with the second.
        for threshold in [threshold, cosines[(0, 1)] - 1e-12, cosines[(0, 1)] + 1e-12] {
            let mut kept: Vec<usize> = Vec::new();
            for row in 0..2500 {
                if kept.iter().all(|&other| cosines[(other, row)] < threshold) {
                    kept.push(row);
                }
            }
            prop_assert_eq!(deduplicate(phi, threshold)?, kept);
        }
    }
}

#[test]
fn a_long_selection_is_nearly_as_good_as_the_exact_one() -> Outcome {
    for dim in [2, 3, 24] {
        let x = unit_rows(&random(6000, dim, 0));
        let long = select(x.as_ref(), 2100)?;
        let l = FeatureLikelihood::new(x.as_ref())?.with_lengthscale(1.0)?.with_ridge(1e-8)?;
        let exact = greedy_map(&l, 300)?;

        let widest_gap = |picks: &[usize]| {
            (0..6000)
                .map(|row| picks.iter().map(|&pick| distance(&x, row, pick)).fold(2.0, f64::min))
                .fold(0.0, f64::max)
        };
        assert!(widest_gap(&long.items()[..300]) < 1.05 * widest_gap(exact.items()), "in {dim} dimensions");
        assert_eq!(BTreeSet::from_iter(long.items()).len(), 2100);
    }
    Ok(())
}

#[test]
fn constraints_hold_at_any_length() -> Outcome {
    for (count, size) in [(60, 25), (9000, 4000)] {
        // Each row has a twin, in another group.
        let base = random(count / 2, 8, 0);
        let x = Mat::from_fn(count, 8, |i, j| base[(i / 2, j)]);
        let groups = Vec::from_iter((0..count).map(|item| item % 3));
        let costs = Vec::from_iter((0..count).map(|item| (1 + item % 5) as f64));
        let scores = Vec::from_iter(
            (0..count).map(|item| if item % 7 == 6 { f64::NEG_INFINITY } else { (item as f64).sin() }),
        );
        let limits = [2, count, count];

        for weight in [0.0, 0.5, 1.0] {
            let options =
                Greedy::new(size).with_given(&[0]).with_excluded(&[4, 5]).with_relevance(&scores, weight);
            let picked = options.with_group_limits(&groups, &limits).select_rows(x.as_ref())?;
            let items = BTreeSet::from_iter(picked.items().iter().copied());
            assert!(
                items.len() == size && items.iter().all(|item| ![0, 4, 5].contains(item) && item % 7 != 6)
            );
            assert!(items.iter().filter(|&item| item % 3 == 0).count() <= 1);
            if weight < 1.0 {
                let sources = BTreeSet::from_iter(
                    picked.items()[..size * 4 / 5].iter().map(|item| item / 2).chain([0]),
                );
                assert_eq!(sources.len(), size * 4 / 5 + 1);
            }

            let picked = options.with_costs(&costs, 1.2 * size as f64).select_rows(x.as_ref())?;
            let spent: f64 = 1.0 + picked.items().iter().map(|&item| costs[item]).sum::<f64>();
            assert!(
                picked.stop() == Stop::BudgetSpent
                    && (1.2 * size as f64 - 5.0..=1.2 * size as f64).contains(&spent)
            );
        }
    }
    Ok(())
}

#[test]
fn to_exclude_rows_is_to_delete_them_and_relevance_alone_sorts() -> Outcome {
    let (x, scores) = (random(1000, 5, 0), random(1000, 1, 1));
    let mut scores = scores.col_as_slice(0).to_vec();
    let shorter = select_with_scores(x.subrows(0, 990), 20, &scores[..990], 0.5)?;
    scores[990..].fill(1e9);
    let excluded = Vec::from_iter(990..1000);
    assert_eq!(
        Greedy::new(20).with_excluded(&excluded).with_relevance(&scores, 0.5).select_rows(x.as_ref())?,
        shorter
    );
    scores[990..].fill(f64::NEG_INFINITY);
    assert_eq!(select_with_scores(x.as_ref(), 20, &scores, 0.5)?, shorter);

    let sorted = select_with_scores(x.as_ref(), 1000, &scores, 1.0)?;
    assert!(sorted.items().len() == 990 && sorted.items().is_sorted_by(|&a, &b| scores[a] > scores[b]));
    Ok(())
}

#[test]
fn a_symmetric_model_completes_as_its_matrix_does() -> Outcome {
    let z = random(30, 4, 0);
    let diagonal = Vec::from_iter(random(30, 1, 1).col(0).iter().map(|entry| 0.3 + 0.2 * entry));
    let l =
        Mat::from_fn(30, 30, |i, j| z.row(i) * z.row(j).transpose() + if i == j { diagonal[i] } else { 0.0 });
    let model = LowRankDpp::from_features(z.as_ref(), &diagonal)?;

    let groups = Vec::from_iter((0..30).map(|item| item % 4));
    let costs = Vec::from_iter((0..30).map(|item| (1 + item % 3) as f64));
    let options = Greedy::new(12).with_given(&[3, 7]).with_excluded(&[0, 1]);
    for options in [
        options.with_group_limits(&groups, &[2; 4]),
        options.with_costs(&costs, 11.0),
        options.with_window(3),
        options.with_min_gain(0.6),
    ] {
        let (found, expected) =
            (options.complete(&model)?, options.select(&DenseLikelihood::new(l.as_ref())?)?);
        assert_eq!((found.items(), found.stop()), (expected.items(), expected.stop()));
        assert_near(found.gains(), expected.gains(), 1e-12);
    }
    Ok(())
}

#[test]
fn representatives_weigh_their_cells_and_pass_over_junk() -> Outcome {
    let (centres, noise) = (random(10, 16, 0), random(20_000, 16, 1));
    let x = Mat::from_fn(20_000, 16, |i, j| {
        if i % 100 == 0 { 30.0 * noise[(i, j)] } else { centres[(i % 10, j)] + 0.2 * noise[(i, j)] }
    });
    for size in [10, 200] {
        let typical = representatives(x.as_ref(), size, &mut rng())?;
        assert!(
            typical.items.iter().all(|item| item % 100 != 0) && typical.weights.is_sorted_by(|a, b| a >= b)
        );
        assert_eq!(BTreeSet::from_iter(typical.items.iter().map(|item| item % 10)).len(), 10);

        let cell = |row: usize| {
            (0..size).min_by(|&a, &b| {
                distance(&x, row, typical.items[a]).total_cmp(&distance(&x, row, typical.items[b]))
            })
        };
        let cells = Vec::from_iter((0..20_000).filter_map(cell));
        let shares = Vec::from_iter(
            (0..size).map(|place| cells.iter().filter(|&&cell| cell == place).count() as f64 / 2e4),
        );
        assert_near(&typical.weights, &shares, 1e-15);
        assert_eq!(nearest_rows(x.as_ref(), select_rows(x.as_ref(), &typical.items).as_ref())?, cells);
    }
    Ok(())
}

#[test]
fn representatives_take_any_units_and_any_repeats() -> Outcome {
    let x = random(500, 3, 0);
    let plain = representatives(x.as_ref(), 12, &mut rng())?;
    for (unit, offset) in [(1e-200, 0.0), (1e200, 0.0), (1.0, 5e6)] {
        let moved = Mat::from_fn(500, 3, |i, j| unit * x[(i, j)] + offset);
        assert_eq!(representatives(moved.as_ref(), 12, &mut rng())?, plain);
    }

    // A sample would miss most of these twenty rows.
    let rare = Mat::from_fn(200_000, 2, |i, j| if i < 20 { x[(i, j)] } else { 7.0 });
    let typical = representatives(rare.as_ref(), 25, &mut rng())?;
    assert!(
        BTreeSet::from_iter(&typical.items).len() == 25 && (0..20).all(|row| typical.items.contains(&row))
    );
    assert_near(&[typical.weights[0], typical.weights[24]], &[1.0 - 24.0 / 2e5, 1.0 / 2e5], 1e-15);

    assert_eq!(representatives(x.subrows(0, 2), 5, &mut rng())?.weights, [0.5; 2]);
    assert_eq!(representatives(Mat::<f32>::zeros(9, 0).as_ref(), 2, &mut rng())?.items.len(), 2);
    Ok(())
}

#[test]
fn landmarks_integrate_their_own_kernels_and_stop_at_the_rank() -> Outcome {
    let x = random(20_000, 2, 0);
    let kernel = SquaredExponential::new(0.5)?;
    let rule = landmarks(&kernel, x.as_ref(), 100, &mut rng())?;
    let nodes = select_rows(x.as_ref(), &rule.items);
    for (centres, tolerance) in [(nodes.clone(), 1e-10), (random(20, 2, 1), 1e-5)] {
        let (at_nodes, at_all) =
            (kernel.matrix(nodes.as_ref(), centres.as_ref())?, kernel.matrix(x.as_ref(), centres.as_ref())?);
        for j in 0..centres.nrows() {
            assert!(
                (dpp_core::vector::dot(&rule.weights, at_nodes.col_as_slice(j)) - at_all.col(j).sum() / 2e4)
                    .abs()
                    < tolerance
            );
        }
    }

    assert_eq!(landmarks(&Linear::new(1.0)?, x.as_ref(), 50, &mut rng())?.items.len(), 2);
    assert_eq!(landmarks(&kernel, Mat::zeros(1000, 2).as_ref(), 50, &mut rng())?.weights.len(), 1);
    assert!(landmarks(&kernel, x.as_ref(), 1000, &mut rng())?.items.len() < 400);
    Ok(())
}
