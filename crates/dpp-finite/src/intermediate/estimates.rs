//! What a pilot sample says of the draws: their scale, what `L̂` misses of them, and whether `L` determines them.

use super::axes::Axes;
use super::costs::DrawCost;
use super::leverages::Leverages;
use super::pilot::Pilot;
use crate::Error;
use crate::spectral::{NEGLIGIBLE, odds};

/// The number of items that may be due to the worst rounding error that a pilot sample has met, which is far above the
/// typical one.
const LARGEST_OVERSHOOT: f64 = 0.3;
/// Residuals below this share of the diagonal may be the landmarks' jitter.
const JITTER_RESIDUAL: f64 = 1e-12;
/// A pilot sample has foretold the size of a draw if it is off by less than this share, and what is missed if by this many
/// items.
const SIZE_ERROR: f64 = 0.1;
const MISSED_ERROR: f64 = 0.3;

pub(super) struct Estimates {
    pub(super) axes: Axes,
    rank: usize,
    size: Option<usize>,
    /// `ln α`. A k-DPP is the same at every scale; at this one its size is the likeliest. Otherwise `α = 1`.
    pub(super) log_scale: f64,
    /// The mean size of a draw from `α L̂`.
    pub(super) captured: f64,
    /// `α tr R` and `α tr Δ`.
    missed: f64,
    slack: f64,
    /// How many items the rounding error of `α L` is worth, in double precision and as it was met.
    pub(super) rounding: f64,
    overshoot: f64,
}

impl Estimates {
    pub(super) fn new(pilot: &Pilot<'_>, size: Option<usize>, trace: f64) -> Result<Self, Error> {
        let axes = Axes::new(pilot.gram.as_ref())?;
        let scale_beside = |missed: f64| size.map_or(0.0, |size| likeliest_scale(&axes.logs, missed, size));

        let missed = pilot.total(pilot.residuals());
        let log_scale = scale_beside(missed);
        let scaled = |value: f64| (log_scale + value.ln()).exp();
        let largest_scale = scale_beside((missed - JITTER_RESIDUAL * trace).max(0.0));
        Ok(Self {
            rank: pilot.gram.nrows(),
            size,
            log_scale,
            captured: odds::expected_size(&axes.logs, log_scale),
            missed: scaled(missed),
            slack: scaled(pilot.total(pilot.slacks())),
            rounding: (largest_scale + trace.ln()).exp() * f64::EPSILON,
            overshoot: scaled(pilot.overshoot * trace),
            axes,
        })
    }

    /// Whether the entries of `L` determine its draws.
    pub(super) fn is_resolved(&self) -> bool {
        self.rounding <= NEGLIGIBLE && self.overshoot <= LARGEST_OVERSHOOT
    }

    /// Whether a pass over all items finds what the pilot sample of a few foretold.
    pub(super) fn is_borne_out(&self, leverages: &Leverages, trace: f64) -> bool {
        let captured = leverages.bounds.iter().sum::<f64>() - leverages.missed;
        (captured - self.captured).abs() <= SIZE_ERROR * self.captured
            && (leverages.missed - self.missed).abs() <= MISSED_ERROR
            && self.log_scale.exp() * leverages.overshoot * trace <= LARGEST_OVERSHOOT
    }

    pub(super) fn cost(&self) -> DrawCost {
        DrawCost {
            rank: self.rank,
            is_sized: self.size.is_some(),
            size: self.size.map_or(self.captured + self.missed.min(1.0), |size| size as f64),
            missed: self.missed,
            slack: self.slack,
        }
    }
}

/// `ln α` at which the size is the likeliest, for these eigenvalues and independent items of this total weight.
pub(super) fn likeliest_scale(log_odds: &[f64], independent: f64, size: usize) -> f64 {
    let mean = odds::likeliest_mean(size);
    odds::solve_shift(|shift| odds::expected_size(log_odds, shift) + (shift + independent.ln()).exp() - mean)
}
