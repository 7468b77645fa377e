//! Projection DPPs of eigenvectors of `L̂`, whose rows are computed for the items that are proposed and for no others.

use dpp_core::simd::LANES;
use dpp_core::{dense, vector};
use dpp_linalg::OrthogonalComplement;
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use super::axes::Axes;
use super::landmarks::Landmarks;
use super::leverages::marginals;
use crate::alias::Weighted;
use crate::proposed::Proposed;
use crate::spectral::odds;
use crate::{Error, Likelihood};

/// Leverages are taken with this share of the largest eigenvalue as a ridge, which is above the error of `CᵀC`.
const RIDGE: f64 = 1e-13;
/// Covers the rounding error of a leverage.
const MARGIN: f64 = 1.01;
/// The most proposals whose rows are held at once.
const LARGEST_BATCH: usize = 256;
/// The last step fails this many times its mean wait with chance `e⁻¹⁰⁰`.
const PATIENCE: f64 = 100.0;

#[derive(Clone, Debug)]
pub(super) struct Projections {
    /// An item's entries in the landmarks' columns, times this, are its row of the eigenvectors.
    coefficients: Mat<f64>,
    /// With `u_ij` those rows, item `i` has the weight `Σ_j share_j u_ij²`.
    proposals: Weighted,
    shares: Vec<f64>,
}

impl Projections {
    pub(super) fn new(
        l: &dyn Likelihood,
        landmarks: &Landmarks,
        gram: MatRef<'_, f64>,
        axes: &Axes,
    ) -> Result<Self, Error> {
        let log_scale = -axes.logs[0] - RIDGE.ln();
        let leverages = marginals(l, landmarks, gram, log_scale.exp())?;

        let mut coefficients = axes.whitening();
        dense::solve_upper(landmarks.factor().transpose(), coefficients.as_mut());

        let shares = axes.logs.iter().map(|log| odds::probability(log + log_scale)).collect();
        Ok(Self { coefficients, proposals: Weighted::new(leverages), shares })
    }

    /// The chain rule by rejection, for the ascending eigenvectors `kept`: an item is accepted by the part of its weight
    /// that lies outside the span of the rows picked.
    pub(super) fn sample(
        &self,
        l: &dyn Likelihood,
        landmarks: &Landmarks,
        kept: &[usize],
        rng: &mut dyn Rng,
    ) -> Result<Vec<usize>, Error> {
        let Some(&weakest) = kept.last() else { return Ok(Vec::new()) };
        let bound = MARGIN / self.shares[weakest];
        let last_wait = bound * self.proposals.total();
        let budget = (PATIENCE * last_wait) as usize;

        let count = ((0.5 * last_wait) as usize).next_multiple_of(LANES).clamp(LANES, LARGEST_BATCH);

        // The columns span what the rows picked leave. They narrow by halves, as the waits lengthen.
        let mut open = Mat::from_fn(landmarks.rank(), kept.len(), |i, j| self.coefficients[(i, kept[j])]);
        let mut items = Vec::with_capacity(kept.len());
        let mut proposals = 0;
        loop {
            let mut complement = OrthogonalComplement::<f64>::new(open.ncols())?;
            items.extend(complement.chain_rule(open.ncols().div_ceil(2), rng, |_, _, rng| {
                if proposals > budget {
                    return Err(Error::BudgetSpent { proposals: budget });
                }
                proposals += count;
                let proposed = self.proposals.sample(count, rng);
                let rows = dense::times(open.transpose(), landmarks.entries(l, &proposed)?.transpose());
                Ok(self.survivors(&proposed, &rows, bound, rng))
            })?);

            if items.len() == kept.len() {
                return Ok(items);
            }
            open = dense::times(open.as_ref(), complement.basis().as_ref());
        }
    }

    /// Draws a threshold for each item, and keeps those whose rows, the columns of `rows`, may still pass.
    fn survivors(&self, items: &[usize], rows: &Mat<f64>, bound: f64, rng: &mut dyn Rng) -> Proposed<f64> {
        let mut survivors =
            Proposed { items: Vec::new(), rows: Vec::new(), dim: rows.nrows(), thresholds: Vec::new() };
        for (place, &item) in items.iter().enumerate() {
            let threshold = bound * self.proposals.weight(item) * (1.0 - rng.random::<f64>());
            if vector::norm_squared(rows.col_as_slice(place)) > threshold {
                survivors.items.push(item);
                survivors.rows.extend(rows.col_as_slice(place));
                survivors.thresholds.push(threshold);
            }
        }
        survivors
    }
}
