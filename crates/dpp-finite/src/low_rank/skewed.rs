//! The DPP of `Z X Zᵀ` for an `X` that is not symmetric. Its `K` is `Q W Qᵀ`, with orthonormal columns `Q`.

use dpp_core::{check, dense, parallel};
use dpp_linalg::Qr;
use faer::{Mat, MatRef};
use rand::distr::Open01;
use rand::{Rng, RngExt};

use super::factors::quadratic_forms;
use crate::Error;
use crate::elimination::{LOST_DIGITS, Symmetry, eliminate};

/// Items that are decided between two updates of `W`, so that those are matrix products.
const BLOCK: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Skewed {
    pub(super) q: Mat<f64>,
    pub(super) w: Mat<f64>,
    /// `ln det(I + Z X Zᵀ)`.
    pub(super) log_normalizer: f64,
}

impl Skewed {
    /// With `Z = Q R` and `M = R X Rᵀ`, it has `W = (I + M)⁻¹ M`.
    pub(super) fn new(z: MatRef<'_, f64>, x: MatRef<'_, f64>) -> Result<Self, Error> {
        let qr = Qr::new(z)?;
        let rank = qr.upper().nrows();
        let identity = Mat::<f64>::identity(rank, rank);

        // The inverse of `I + M` is at most 1, so the error of `W` is that of `M`.
        let mut w = dense::times(dense::times(qr.upper(), x).as_ref(), qr.upper().transpose());
        check::in_range("L", w.as_ref())?;
        if dense::largest_part(w.as_ref()) * f64::EPSILON > LOST_DIGITS {
            return Err(Error::IllConditioned);
        }

        let log_normalizer = dense::solve(&identity + &w, w.as_mut()).log_modulus;
        Ok(Self { q: qr.q_times(identity.as_ref())?, w, log_normalizer })
    }

    pub(super) fn marginals(&self) -> Vec<f64> {
        quadratic_forms(self.q.as_ref(), self.w.as_ref())
    }

    /// Decides the items in turn, as [`SequentialDpp`](crate::SequentialDpp) does. Given a block `B`, the rest have
    /// `W − W Q_Bᵀ (K_B − I_out)⁻¹ Q_B W`, where `I_out` marks the items that were left out.
    pub(super) fn sample(&self, rng: &mut dyn Rng) -> Vec<usize> {
        let mut w = self.w.clone();
        let mut items = Vec::new();
        for block in parallel::ranges(self.q.nrows(), BLOCK) {
            let rows = self.q.subrows(block.start, block.len());
            let mut right = dense::times(rows, w.as_ref());
            let mut kernel = dense::times(right.as_ref(), rows.transpose());

            let uniforms: Vec<f64> = block.clone().map(|_| rng.sample(Open01)).collect();
            let pivots = eliminate(kernel.as_mut(), Symmetry::General, &uniforms);
            items.extend((0..block.len()).filter(|&i| pivots[i] > uniforms[i]).map(|i| block.start + i));

            dense::solve_unit_lower(kernel.as_ref(), right.as_mut());
            dense::solve_upper(kernel.as_ref(), right.as_mut());
            let left = dense::times(w.as_ref(), rows.transpose());
            dense::add_product(w.as_mut(), left.as_ref(), right.as_ref(), -1.0);
        }
        items
    }
}
