//! What is promised of saved models.

mod awkward;
mod cases;
mod damage;
mod forgery;
mod probes;
mod refusals;
mod round_trip;
mod versions;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
