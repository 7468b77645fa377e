//! Rejection from an envelope that is low rank plus diagonal.
//!
//! Let `Δ` be the diagonal of the residual `R = L − L̂`, raised a little for rounding error. Any set `S` of `n` items
//! has `R_S ⪯ n Δ_S`, so `det L_S ≤ det(L̂_S + n Δ_S)`. That determinant is a sum over the ways to split `S` into
//! a draw from `L̂` and independent items by `Δ`, so a try draws the two parts and joins them.

use dpp_core::dense;
use dpp_core::variates::poisson;
use rand::{Rng, RngExt};

use super::costs::tree_function;
use super::estimates::{Estimates, likeliest_scale};
use super::landmarks::Landmarks;
use super::pilot::Pilot;
use super::projection::Projections;
use crate::alias::Weighted;
use crate::likelihood::block;
use crate::spectral::{NEGLIGIBLE, odds};
use crate::{Error, Likelihood, subset};

#[derive(Clone, Debug)]
pub(super) struct Envelope {
    landmarks: Landmarks,
    projections: Projections,
    /// The chance of keeping each eigenvector of `L̂`.
    chances: Vec<f64>,
    slacks: Weighted,
    extras: Extras,
}

/// The law of the number `j` of independent items beside `m` eigenvectors. The pair has the weight
/// `e_m(L̂) ((m + j) tr Δ)^j / j!`.
#[derive(Clone, Copy, Debug)]
enum Extras {
    /// With `m + j` held at the size, `j` is a Poisson count.
    UpTo { size: usize, mean: f64 },
    /// The sum over `j` is `e_m(L̂) e^(mT) / (1 − T)`, for the `growth` `T = e^T tr Δ`.
    Free { growth: f64 },
}

impl Envelope {
    /// From a pilot sample of all items.
    pub(super) fn new(
        l: &dyn Likelihood,
        size: Option<usize>,
        landmarks: Landmarks,
        pilot: &Pilot<'_>,
        estimates: &Estimates,
    ) -> Result<Self, Error> {
        let projections = Projections::new(l, &landmarks, pilot.gram.as_ref(), &estimates.axes)?;
        let slacks = Weighted::new(pilot.slacks().collect());
        let log_odds = &estimates.axes.logs;

        let (shift, extras) = match size {
            Some(size) => {
                let weight = size as f64 * slacks.total();
                let shift = likeliest_scale(log_odds, weight, size);
                (shift, Extras::UpTo { size, mean: (shift + weight.ln()).exp() })
            }
            None => {
                let growth = tree_function(slacks.total());
                (growth, Extras::Free { growth })
            }
        };
        let chances = log_odds.iter().map(|log| odds::probability(log + shift)).collect();
        Ok(Self { landmarks, projections, chances, slacks, extras })
    }

    /// A draw, ascending, or `None` if the try is rejected.
    pub(super) fn attempt(&self, l: &dyn Likelihood, rng: &mut dyn Rng) -> Result<Option<Vec<usize>>, Error> {
        let (kept, extra_count) = self.split(rng);
        let mut items = self.projections.sample(l, &self.landmarks, &kept, rng)?;
        items.extend(self.slacks.sample(extra_count, rng));
        items.sort_unstable();
        if !items.is_sorted_by(|a, b| a < b) {
            return Ok(None);
        }

        let ratio = self.ratio(l, &items)?;
        if !(ratio <= 1.0 + NEGLIGIBLE) {
            return Err(Error::InvalidProbability { value: ratio });
        }
        Ok((rng.random::<f64>() < ratio).then_some(items))
    }

    /// The eigenvectors to keep, and the number of independent items. The size is the likeliest one, so the loop
    /// takes `O(√k)` rounds.
    fn split(&self, rng: &mut dyn Rng) -> (Vec<usize>, usize) {
        loop {
            let kept = subset::by_chances(&self.chances, rng);
            match self.extras {
                Extras::UpTo { size, mean } if kept.len() + poisson(mean, rng) == size => {
                    let extra_count = size - kept.len();
                    return (kept, extra_count);
                }
                Extras::UpTo { .. } => {}
                Extras::Free { growth } => {
                    let extra_count = free_extras(kept.len(), growth, rng);
                    return (kept, extra_count);
                }
            }
        }
    }

    /// `det L_S / det(L̂_S + n Δ_S)`.
    fn ratio(&self, l: &dyn Likelihood, items: &[usize]) -> Result<f64, Error> {
        let rows = self.landmarks.rows(l, items)?;
        let mut above = dense::times(rows.as_ref(), rows.transpose());
        for (i, &item) in items.iter().enumerate() {
            above[(i, i)] += items.len() as f64 * self.slacks.weight(item);
        }

        let minor = dense::determinant(block(l, items, items)?);
        Ok(minor.phase * (minor.log_modulus - dense::determinant(above).log_modulus).exp())
    }
}

/// Draws `j` with chance `(1 − T) e^(−(m + j) T) ((m + j) T)^j / j!`, by inversion.
fn free_extras(kept: usize, growth: f64, rng: &mut dyn Rng) -> usize {
    let mut rest = rng.random::<f64>();
    let mut log_factorial = 0.0;
    let mut count = 0;
    loop {
        let mean = (kept + count) as f64 * growth;
        let log_power = if count > 0 { count as f64 * mean.ln() } else { 0.0 };
        let chance = (1.0 - growth) * (log_power - mean - log_factorial).exp();
        rest -= chance;
        // Rounding may leave a rest that the tail never reaches.
        if rest < 0.0 || (chance == 0.0 && count as f64 > mean) {
            return count;
        }
        count += 1;
        log_factorial += (count as f64).ln();
    }
}
