//! Candidates for the chain rule, counted against a budget, and the level that each must exceed.

use dpp_core::{check, monitor, views};
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use crate::{Bound, Error, Measure, Proposal};

/// Rounding may carry `K(x, x)` this far over a bound that is attained.
const BOUND_SLACK: f64 = 1.0 + 1e-9;
/// The default budget. A tight envelope needs `r ln r` proposals on average, and the last point alone `r`.
pub(super) const LEAST_BUDGET: u64 = 1_000_000;
const BUDGET_PER_POINT: u64 = 1_000;

pub(crate) struct Proposals<'a> {
    measure: &'a dyn Measure,
    proposal: &'a dyn Proposal,
    /// The eigenfunctions of the projection that is being drawn.
    pub(super) kept: &'a [usize],
    budget: u64,
    pub(super) made: u64,
}

/// Points as rows, each with what its proposal knew of `K(x, x)`.
pub(super) struct Batch {
    pub(super) points: Mat<f64>,
    bounds: Vec<Bound>,
}

impl<'a> Proposals<'a> {
    pub(crate) fn new(
        measure: &'a dyn Measure,
        proposal: &'a dyn Proposal,
        kept: &'a [usize],
        budget: Option<u64>,
    ) -> Self {
        let budget = budget.unwrap_or(LEAST_BUDGET + BUDGET_PER_POINT * kept.len() as u64);
        Self { measure, proposal, kept, budget, made: 0 }
    }

    pub(super) fn dim(&self) -> usize {
        self.measure.dim()
    }

    /// `accepted` is the number of points so far, for the error of a spent budget.
    pub(super) fn draw(&mut self, count: usize, accepted: usize, rng: &mut dyn Rng) -> Result<Batch, Error> {
        if self.made >= self.budget {
            return Err(Error::BudgetSpent { proposals: self.budget, accepted });
        }
        monitor::checkpoint();
        self.made += count as u64;

        let mut x = check::zeros("the proposals", self.dim(), count)?;
        let propose = |j| self.proposal.propose(self.measure, self.kept, rng, x.col_as_slice_mut(j));
        let bounds = (0..count).map(propose).collect();
        check::finite("a proposal", x.as_ref())?;
        Ok(Batch { points: x.transpose().to_owned(), bounds })
    }
}

impl Batch {
    pub(super) fn point(&self, row: usize) -> MatRef<'_, f64> {
        self.points.subrows(row, 1)
    }

    /// A uniform level under the envelope at a candidate, in the units of `diagonal`: `K(x, x)` there is
    /// `diagonal · exp(2 log_scale)`.
    pub(super) fn threshold(
        &self,
        row: usize,
        diagonal: f64,
        log_scale: f64,
        rng: &mut dyn Rng,
    ) -> Result<f64, Error> {
        let mut envelope = diagonal;
        if let Bound::AtMost(bound) = self.bounds[row] {
            envelope = bound * (-2.0 * log_scale).exp();
            if !(diagonal <= BOUND_SLACK * envelope) {
                let point = views::copy_row(self.points.as_ref(), row);
                return Err(Error::BoundViolated { point, value: diagonal * (2.0 * log_scale).exp(), bound });
            }
        }
        Ok((1.0 - rng.random::<f64>()) * envelope)
    }
}
