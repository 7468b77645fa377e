//! Random variates. Those of the gamma and beta laws stay accurate at any shape.
//!
//! They are for your own loops, and check no argument.

use std::f64::consts::LN_2;

use libm::lgamma;
use rand::distr::Open01;
use rand::{Rng, RngExt};
use rand_distr::Gamma;

/// The logarithm of a Gamma(`shape`) variate, which for a small shape would itself underflow.
pub fn log_gamma(shape: f64, rng: &mut dyn Rng) -> f64 {
    let boosted = Gamma::new(shape + 1.0, 1.0).map_or(shape, |law| rng.sample(law));
    (boosted.ln() + rng.sample::<f64, _>(Open01).ln() / shape).max(f64::MIN)
}

/// A Beta(`p`, `q`) variate, and one minus it.
pub fn beta(p: f64, q: f64, rng: &mut dyn Rng) -> (f64, f64) {
    let log_odds = log_gamma(p, rng) - log_gamma(q, rng);
    ((1.0 + (-log_odds).exp()).recip(), (1.0 + log_odds.exp()).recip())
}

/// A point of `(−1, 1)` with density proportional to `(1 − x)ᵃ (1 + x)ᵇ`.
pub fn jacobi(a: f64, b: f64, rng: &mut dyn Rng) -> f64 {
    let (right, left) = beta(b + 1.0, a + 1.0, rng);
    interior(right - left)
}

/// The logarithm of the integral of `(1 − x)ᵃ (1 + x)ᵇ`, which normalises the law of [`jacobi`].
pub fn jacobi_log_mass(a: f64, b: f64) -> f64 {
    (a + b + 1.0) * LN_2 + lgamma(a + 1.0) + lgamma(b + 1.0) - lgamma((a + 1.0) + (b + 1.0))
}

/// Moves a point that rounding put on an end of `[−1, 1]`, where the weight may be 0 or ∞, just inside.
pub fn interior(x: f64) -> f64 {
    x.clamp((-1f64).next_up(), 1f64.next_down())
}

/// An index drawn from running sums of weights.
pub fn categorical(cumulative: &[f64], rng: &mut dyn Rng) -> usize {
    let target = rng.random::<f64>() * cumulative.last().copied().unwrap_or(0.0);
    cumulative.partition_point(|&sum| sum <= target).min(cumulative.len().saturating_sub(1))
}

/// The running sums of weights.
pub fn running_sums(weights: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    weights
        .into_iter()
        .map(|weight| {
            sum += weight;
            sum
        })
        .collect()
}

/// A Poisson count; 0 for a mean of 0.
pub fn poisson(mean: f64, rng: &mut dyn Rng) -> usize {
    rand_distr::Poisson::new(mean).map_or(0, |law| rng.sample(law) as usize)
}
