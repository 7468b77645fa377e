//! Ordinary inputs on which a careless decomposition gives a plausible wrong law, each with the right one.

use dpp_finite::faer::{Mat, mat};
use dpp_finite::kernels::SquaredExponential;
use dpp_finite::*;

use crate::{assert_near, random, rng};

type Outcome = Result<(), Error>;

fn unit_rows(count: usize, dim: usize, seed: u64) -> Mat<f64> {
    let phi = random(count, dim, seed);
    Mat::from_fn(count, dim, |i, j| phi[(i, j)] / phi.row(i).norm_l2())
}

fn steep(count: usize, slope: f64) -> Vec<f64> {
    random(count, 1, 9).col(0).iter().map(|score| (slope * score.abs()).exp()).collect()
}

#[test]
fn a_projection_onto_twin_columns_has_half_their_number() -> Outcome {
    for half in [65, 100, 129] {
        let dpp = Dpp::projection_onto(
            Mat::from_fn(2 * half, 2 * half, |i, j| f64::from(i % half == j % half)).as_ref(),
        )?;
        assert_eq!(dpp.rank(), half);
        assert_near(&dpp.marginals(), &vec![0.5; 2 * half], 1e-13);
        assert!(
            dpp.sample_many(0, 0..20)?
                .iter()
                .all(|draw| draw.iter().all(|item| !draw.contains(&(item + half))))
        );
    }
    Ok(())
}

#[test]
fn a_mask_of_qualities_leaves_the_other_items_alone() -> Outcome {
    let mask: Vec<f64> = (0..260).map(|item| f64::from(item % 3 > 0)).collect();
    let turn = random(260, 260, 1).qr().compute_Q();
    let dpp = Dpp::from_features(turn.as_ref())?.with_qualities(&mask)?;
    assert_eq!(dpp.rank(), 173);
    assert_near(&dpp.marginals(), &Vec::from_iter(mask.iter().map(|quality| 0.5 * quality)), 1e-12);
    Ok(())
}

#[test]
fn a_nearly_dependent_column_of_tall_features_favours_no_item() -> Outcome {
    let free = random(100_000, 5, 2);
    for decimals in [6, 10, 12, 13, 14, 16] {
        let unit = 10f64.powi(decimals);
        let entry = |i: usize, j: usize| {
            if j < 5 { free[(i, j)].abs() } else { free[(i, 0)].abs() + free[(i, 1)].abs() }
        };
        let phi = Mat::from_fn(100_000, 6, |i, j| (entry(i, j) * unit).round() / unit);
        let dpp = Dpp::from_features(phi.as_ref())?;
        assert!(dpp.rank() == 6 || decimals > 12);
        for marginals in
            [dpp.with_size(dpp.rank())?.marginals(), Dpp::projection_onto(phi.as_ref())?.marginals()]
        {
            assert!(marginals.iter().all(|&marginal| marginal < 1e-3), "at {decimals} decimals");
        }
    }
    Ok(())
}

#[test]
fn steep_qualities_keep_the_least_item() -> Outcome {
    let qualities = [1.0, 0.5, 0.1f64].map(|score| (40.0 * score).exp());
    let expected = [1.0, 1.0, 1.0 / (1.0 + (-8f64).exp())];
    let phi = Mat::from_fn(3, 3, |i, j| f64::from(i == j) * qualities[i]);
    let l = &phi * &phi;

    let plain = Dpp::from_likelihood(Mat::<f64>::identity(3, 3).as_ref())?;
    assert_near(&plain.with_qualities(&qualities)?.marginals(), &expected, 1e-14);
    assert_near(&Dpp::from_features(phi.as_ref())?.marginals(), &expected, 1e-14);
    assert_near(&Dpp::from_likelihood(l.as_ref())?.marginals(), &expected, 1e-14);
    assert_near(&Dpp::nearest_to_likelihood(l.as_ref())?.marginals(), &expected, 1e-14);
    assert_near(&SequentialDpp::from_likelihood(l.as_ref())?.marginals(), &expected, 1e-14);
    Ok(())
}

