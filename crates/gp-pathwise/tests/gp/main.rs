//! Posteriors, paths and fits.

mod agreement;
mod cases;
mod crowds;
mod fitter;
mod fitter_options;
mod large_fits;
mod local;
mod optimizer;
mod posteriors;
mod rounding;
mod spread;
mod units;

use gp_pathwise::faer::{Mat, MatRef, RowRef};
use gp_pathwise::kernels::SquaredExponential;
use gp_pathwise::rand::rngs::StdRng;
use gp_pathwise::rand::{RngExt, SeedableRng};
use gp_pathwise::{Error, Gp};
use proptest::test_runner::{Config, RngSeed};

type Outcome = Result<(), Error>;

fn rng() -> StdRng {
    StdRng::seed_from_u64(0)
}

fn random(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| rng.random())
}

fn line(count: usize, length: f64) -> Mat<f64> {
    Mat::from_fn(count, 1, |i, _| length * i as f64 / (count - 1) as f64)
}

/// Adds uniform noise of this standard deviation to a function of the rows.
fn noisy(x: &Mat<f64>, deviation: f64, function: impl Fn(RowRef<'_, f64>) -> f64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(99);
    x.row_iter().map(|row| function(row) + deviation * 3f64.sqrt() * rng.random_range(-1.0..1.0)).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    let difference =
        MatRef::from_column_major_slice(a, a.len(), 1) - MatRef::from_column_major_slice(b, b.len(), 1);
    assert!(difference.is_all_finite());
    difference.norm_max()
}

fn unit_rbf() -> Gp<SquaredExponential> {
    Gp::new(SquaredExponential::new(1.0).unwrap())
}

fn config() -> Config {
    Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
