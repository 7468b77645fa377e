//! `SequentialDpp`, on Hermitian kernels and others.

use dpp_finite::SequentialDpp;
use faer::{Mat, c64};

use super::{Kind, correlation, eigenpairs, gram, large, projection, test_window};
use crate::verify::enumeration::Law;
use crate::verify::{Suite, Trial};

pub(super) fn register<T: Kind>(suite: &mut Suite) {
    let name = |test: &str| format!("finite/{}/sequential/{test}", T::NAME);
    let many = |dpp: SequentialDpp<T>, trial: Trial| trial.sample(&dpp);
    // A real skew part keeps minors positive; so does a diagonal similarity, which may be complex.
    let skewed = |l: &Mat<c64>| {
        let scale = |i: usize| T::narrow(c64::new(1.0 + (i % 3) as f64, 0.7 * (i % 2) as f64)).complex();
        Mat::from_fn(l.nrows(), l.nrows(), |i, j| {
            scale(i) * (l[(i, j)].re * (1.0 + 0.7 * (i as f64 - j as f64).clamp(-1.0, 1.0))) / scale(j)
        })
    };
    suite.add(name("hermitian"), 100_000, move |trial| {
        let k = eigenpairs::<T>().2;
        Law::of_correlation(&k).test(&many(SequentialDpp::from_correlation(T::matrix(&k).as_ref())?, trial)?)
    });
    suite.add(name("non-hermitian"), 100_000, move |trial| {
        let l = skewed(&gram(&T::random(8, 8, 1)));
        Law::of_likelihood(&l, None)
            .test(&many(SequentialDpp::from_likelihood(T::matrix(&l).as_ref())?, trial)?)
    });
    suite.add(name("oblique-projection"), 100_000, move |trial| {
        // Vandermonde matrices on ascending nodes have positive minors.
        let powers =
            |node: fn(f64) -> f64| Mat::from_fn(9, 3, |i, j| c64::from(node(i as f64).powi(j as i32)));
        let k = projection(&powers(|i| i / 4.0 - 1.0), &powers(|i| (i / 4.0).exp() - 3.0));
        Law::of_correlation(&k).test(&many(SequentialDpp::from_correlation(T::matrix(&k).as_ref())?, trial)?)
    });
    for (label, hermitian) in [("hermitian", true), ("non-hermitian", false)] {
        suite.add(name(&format!("window-of-150/{label}")), 20_000, move |trial| {
            let (x, l) = large::<T>(150);
            let l = if hermitian { l } else { skewed(&l) };
            test_window(
                &x,
                &correlation(&l),
                many(SequentialDpp::from_likelihood(T::matrix(&l).as_ref())?, trial)?,
            )
        });
    }
}
