//! Rejection of a pool of about `k²` independent items, and a DPP among them. A draw costs `O(k⁶)`, but `L̂` may miss `k`
//! times as much as the envelope allows, so this serves small draws from rough kernels.

use dpp_core::variates::poisson;
use dpp_linalg::IncrementalCholesky;
use faer::Mat;
use rand::{Rng, RngExt};

use super::estimates::Estimates;
use super::leverages::Leverages;
use crate::alias::Weighted;
use crate::elimination::Symmetry;
use crate::likelihood::block;
use crate::spectral::NEGLIGIBLE;
use crate::{Error, Likelihood, SequentialDpp, subset};

#[derive(Clone, Debug)]
pub(super) struct Pool {
    /// `α`.
    scale: f64,
    /// The `l_i` of [`Leverages`]. Their sum is `s`.
    bounds: Weighted,
    /// `ln det M + tr M⁻¹ − r`.
    log_constant: f64,
}

impl Pool {
    /// From the leverages at the estimated scale, and by the pilot sample that gave it.
    pub(super) fn new(leverages: Leverages, estimates: &Estimates) -> Self {
        Self {
            scale: estimates.log_scale.exp(),
            bounds: Weighted::new(leverages.bounds),
            log_constant: leverages.log_det - estimates.captured,
        }
    }

    /// Draws `t ~ Poisson(ρ s e^(1/ρ))` items by their bounds, and sets `L̃_ij = α L_ij / (ρ √(l_i l_j))`.
    /// Weighting by `det(I + L̃)` and drawing the DPP of `L̃` gives the DPP of `αL`. Since `ln det` is concave,
    /// `ln det(I + L̃)` is at most `t/ρ` plus the constant.
    pub(super) fn attempt(&self, l: &dyn Likelihood, rng: &mut dyn Rng) -> Result<Option<Vec<usize>>, Error> {
        let oversampling = self.bounds.total().max(1.0);
        let count = poisson(oversampling * self.bounds.total() * oversampling.recip().exp(), rng);
        let pool = self.bounds.sample(count, rng);

        let weight = |&item: &usize| self.scale.sqrt() / (oversampling * self.bounds.weight(item)).sqrt();
        let weights: Vec<f64> = pool.iter().map(weight).collect();
        let entries = block(l, &pool, &pool)?;
        let shifted =
            Mat::from_fn(count, count, |i, j| weights[i] * entries[(i, j)] * weights[j] + f64::from(i == j));
        let factor = IncrementalCholesky::from_matrix(shifted.as_ref())?;

        let log_ratio = factor.log_det() - count as f64 / oversampling - self.log_constant;
        if log_ratio > NEGLIGIBLE {
            return Err(Error::InvalidProbability { value: log_ratio.exp() });
        }
        if rng.random::<f64>() >= log_ratio.exp() {
            return Ok(None);
        }

        // `(I + L̃)⁻¹` is the correlation kernel of the items left out.
        let inverse = factor.solve(Mat::identity(count, count).as_ref())?;
        let left_out = SequentialDpp::new(Symmetry::Hermitian, inverse)?.sample(rng)?;
        let mut items: Vec<usize> =
            subset::complement(&left_out, count).into_iter().map(|index| pool[index]).collect();
        items.sort_unstable();

        // Two copies of an item have determinant 0, up to rounding.
        Ok(items.is_sorted_by(|a, b| a < b).then_some(items))
    }
}
