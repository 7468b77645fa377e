use dpp_finite::faer::{Mat, c64};
use dpp_finite::{Dpp, Error, SequentialDpp};
use proptest::prelude::*;

use crate::random;

const N: usize = 6;

fn items(mask: usize) -> Vec<usize> {
    (0..N).rev().filter(|item| mask >> item & 1 == 1).collect()
}

/// A complex `K` with these eigenvalues, and the probability of each subset.
fn model(eigenvalues: &[f64], seed: u64) -> (Mat<c64>, Vec<f64>) {
    let (re, im) = (random(N, N, seed), random(N, N, !seed));
    let q = Mat::from_fn(N, N, |i, j| c64::new(re[(i, j)], im[(i, j)])).qr().compute_Q();
    let k = Mat::from_fn(N, N, |i, j| q[(i, j)] * eigenvalues[j]) * q.adjoint();
    let chance = |mask: usize| {
        Mat::from_fn(N, N, |i, j| k[(i, j)] - f64::from(i == j && mask >> i & 1 == 0))
            .determinant()
            .norm()
            .max(0.0)
    };
    let law = (0..1 << N).map(chance).collect();
    (k, law)
}

fn given(law: &[f64], weight: impl Fn(usize) -> f64) -> Option<Vec<f64>> {
    let total: f64 = law.iter().enumerate().map(|(mask, p)| p * weight(mask)).sum();
    (total > 1e-13).then(|| law.iter().enumerate().map(|(mask, p)| p * weight(mask) / total).collect())
}

macro_rules! assert_law {
    ($model:expr, $law:expr) => {
        let (model, law) = ($model, $law);
        for mask in 0..1 << N {
            let inclusion: f64 =
                (0..1 << N).filter(|other| other & mask == mask).map(|other| law[other]).sum();
            prop_assert!(
                (model.log_prob(&items(mask))?.exp() - law[mask]).abs() < 1e-8,
                "P[X = {:?}]",
                items(mask)
            );
            prop_assert!(
                (model.inclusion_prob(&items(mask))? - inclusion).abs() < 1e-8,
                "P[X ⊃ {:?}]",
                items(mask)
            );
            prop_assert!(
                mask.count_ones() != 1 || (model.marginals()[items(mask)[0]] - inclusion).abs() < 1e-8
            );
        }
    };
}

fn eigenvalues() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(prop_oneof![1 => Just(0.0), 1 => Just(1.0), 3 => 0.1..0.9], N)
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn every_probability_matches_enumeration(values in eigenvalues(), seed: u64, size in 0..=N) {
        let (k, law) = model(&values, seed);
        let (dpp, sequential) = (Dpp::from_correlation(k.as_ref())?, SequentialDpp::from_correlation(k.as_ref())?);
        assert_law!(&dpp, &law);
        assert_law!(&sequential, &law);
        let draw = sequential.sample_detailed(&mut crate::rng())?;
        prop_assert!((draw.log_prob - dpp.log_prob(&draw.items)?).abs() < 1e-8);
        let moment = |power| law.iter().enumerate().map(|(mask, p)| p * f64::from(mask.count_ones()).powi(power)).sum::<f64>();
        prop_assert!((dpp.expected_size() - moment(1)).abs() + (dpp.size_variance() - moment(2) + moment(1).powi(2)).abs() < 1e-10);
        match given(&law, |mask| f64::from(mask.count_ones() as usize == size)) {
            Some(law) => { assert_law!(dpp.with_size(size)?, law); }
            None => prop_assert!(dpp.with_size(size).is_err()),
        }
    }

    #[test]
    fn conditioning_matches_enumeration(values in eigenvalues(), seed: u64, roles in prop::collection::vec(0..4, N)) {
        let ((k, law), mask_of) = (model(&values, seed), |role| (0..N).filter(|&i| roles[i] == role).map(|i| 1 << i).sum::<usize>());
        let (include, exclude) = (mask_of(0), mask_of(1));
        let conditioned = Dpp::from_correlation(k.as_ref())?.condition(&items(include), &items(exclude));
        match given(&law, |mask| f64::from(mask & (include | exclude) == include)) {
            Some(law) => { assert_law!(conditioned?, law); }
            None => prop_assert!(matches!(conditioned, Err(Error::Impossible { .. })), "an impossible condition was accepted"),
        }
    }

    #[test]
    fn qualities_reweight_the_law(values in eigenvalues(), seed: u64, qualities in prop::collection::vec(0.2..5.0f64, N)) {
        let (k, law) = model(&values, seed);
        let weighted = given(&law, |mask| items(mask).iter().map(|&i| qualities[i].powi(2)).product()).unwrap();
        assert_law!(Dpp::from_correlation(k.as_ref())?.with_qualities(&qualities)?, weighted);
    }

    #[test]
    fn the_two_kernels_convert_and_rescale(values in prop::collection::vec(0.05..0.95f64, N), seed: u64, size in 0.1..5.9f64) {
        let (k, law) = model(&values, seed);
        let l = Dpp::from_correlation(k.as_ref())?.likelihood()?;
        let dpp = Dpp::from_likelihood(l.as_ref())?;
        prop_assert!((dpp.correlation()? - k).norm_l2() < 1e-12);
        assert_law!(SequentialDpp::from_likelihood(l.as_ref())?, &law);
        let rescaled = dpp.with_expected_size(size)?;
        prop_assert!((rescaled.marginals().iter().sum::<f64>() - size).abs() < 1e-10);
        prop_assert!((rescaled.with_size(2)?.log_prob(&[1, 4])? - dpp.with_size(2)?.log_prob(&[1, 4])?).abs() < 1e-10);
    }
}
