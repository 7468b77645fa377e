//! Every update formula against recomputation from scratch, real and complex.

mod cholesky;
mod complement;
mod conjugate_gradients;
mod extended;
mod features;
mod pivoted;
mod qr;
mod sparse;
mod spectrum;
mod symmetric_polynomials;
mod tridiagonal;

use dpp_linalg::Scalar;
use dpp_linalg::faer::{Mat, MatRef, c64};
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn config() -> Config {
    Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

trait Random: Scalar {
    fn random(rng: &mut StdRng) -> Self;
}

impl Random for f64 {
    fn random(rng: &mut StdRng) -> Self {
        rng.sample(rand_distr::StandardNormal)
    }
}

impl Random for c64 {
    fn random(rng: &mut StdRng) -> Self {
        c64::new(f64::random(rng), f64::random(rng))
    }
}

fn gaussian<T: Random>(rows: usize, columns: usize, seed: u64) -> Mat<T> {
    let mut rng = StdRng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| T::random(&mut rng))
}

fn positive_definite<T: Random>(n: usize, seed: u64) -> Mat<T> {
    let phi = gaussian::<T>(n, 2 * n + 3, seed);
    &phi * phi.adjoint()
}

#[track_caller]
fn assert_close<T: Scalar>(found: MatRef<'_, T>, expected: MatRef<'_, T>, tolerance: f64) {
    let error = (found - expected).norm_l2();
    assert!(
        error <= tolerance * expected.norm_l2(),
        "error {error:e} against a norm of {:e}",
        expected.norm_l2()
    );
}

/// A proptest that runs a generic check on both scalars.
macro_rules! for_both_scalars {
    ($(fn $name:ident<T>($($arg:ident: $ty:ty = $strategy:expr),*) $body:block)*) => {$(
        proptest::proptest! {
            #![proptest_config(crate::config())]
            #[test]
            fn $name($($arg in $strategy),*) {
                fn check<T: crate::Random>($($arg: $ty),*) $body
                check::<f64>($($arg),*);
                check::<dpp_linalg::faer::c64>($($arg),*);
            }
        }
    )*};
}
use for_both_scalars;
