use dpp_finite::faer::{Mat, mat};
use dpp_finite::{Dpp, Error, LowRankDpp, SequentialDpp};
use proptest::prelude::*;

use crate::{assert_near, random, rng, subsets};

type Outcome = Result<(), Error>;

fn whole(z: &Mat<f64>, x: &Mat<f64>, diagonal: &[f64]) -> Mat<f64> {
    z * x * z.transpose() + Mat::from_fn(z.nrows(), z.nrows(), |i, j| if i == j { diagonal[i] } else { 0.0 })
}

fn minor(l: &Mat<f64>, set: &[usize]) -> f64 {
    Mat::from_fn(set.len(), set.len(), |i, j| l[(set[i], set[j])]).determinant().max(0.0)
}

/// A semidefinite part of this rank, and a skew part of this size.
fn core(order: usize, rank: usize, skew: f64, seed: u64) -> Mat<f64> {
    let a = random(order, rank, seed + 1);
    let b = random(order, order, seed + 2);
    &a * a.transpose() + (&b - b.transpose()) * skew
}

fn diagonals() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(prop_oneof![Just(0.0), 0.01..3.0], 7)
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn every_probability_matches_enumeration(
        diagonal in diagonals(),
        order in 0..9usize,
        rank in 0..5usize,
        skew in prop_oneof![Just(0.0), Just(1.0)],
        seed in 0..1000u64,
    ) {
        let z = random(7, order, seed);
        let x = core(order, rank, skew, seed);
        let l = whole(&z, &x, &diagonal);
        let total: f64 = subsets(7).map(|set| minor(&l, &set)).sum();

        // The columns of `Z` may be in any units.
        let unit = |j: usize| 10f64.powi(7 * j as i32 - 30);
        let z = Mat::from_fn(7, order, |i, j| z[(i, j)] * unit(j));
        let x = Mat::from_fn(order, order, |i, j| x[(i, j)] / unit(i) / unit(j));
        let dpp = LowRankDpp::from_factors(z.as_ref(), x.as_ref(), &diagonal)?;

        for set in subsets(7) {
            let weight = minor(&l, &set);
            let supersets = subsets(7).filter(|other| set.iter().all(|item| other.contains(item)));
            let inclusion = supersets.map(|other| minor(&l, &other)).sum::<f64>() / total;
            prop_assert!((dpp.log_prob(&set)?.exp() - weight / total).abs() < 1e-11);
            prop_assert!((dpp.inclusion_prob(&set)? - inclusion).abs() < 1e-11);
            prop_assert!(set.len() != 1 || (dpp.marginals()[set[0]] - inclusion).abs() < 1e-11);

            if weight > 1e-6 * total {
                let gain = |item| if set.contains(&item) { 0.0 } else { minor(&l, &[&set[..], &[item]].concat()) / weight };
                assert_near(&dpp.completions(&set)?, &Vec::from_iter((0..7).map(gain)), 1e-11 * total / weight);
            }
        }
        prop_assert!(dpp.log_prob(&dpp.sample(&mut rng()))? > -20.0);
    }

    #[test]
    fn a_fixed_size_matches_enumeration_at_any_scale(
        diagonal in diagonals(),
        size in 0..=7usize,
        scale in prop_oneof![Just(1.0), Just(1e-140), Just(1e140)],
        seed: u64,
    ) {
        let phi = random(7, 2, seed);
        let l = whole(&phi, &Mat::identity(2, 2), &diagonal);
        let scaled: Vec<f64> = diagonal.iter().map(|entry| entry * scale * scale).collect();
        let built = LowRankDpp::from_features((phi * scale).as_ref(), &scaled)?.with_size(size);

        let rank = (2 + diagonal.iter().filter(|&&entry| entry > 0.0).count()).min(7);
        if size > rank {
            prop_assert_eq!(built.err(), Some(Error::SizeAboveRank { size, rank }));
            return Ok(());
        }

        let kdpp = built?;
        let sets: Vec<_> = subsets(7).filter(|set| set.len() == size).collect();
        let total: f64 = sets.iter().map(|set| minor(&l, set)).sum();
        let mut marginals = [0.0; 7];
        for set in &sets {
            let chance = minor(&l, set) / total;
            prop_assert!((kdpp.log_prob(set)?.exp() - chance).abs() < 1e-10);
            for &item in set {
                marginals[item] += chance;
            }
        }
        assert_near(&kdpp.marginals(), &marginals, 1e-10);
        prop_assert_eq!(kdpp.sample(&mut rng()).len(), size);
    }
}

