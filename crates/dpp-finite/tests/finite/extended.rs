use dpp_finite::faer::{Mat, concat};
use dpp_finite::{Dpp, Error};
use proptest::prelude::*;

use crate::{assert_near, random, subsets};

fn distances(x: &Mat<f64>, power: f64) -> Mat<f64> {
    Mat::from_fn(x.nrows(), x.nrows(), |i, j| (x.row(i) - x.row(j)).norm_l2().powf(power))
}

proptest! {
    #![proptest_config(crate::config())]
    /// `P[S]` is proportional to the determinant of `L_S` bordered by `V_S`.
    #[test]
    fn probabilities_are_bordered_determinants(seed: u64) {
        let x = random(7, 2, seed);
        let l = distances(&x, 3.0);
        let v = concat![[Mat::<f64>::ones(7, 1), x]];
        let bordered = |set: &[usize]| {
            let inner = Mat::from_fn(set.len(), set.len(), |i, j| l[(set[i], set[j])]);
            let border = Mat::from_fn(set.len(), 3, |i, j| v[(set[i], j)]);
            let whole = concat![[inner, border], [border.transpose(), Mat::<f64>::zeros(3, 3)]];
            if set.len() < 3 { 0.0 } else { -whole.determinant() }
        };
        let total: f64 = subsets(7).map(|set| bordered(&set)).sum();

        // Only the span of `V` counts.
        let dpp = Dpp::from_extended_likelihood(l.as_ref(), (&v * random(3, 5, !seed)).as_ref())?;
        prop_assert_eq!(dpp.least_size(), 3);
        for set in subsets(7) {
            prop_assert!((dpp.log_prob(&set)?.exp() - bordered(&set) / total).abs() < 1e-10);
        }
    }
}

#[test]
fn what_the_span_cancels_leaves_no_noise() -> Result<(), Error> {
    let x = random(200, 3, 1);
    let ones = Mat::<f64>::ones(200, 1);
    let rank = |l: Mat<f64>| Dpp::from_extended_likelihood(l.as_ref(), ones.as_ref()).map(|dpp| dpp.rank());
    assert_eq!(rank(-distances(&x, 2.0))?, 4);
    assert_eq!(rank(Mat::full(200, 200, -1e30))?, 1);
    assert!(matches!(rank(distances(&x, 1.0)), Err(Error::IndefiniteBesideSpan { .. })));

    let whole = Dpp::from_extended_likelihood(distances(&x, 1.0).as_ref(), Mat::identity(200, 200).as_ref())?;
    assert_eq!(whole.least_size(), 200);
    Ok(())
}

#[test]
fn the_k_dpp_of_distances_is_the_same_in_any_units_and_with_twins() -> Result<(), Error> {
    let base = random(60, 2, 2);
    let x = Mat::from_fn(80, 2, |i, j| base[(i % 60, j)]);
    let marginals = |unit: f64| {
        let l = distances(&x, 1.0) * -unit;
        let dpp = Dpp::from_extended_likelihood(l.as_ref(), Mat::ones(80, 1).as_ref())?;
        assert_eq!(dpp.rank(), 60);
        Ok::<_, Error>(dpp.with_size(10)?.marginals())
    };
    for unit in [1e-200, 1e200] {
        assert_near(&marginals(unit)?, &marginals(1.0)?, 1e-11);
    }
    Ok(())
}
