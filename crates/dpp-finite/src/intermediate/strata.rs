//! A few items that stand for many.

use rand::{Rng, RngExt};

/// An item, and how many it stands for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sampled {
    pub(super) item: usize,
    pub(super) weight: f64,
}

/// Cuts the total mass into `count` equal strata and takes an item from each, by its mass. So an item that is heavy
/// beside the others is always taken, and sorted or periodic data do no harm. The items are distinct and ascending.
pub(super) fn stratified(masses: &[f64], count: usize, rng: &mut dyn Rng) -> Vec<Sampled> {
    let total: f64 = masses.iter().sum();
    let mut sample = Vec::new();
    let mut stratum = 0;
    let mut target = rng.random::<f64>();
    let mut passed = 0.0;
    for (item, &mass) in masses.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
        let width = mass / total * count as f64;
        passed += width;

        let first = stratum;
        while target < passed {
            stratum += 1;
            target = stratum as f64 + rng.random::<f64>();
        }
        if stratum > first {
            sample.push(Sampled { item, weight: (stratum - first) as f64 / width });
        }
    }
    sample
}