#[test]
fn a_smooth_kernel_never_draws_an_item_whose_row_is_zero() -> Outcome {
    let quality = |item: usize| f64::from(!item.is_multiple_of(4));
    let l = Mat::from_fn(200, 200, |i, j| {
        quality(i) * quality(j) * (-(i as f64 - j as f64).powi(2) / 800.0).exp()
    });
    let dpp = Dpp::from_likelihood(l.as_ref())?;
    assert!(dpp.eigenvectors().row_iter().step_by(4).all(|row| row.norm_max() == 0.0));
    assert!(dpp.with_size(25)?.marginals().iter().step_by(4).all(|&marginal| marginal == 0.0));
    Ok(())
}

#[test]
fn a_row_of_rounding_error_adds_no_direction_to_a_projection() -> Outcome {
    let dpp = Dpp::projection_onto(mat![[1.0, 1.0], [0.5, 0.5], [0.0, std::f64::consts::PI.sin()]].as_ref())?;
    assert_near(&dpp.marginals(), &[0.8, 0.2, 0.0], 1e-14);
    Ok(())
}

#[test]
fn greedy_selection_serves_items_in_order() -> Outcome {
    let x = Mat::from_fn(100, 1, |i, _| i as f64);
    let scores: Vec<f64> = x.col(0).iter().map(|x| -x).collect();
    let given: Vec<usize> = (0..50).collect();
    for lengthscale in [3.0, 5.0, 20.0, 300.0] {
        let l = KernelLikelihood::new(SquaredExponential::new(lengthscale)?, x.as_ref())?;
        for window in [usize::MAX, 30] {
            let greedy = Greedy::new(40).with_window(window);
            let by_score =
                |size: usize| Greedy::new(size).with_window(window).with_relevance(&scores, 0.9).select(&l);
            let by_score = match by_score(40) {
                Err(Error::Unresolved { size }) => by_score(size - 1)?,
                picked => picked?,
            };
            assert_eq!(by_score.items()[..2], [0, 1]);
            let after_given = greedy.with_given(&given).select(&l)?;
            assert_eq!(after_given.stop() == Stop::RankExhausted, after_given.items().len() < 40);
            assert!(after_given.gains().iter().all(|gain| (1e-10..=1.0).contains(gain)));
            assert!(by_score.gains().iter().all(|gain| (1e-12..=1.0).contains(gain)));
        }

        let reversed: Vec<usize> = given.iter().rev().copied().collect();
        assert_eq!(
            Greedy::new(9).with_given(&given).select(&l)?,
            Greedy::new(9).with_given(&reversed).select(&l)?
        );
    }
    Ok(())
}

#[test]
fn relevance_alone_takes_the_best_scores() -> Outcome {
    let phi = mat![[1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]];
    let l = FeatureLikelihood::new(phi.as_ref())?;
    let select = |size: usize| Greedy::new(size).with_relevance(&[0.9, 0.8, 0.2, 0.1, 0.15], 1.0).select(&l);
    assert_eq!(select(3)?.items(), [0, 1, 2]);
    assert_eq!(
        (select(9)?.items(), select(9)?.gains()),
        (&[0, 1, 2, 4, 3][..], &[1.0, 0.0, 1.0, 0.0, 1.0][..])
    );
    Ok(())
}

#[test]
fn a_chain_on_a_large_kernel_stays_within_the_rank_and_finds_the_law() -> Outcome {
    let raw = random(178, 13, 3);
    let measurements = Mat::from_fn(178, 13, |i, j| (2.0 + raw[(i, j)]) * 1e6 * 0.5f64.powi(j as i32));
    let qualities = steep(300, 20.0);
    let units = unit_rows(300, 16, 4);
    let embeddings = Mat::from_fn(300, 16, |i, j| qualities[i] * units[(i, j)]);

    for phi in [measurements, embeddings] {
        let l = FeatureLikelihood::new(phi.as_ref())?;
        let rank = phi.ncols();
        let expected = Dpp::from_features(phi.as_ref())?.marginals();
        for (mut chain, mixes) in
            [(Mcmc::add_delete(&l)?, false), (Mcmc::mixed(&l)?, true), (Mcmc::exchange(&l, rank)?, true)]
        {
            let mut shares = vec![0.0; phi.nrows()];
            for state in chain.states(100, &mut rng()).take(4000) {
                let state = state?;
                assert!(state.len() <= rank);
                for item in state {
                    shares[item] += 1.0 / 4000.0;
                }
            }
            // Deleting an item of such a kernel is too rare for the first chain to move.
            assert_near(&shares, &expected, if mixes { 0.2 } else { 1.0 });
        }
    }
    Ok(())
}
