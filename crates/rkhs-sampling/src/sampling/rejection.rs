//! Draws a point with density proportional to `chance(x)` times the measure's, for a chance of at most 1.
//!
//! Proposals come from the measure, under that bound. But the chance may be tiny wherever the measure has mass, as under
//! the normal law. After many failures they therefore come from an even mixture of the measure and its cover, under a
//! bound found by trial. How long a draw has waited says nothing of where it lands, so switching keeps the law.

use dpp_core::vector;
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use super::BUDGET;
use crate::{Error, Subspace};

/// The proposals from the measure alone.
const PATIENCE: usize = 1 << 12;
/// The bound is this many times the largest weight on that many trial points.
const SAFETY: f64 = 4.0;
const TRIAL_POINTS: usize = 1 << 12;
/// No weight can exceed this, since the mixture has at least half the measure's density.
const SURE_BOUND: f64 = 2.0;
/// Blocks of proposals double between these sizes: most steps need a few, and hard ones are quicker in bulk.
const FIRST_BLOCK: usize = 8;
const LARGEST_BLOCK: usize = 512;

/// The chance at each of some points.
pub(super) type Chances<'a> = dyn Fn(MatRef<'_, f64>) -> Result<Vec<f64>, Error> + 'a;

impl Subspace {
    /// The point, as a row.
    pub(super) fn accept(&self, rng: &mut dyn Rng, chances: &Chances<'_>) -> Result<Mat<f64>, Error> {
        let mut proposals = 0;
        while proposals < PATIENCE {
            let x = self.measure.sample_points(proposals.clamp(FIRST_BLOCK, LARGEST_BLOCK), rng)?;
            if let Some(row) = chances(x.as_ref())?.iter().position(|&chance| rng.random::<f64>() < chance) {
                return Ok(x.subrows(row, 1).to_owned());
            }
            proposals += x.nrows();
        }

        let (_, trial) = self.propose_widely(TRIAL_POINTS, rng, chances)?;
        let mut largest = vector::largest(&trial);
        while proposals < BUDGET {
            let (x, weights) = self.propose_widely(LARGEST_BLOCK, rng, chances)?;
            proposals += x.nrows();

            // A block that shows the bound to be too low only serves to raise it.
            let bound = (SAFETY * largest).min(SURE_BOUND);
            largest = largest.max(vector::largest(&weights));
            if largest <= bound
                && let Some(row) = weights.iter().position(|&weight| bound * rng.random::<f64>() < weight)
            {
                return Ok(x.subrows(row, 1).to_owned());
            }
        }
        Err(Error::BudgetSpent { proposals })
    }

    /// Points of the mixture, each with the density sought over the mixture's.
    fn propose_widely(
        &self,
        count: usize,
        rng: &mut dyn Rng,
        chances: &Chances<'_>,
    ) -> Result<(Mat<f64>, Vec<f64>), Error> {
        let mut points = Mat::zeros(self.bounds.len(), count);
        for j in 0..count {
            let source = if rng.random() { &self.measure } else { &self.cover };
            source.sample(rng, points.col_as_slice_mut(j));
        }

        let mut weights = chances(points.transpose())?;
        for (j, weight) in weights.iter_mut().enumerate() {
            let point = points.col_as_slice(j);
            let log_odds = self.cover.log_density(point) - self.measure.log_density(point);
            // Infinite densities give no odds. That takes a user's measure, which is its own cover.
            *weight *= if log_odds.is_nan() { 1.0 } else { 2.0 / (1.0 + log_odds.exp()) };
        }
        Ok((points.transpose().to_owned(), weights))
    }
}
