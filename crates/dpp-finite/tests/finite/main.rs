//! Exact probabilities against enumeration, greedy selection against naive search, and hard inputs.

mod agreement;
mod cases;
mod extended;
mod greedy;
mod ill_conditioned;
mod intermediate;
mod learning;
mod low_rank;
mod probabilities;
mod rounding;
mod select;
mod shortcuts;
mod subsets;
mod survey;
mod trees;
mod units;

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

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} against {expected:?}"
    );
}

/// Every subset of `0..count`, each ascending.
fn subsets(count: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..1usize << count).map(move |mask| (0..count).filter(|item| mask >> item & 1 == 1).collect())
}
