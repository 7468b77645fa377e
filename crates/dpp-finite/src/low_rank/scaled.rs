//! The DPP of `α (D + Φ Φᵀ)`, at the scale `α` that makes a given size likely.

use dpp_core::float::log_add;
use dpp_core::{check, views};
use dpp_linalg::Spectrum;
use rand::Rng;

use super::coins::Coins;
use super::factors::Factors;
use crate::spectral::odds;
use crate::{Dpp, Error, subset};

/// The mean size may miss its aim by this much, which keeps it within ½ of the size wanted.
const TOLERANCE: f64 = 0.2;
/// Steps double until the scale is bracketed, and every other one then halves the bracket. These reach any scale.
const MOST_SCALES: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct Scaled {
    pub(super) log_scale: f64,
    pub(super) coins: Coins,
    pub(super) rest: Dpp,
    /// The largest size of a draw.
    pub(super) rank: usize,
}

/// By how much the mean size exceeds its aim at some `ln α`.
#[derive(Clone, Copy)]
struct Trial {
    log_scale: f64,
    excess: f64,
}

impl Scaled {
    /// For a size of at least 1. `unscaled` is the low-rank part at `α = 1`.
    pub(super) fn for_size(factors: &Factors, unscaled: &Dpp, size: usize) -> Result<Self, Error> {
        let rank = rank(factors)?;
        if size > rank {
            return Err(Error::SizeAboveRank { size, rank });
        }

        let aim = odds::likeliest_mean(size);
        let mut log_scale = first_guess(&factors.diagonal, unscaled, aim);
        let mut below: Option<Trial> = None;
        let mut above: Option<Trial> = None;
        let mut stride: f64 = 0.0;
        for round in 0..MOST_SCALES {
            let scaled = Self::new(factors, log_scale, rank)?;
            let mean: f64 = scaled.coins.joined(scaled.rest.marginals()).iter().sum();
            let trial = Trial { log_scale, excess: mean - aim };
            if trial.excess.abs() <= TOLERANCE {
                return Ok(scaled);
            }

            *(if trial.excess < 0.0 { &mut below } else { &mut above }) = Some(trial);
            if let (Some(low), Some(high)) = (below, above) {
                let share = if round % 2 == 0 { low.excess / (low.excess - high.excess) } else { 0.5 };
                log_scale = low.log_scale + share * (high.log_scale - low.log_scale);
            } else {
                // The mean grows no faster than the scale.
                stride = (2.0 * stride).max((mean.max(f64::EPSILON) / aim).ln().abs());
                log_scale -= stride.copysign(trial.excess);
            }
        }
        Err(Error::IllConditioned)
    }

    fn new(factors: &Factors, log_scale: f64, rank: usize) -> Result<Self, Error> {
        let coins = Coins::new(&factors.diagonal, log_scale);
        let shrunk = coins.shrink(factors.z.as_ref());
        check::in_range("L, scaled to this size,", shrunk.as_ref())?;
        Ok(Self { log_scale, coins, rest: Dpp::from_features(shrunk.as_ref())?, rank })
    }

    /// A draw, if it has this size.
    pub(super) fn attempt(&self, size: usize, rng: &mut dyn Rng) -> Option<Vec<usize>> {
        let independent = self.coins.sample(rng);
        let kept = self.rest.choose_eigenvectors(rng);

        // Most failures show in the sizes of the two parts, before the dear one is drawn.
        let possible = independent.len().max(kept.len())..=independent.len() + kept.len();
        if !possible.contains(&size) {
            return None;
        }
        let items = subset::union(independent, &self.rest.sample_projection(&kept, rng));
        (items.len() == size).then_some(items)
    }
}

/// Each item with a diagonal adds 1 to the rank of the others' features.
fn rank(factors: &Factors) -> Result<usize, Error> {
    let count = factors.diagonal.len();
    let bare: Vec<usize> = (0..count).filter(|&item| factors.diagonal[item] == 0.0).collect();
    let features = views::select_rows(factors.z.as_ref(), &bare);
    Ok(count - bare.len() + Spectrum::from_features(features.as_ref())?.rank())
}

/// The `ln α` that would be right if the features' eigenvalues simply added to the least entries of the diagonal, as they
/// do for a constant one.
fn first_guess(diagonal: &[f64], unscaled: &Dpp, aim: f64) -> f64 {
    let mut logs: Vec<f64> = diagonal.iter().map(|entry| entry.ln()).collect();
    logs.sort_unstable_by(f64::total_cmp);
    for (log, shrunk) in logs.iter_mut().zip(unscaled.log_likelihood_eigenvalues()) {
        *log = log_add(*log, shrunk + log_add(0.0, *log));
    }
    odds::solve_shift(|shift| odds::expected_size(&logs, shift) - aim)
}
