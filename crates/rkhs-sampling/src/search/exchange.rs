//! Discrete moves, ranked by `tr (G + δI)⁻¹`. Adding or removing a point changes `G` by rank one, so one block
//! product prices every choice.

use dpp_core::dense;
use faer::{Mat, MatRef, RowRef};

use crate::gramian::Gramian;
use crate::space::contains;
use crate::{Error, Subspace};

/// `δ`: small beside any useful eigenvalue, and large enough to rank points while `G` is singular.
const RIDGE: f64 = 1e-6;

impl Gramian {
    /// The fall in the criterion when `sign · w wᵀ` is added, by Sherman and Morrison's formula.
    fn gain(&self, w: RowRef<'_, f64>, sign: f64) -> f64 {
        let mut first = 0.0;
        let mut second = 0.0;
        for (w, root) in w.iter().zip(&self.singular_values) {
            let inverse = (root * root + RIDGE).recip();
            first += w * w * inverse;
            second += w * w * inverse * inverse;
        }
        sign * second / (1.0 + sign * first).max(f64::MIN_POSITIVE)
    }

    /// The row of the pool that helps most, of those that are not in `design` already.
    pub(super) fn best_addition(
        &self,
        space: &Subspace,
        pool: MatRef<'_, f64>,
        design: MatRef<'_, f64>,
    ) -> Result<Option<usize>, Error> {
        let gains: Vec<f64> = self.increments(space, pool)?.row_iter().map(|w| self.gain(w, 1.0)).collect();
        let mut best: Option<usize> = None;
        for row in 0..gains.len() {
            if best.is_none_or(|best| gains[row] > gains[best]) && !contains(design, pool.row(row)) {
                best = Some(row);
            }
        }
        Ok(best)
    }

    /// The rows from `fixed` to `count`, those that would be missed least first. Removing point `i` subtracts
    /// `a aᵀ / (K⁻¹)_ii` from `G`, for its row `a` of `K⁻¹ Bᵀ`.
    pub(super) fn by_usefulness(&self, fixed: usize, count: usize) -> Vec<usize> {
        let mut inverse = Mat::identity(self.kept.len(), self.kept.len());
        let a = self.interpolants();
        let mut losses = vec![0.0; count];
        dense::solve_lower(self.factor.as_ref(), inverse.as_mut());
        for (position, &row) in self.kept.iter().enumerate() {
            losses[row] = -self.gain((a.row(position) / inverse.col(position).norm_l2()).as_ref(), -1.0);
        }

        let mut order: Vec<usize> = (fixed..count).collect();
        order.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
        order
    }
}
