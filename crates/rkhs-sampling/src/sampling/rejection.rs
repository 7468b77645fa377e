//! Draws a point with density proportional to `chance(x)` times the measure's, for a chance of at most 1.
//!
//! Proposals come from the measure, under that bound. After many failures the search goes on in a way that suits the
//! space. How long a draw has waited says nothing of where it lands, so switching keeps the law.

use dpp_core::{monitor, parallel, vector};
use faer::{Mat, MatRef};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::BUDGET;
use crate::{Error, Subspace};

/// The proposals before the switch.
const PATIENCE: usize = 1 << 12;
/// The most proposals under a bound that is sure, times the dimension of the subspace. They take some seconds.
const SURE_BUDGET: usize = 1 << 25;
/// They end early if so many have not come near a peak, and all have less than this chance.
const HOPELESS_AFTER: usize = 1 << 20;
const HOPELESS: f64 = 1e-30;
/// A bound that is found by trial is this many times the largest value seen.
const SAFETY: f64 = 4.0;
/// The trial has at least this many points, and goes on until they sum to this many times the largest, so that its peak is
/// resolved.
const TRIAL_POINTS: usize = 1 << 12;
const POINTS_IN_PEAK: f64 = 8.0;
/// No weight can exceed this, since the mixture has at least half the measure's density.
const SURE_BOUND: f64 = 2.0;
/// Blocks of proposals double between these sizes: most steps need a few, and hard ones are quicker in bulk.
const FIRST_BLOCK: usize = 8;
const LARGEST_BLOCK: usize = 512;

/// The chance at each of some points.
pub(super) type Chances<'a> = dyn Fn(MatRef<'_, f64>) -> Result<Vec<f64>, Error> + 'a;

impl Subspace {
    /// The point, as a row. The chance is also at most `per_signal` times the share of a point's variance that is not
    /// noise.
    pub(super) fn accept(
        &self,
        rng: &mut dyn Rng,
        chances: &Chances<'_>,
        per_signal: f64,
    ) -> Result<Mat<f64>, Error> {
        if let Some(point) = self.under_bound(1.0, PATIENCE, rng, chances)? {
            return Ok(point);
        }
        if let Some(candidates) = &self.domain.candidates {
            return among(candidates.as_ref(), rng, chances);
        }
        if self.is_polynomial {
            return self.under_trial_bound(rng, chances);
        }

        // A kernel or a basis may have peaks too narrow for any trial to find, so only a bound that holds everywhere
        // will do.
        let variance = SAFETY * vector::largest(&self.kernel.diagonal(self.domain.pool(0, rng)?.as_ref())?);
        let bound = (per_signal * variance / (variance + self.noise)).min(1.0);
        let proposals = (SURE_BUDGET / self.dim()).max(BUDGET);
        self.under_bound(bound, proposals, rng, chances)?.ok_or(Error::BudgetSpent { proposals })
    }

    /// The first of about so many points of the measure to pass.
    fn under_bound(
        &self,
        bound: f64,
        budget: usize,
        rng: &mut dyn Rng,
        chances: &Chances<'_>,
    ) -> Result<Option<Mat<f64>>, Error> {
        let mut proposals = 0;
        let mut largest = 0.0f64;
        while proposals < budget && (proposals < HOPELESS_AFTER || largest > HOPELESS * bound) {
            monitor::checkpoint();
            let x = self.domain.measure.sample_points(proposals.clamp(FIRST_BLOCK, LARGEST_BLOCK), rng)?;
            let chances = chances(x.as_ref())?;
            largest = largest.max(vector::largest(&chances));
            if let Some(row) = chances.iter().position(|&chance| bound * rng.random::<f64>() < chance) {
                return Ok(Some(x.subrows(row, 1).to_owned()));
            }
            proposals += x.nrows();
        }
        Ok(None)
    }

    /// Proposes from an even mixture of the measure and its cover, under a bound found by trial. Under the normal law
    /// the chance is tiny wherever the measure has mass. The cover follows the spacing of the polynomials' zeros, so
    /// the trial sees every peak.
    fn under_trial_bound(&self, rng: &mut dyn Rng, chances: &Chances<'_>) -> Result<Mat<f64>, Error> {
        let mut largest = 0.0f64;
        let mut total = 0.0;
        for proposals in (0..BUDGET).step_by(LARGEST_BLOCK) {
            let (x, weights) = self.propose_widely(LARGEST_BLOCK, rng, chances)?;
            let bound = (SAFETY * largest).min(SURE_BOUND);
            let is_trial = proposals < TRIAL_POINTS || total < POINTS_IN_PEAK * largest;
            largest = largest.max(vector::largest(&weights));
            total += weights.iter().sum::<f64>();

            // A block that shows the bound to be too low only serves to raise it.
            if !is_trial
                && largest <= bound
                && let Some(row) = weights.iter().position(|&weight| bound * rng.random::<f64>() < weight)
            {
                return Ok(x.subrows(row, 1).to_owned());
            }
        }
        Err(Error::BudgetSpent { proposals: BUDGET })
    }

    /// Points of the mixture, each with the density sought over the mixture's.
    fn propose_widely(
        &self,
        count: usize,
        rng: &mut dyn Rng,
        chances: &Chances<'_>,
    ) -> Result<(Mat<f64>, Vec<f64>), Error> {
        let mut points = Mat::zeros(self.domain.bounds.len(), count);
        for j in 0..count {
            let source = if rng.random() { &self.domain.measure } else { &self.domain.cover };
            source.sample(rng, points.col_as_slice_mut(j));
        }

        let mut weights = chances(points.transpose())?;
        for (j, weight) in weights.iter_mut().enumerate() {
            let point = points.col_as_slice(j);
            let log_odds = self.domain.cover.log_density(point) - self.domain.measure.log_density(point);
            *weight *= 2.0 / (1.0 + log_odds.exp());
        }
        Ok((points.transpose().to_owned(), weights))
    }
}

/// One of the candidates, in proportion to its chance.
fn among(candidates: MatRef<'_, f64>, rng: &mut dyn Rng, chances: &Chances<'_>) -> Result<Mat<f64>, Error> {
    let mut weights = Vec::new();
    for band in parallel::ranges(candidates.nrows(), LARGEST_BLOCK) {
        weights.extend(chances(candidates.subrows(band.start, band.len()))?);
    }

    let rows = Vec::from_iter(0..weights.len());
    let row = rows
        .choose_weighted(rng, |&row| weights[row])
        .map_err(|_| Error::BudgetSpent { proposals: rows.len() })?;
    Ok(candidates.subrows(*row, 1).to_owned())
}
