//! Posteriors, paths and fits.

mod agreement;
mod cases;
mod posteriors;

use gp_pathwise::faer::{Mat, MatRef};
use gp_pathwise::kernels::SquaredExponential;
use gp_pathwise::rand::{RngExt, SeedableRng, rngs::StdRng};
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
