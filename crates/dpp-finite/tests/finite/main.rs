//! Exact probabilities against enumeration, greedy selection against naive search, and hard inputs.

mod agreement;
mod cases;
mod greedy;
mod ill_conditioned;
mod probabilities;

use dpp_finite::faer::Mat;
use dpp_finite::rand::rngs::StdRng;
use dpp_finite::rand::{RngExt, SeedableRng};
use proptest::test_runner::{Config, RngSeed};

fn config() -> Config {
    Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn random(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0))
}

fn rng() -> StdRng {
    StdRng::seed_from_u64(0)
}