/// Sets of several blocks, against the dense routes.
#[test]
fn large_sets_have_the_probabilities_of_the_whole_matrix() -> Outcome {
    let z = random(400, 10, 1);
    let diagonal: Vec<f64> = (0..400).map(|item| f64::from(item % 100) / 20.0).collect();
    for skew in [0.0, 1.0] {
        let x = core(10, 6, skew, 1);
        let dense = SequentialDpp::from_likelihood(whole(&z, &x, &diagonal).as_ref())?;
        let dpp = LowRankDpp::from_factors(z.as_ref(), x.as_ref(), &diagonal)?;
        assert_eq!(dpp.is_symmetric(), skew == 0.0);
        assert_near(&dpp.marginals(), &dense.marginals(), 1e-11);

        let set: Vec<usize> = (0..300).collect();
        assert!((dpp.log_prob(&set)? - dense.log_prob(&set)?).abs() < 1e-9);
        let log_gain = dense.log_prob(&Vec::from_iter(0..301))? - dense.log_prob(&set)?;
        assert!((dpp.completions(&set)?[300].ln() - log_gain).abs() < 1e-9);
    }
    Ok(())
}

#[test]
fn a_fixed_size_past_the_rank_has_the_law_of_the_whole_matrix() -> Outcome {
    let phi = random(500, 8, 2);
    for ridge in [|_| 1e-3, |item: usize| 1e-5 * (item % 50).pow(2) as f64 + 1e-5] {
        let diagonal: Vec<f64> = (0..500).map(ridge).collect();
        let dense = Dpp::from_likelihood(whole(&phi, &Mat::identity(8, 8), &diagonal).as_ref())?;
        let dpp = LowRankDpp::from_features(phi.as_ref(), &diagonal)?;
        for size in [3, 8, 9, 150, 499] {
            let [found, expected] = [dpp.with_size(size)?.marginals(), dense.with_size(size)?.marginals()];
            assert_near(&found, &expected, 1e-8);
        }

        let draw = dpp.with_size(150)?.sample(&mut rng());
        assert!((dpp.with_size(150)?.log_prob(&draw)? - dense.with_size(150)?.log_prob(&draw)?).abs() < 1e-7);
    }
    Ok(())
}

/// In `L` itself such a diagonal would be lost to rounding.
#[test]
fn a_tiny_diagonal_keeps_its_digits() -> Outcome {
    let twins = mat![[3.0, 4.0], [3.0, 4.0], [-4.0, 3.0]];
    let dpp = LowRankDpp::from_features(twins.as_ref(), &[1e-18; 3])?;
    assert!((dpp.completions(&[0])?[1] / 2e-18 - 1.0).abs() < 1e-9);
    assert!((dpp.log_prob(&[0, 1])? - f64::ln(5e-17 / (51.0 * 26.0))).abs() < 1e-9);
    assert_eq!(dpp.with_size(3)?.sample(&mut rng()), [0, 1, 2]);

    let bare = LowRankDpp::from_features(twins.as_ref(), &[0.0; 3])?;
    assert_eq!((bare.completions(&[0])?[1], bare.log_prob(&[0, 1])?), (0.0, f64::NEG_INFINITY));
    assert_eq!(bare.completions(&[0, 1]), Err(Error::Impossible { item: 1 }));
    Ok(())
}

#[test]
fn what_defines_no_dpp_is_refused() -> Outcome {
    let z = random(5, 2, 3);
    let build = |x: Mat<f64>| LowRankDpp::from_factors(z.as_ref(), x.as_ref(), &[1.0; 5]);
    assert_eq!(build(mat![[1.0, 3.0], [0.0, 1.0]]).err(), Some(Error::IndefiniteCore));
    assert_eq!(build(mat![[1.0, 1.0], [-1.0, -1e-9]])?.with_size(2).err(), Some(Error::SkewedAtFixedSize));
    assert_eq!(build(mat![[1e20, 1e20], [-1e20, 1.0]]).err(), Some(Error::IllConditioned));
    assert!(LowRankDpp::from_features(z.as_ref(), &[1.0, 1.0, -1.0, 1.0, 1.0]).is_err());
    Ok(())
}
