//! Discrete moves, ranked by `tr (G + δI)⁻¹`. Adding or removing a point changes `G` by rank one, so one block
//! product prices every choice.

use dpp_core::dense;
use faer::{Mat, MatRef, RowRef};

use crate::gramian::Gramian;
use crate::{Error, Subspace};

/// `δ`, without noise: small beside any useful eigenvalue, and large enough to rank points while `G` is singular.
const RIDGE: f64 = 1e-6;

impl Gramian {
    /// The fall in the criterion when `sign · w wᵀ` is added, by Sherman and Morrison's formula.
    pub(super) fn gain(&self, w: RowRef<'_, f64>, sign: f64) -> f64 {
        let mut first = 0.0;
        let mut second = 0.0;
        for (w, root) in w.iter().zip(&self.singular_values) {
            let inverse = (root * root + RIDGE * self.signal).recip();
            first += w * w * inverse;
            second += w * w * inverse * inverse;
        }
        sign * second / (1.0 + sign * first).max(f64::MIN_POSITIVE)
    }

    /// The row of the pool that helps most, of those that would not repeat a point of `design` in vain.
    pub(super) fn best_addition(
        &self,
        space: &Subspace,
        pool: MatRef<'_, f64>,
        design: MatRef<'_, f64>,
    ) -> Result<Option<usize>, Error> {
        let gains: Vec<f64> = self.increments(space, pool)?.row_iter().map(|w| self.gain(w, 1.0)).collect();
        let mut best: Option<usize> = None;
        for row in 0..gains.len() {
            let is_better = best.is_none_or(|best| gains[row] > gains[best]);
            if is_better && space.may_add(design, pool.row(row)) {
                best = Some(row);
            }
        }
        Ok(best)
    }

    /// The rows from `fixed` to `count`, those that would be missed least first.
    pub(super) fn by_usefulness(&self, fixed: usize, count: usize) -> Vec<usize> {
        let losses = self.losses(count);
        let mut order: Vec<usize> = (fixed..count).collect();
        order.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
        order
    }

    /// The rise in the criterion if each of the `count` rows were removed. Removing point `i` subtracts
    /// `a aᵀ / (K⁻¹)_ii` from `G`, for its row `a` of `K⁻¹ Bᵀ`.
    pub(super) fn losses(&self, count: usize) -> Vec<f64> {
        let mut inverse = Mat::identity(self.kept.len(), self.kept.len());
        let a = self.interpolants();
        let mut losses = vec![0.0; count];
        dense::solve_lower(self.factor.as_ref(), inverse.as_mut());
        for (position, &row) in self.kept.iter().enumerate() {
            losses[row] = -self.gain((a.row(position) / inverse.col(position).norm_l2()).as_ref(), -1.0);
        }
        losses
    }

    /// Whether adding `w wᵀ` would bring `μ` to a target. It lifts one eigenvalue at most, and that one passes the
    /// level `τ = target⁻²` when `det(G + w wᵀ − τI)` changes its sign.
    pub(super) fn is_completed_by(&self, w: RowRef<'_, f64>, target: f64) -> bool {
        let level = target.powi(-2);
        let gaps = self.singular_values.iter().map(|root| root * root - level);
        let below = gaps.clone().filter(|&gap| gap < 0.0).count();
        below == 1 && w.iter().zip(gaps).map(|(w, gap)| w * w / gap).sum::<f64>() <= -1.0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn a_point_more_or_less_is_priced_as_from_scratch(
            offsets in prop::collection::vec(0.1..0.9f64, 5..9), noise in prop_oneof![Just(0.0), 0.0..2.0f64],
            repeats: bool,
        ) {
            let space = Subspace::h1_polynomials(3)?.with_noise(noise)?;
            let count = offsets.len();
            let mut x = Mat::from_fn(count, 1, |i, _| 2.0 * (i as f64 + offsets[i]) / count as f64 - 1.0);
            if repeats && space.may_repeat() {
                x[(0, 0)] = x[(2, 0)];
            }

            let with = Gramian::new(&space, x.as_ref())?;
            let without = Gramian::new(&space, x.subrows(1, count - 1))?;
            let fall = |signal: f64| {
                let inverse = |root: &f64| (root * root + RIDGE * signal).recip();
                let trace = |gramian: &Gramian| gramian.singular_values.iter().map(inverse).sum::<f64>();
                trace(&without) - trace(&with)
            };
            let w = without.increments(&space, x.subrows(0, 1))?;
            prop_assert!((without.gain(w.row(0), 1.0) / fall(without.signal) - 1.0).abs() < 1e-7);
            prop_assert!((with.losses(count)[0] / fall(with.signal) - 1.0).abs() < 1e-7);

            let step = 1e-3 * (without.mu() - with.mu());
            prop_assert!(without.is_completed_by(w.row(0), with.mu() + step));
            prop_assert!(!without.is_completed_by(w.row(0), with.mu() - step));
        }
    }
}
