//! The ridge leverages `α c_iᵀ M⁻¹ c_i` of all items, for `M = I + α G` and the Gram matrix `G = CᵀC`.

use dpp_core::dense;
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatRef};

use super::landmarks::{Landmarks, bands, over_tasks};
use super::pilot::{Pilot, overshoot_of};
use crate::{Error, Likelihood};

/// What the pool needs of every item, from one pass.
///
/// For any positive definite `M`, `ln det(I + A) ≤ ln det M + tr M⁻¹(I + A) − r`. So a pilot sample's estimate of `G`
/// serves. A poor one costs rejections, never the law.
#[derive(Default)]
pub(super) struct Leverages {
    /// `α (c_iᵀ M⁻¹ c_i + R_ii)` for each item. With the exact `G` it bounds the marginal under `α L`.
    pub(super) bounds: Vec<f64>,
    /// `ln det M`.
    pub(super) log_det: f64,
    /// `α tr R`.
    pub(super) missed: f64,
    /// As in a [`Pilot`].
    pub(super) overshoot: f64,
}

impl Leverages {
    pub(super) fn new(
        l: &dyn Likelihood,
        landmarks: &Landmarks,
        pilot: &Pilot<'_>,
        scale: f64,
    ) -> Result<Self, Error> {
        let (scaled_ridge, log_det) = ridge(pilot.gram.as_ref(), scale)?;
        let of_task = |task: &[usize]| {
            let mut part = Self { bounds: Vec::with_capacity(task.len()), ..Self::default() };
            for band in bands(task) {
                let mut rows = landmarks.rows(l, band)?;
                let held = dense::squared_rows(rows.as_ref());
                dense::solve_lower(scaled_ridge.as_ref(), rows.transpose_mut());
                let leverages = dense::squared_rows(rows.as_ref());

                for (place, &item) in band.iter().enumerate() {
                    let residual = pilot.diagonal[item] - held[place];
                    let missed = scale * residual.max(0.0);
                    part.bounds.push(leverages[place] + missed);
                    part.missed += missed;
                    part.overshoot = part.overshoot.max(overshoot_of(item, residual, pilot.diagonal[item])?);
                }
            }
            Ok(part)
        };

        let items = Vec::from_iter(0..l.item_count());
        let mut all = Self { bounds: Vec::with_capacity(items.len()), log_det, ..Self::default() };
        for part in over_tasks(&items, 0, of_task)? {
            all.bounds.extend(part.bounds);
            all.missed += part.missed;
            all.overshoot = all.overshoot.max(part.overshoot);
        }
        Ok(all)
    }
}

/// The leverages alone, which are the marginals under `α L̂`.
pub(super) fn marginals(
    l: &dyn Likelihood,
    landmarks: &Landmarks,
    gram: MatRef<'_, f64>,
    scale: f64,
) -> Result<Vec<f64>, Error> {
    let both = dense::times(landmarks.factor(), ridge(gram, scale)?.0.as_ref());
    let of_task = |task: &[usize]| {
        let mut marginals = Vec::with_capacity(task.len());
        for band in bands(task) {
            let mut rows = landmarks.entries(l, band)?;
            dense::solve_lower(both.as_ref(), rows.transpose_mut());
            marginals.extend(dense::squared_rows(rows.as_ref()));
        }
        Ok(marginals)
    };
    Ok(over_tasks(&Vec::from_iter(0..l.item_count()), 0, of_task)?.concat())
}

/// The Cholesky factor of `M / α`, and `ln det M`.
fn ridge(gram: MatRef<'_, f64>, scale: f64) -> Result<(Mat<f64>, f64), Error> {
    let shifted = Mat::from_fn(gram.nrows(), gram.ncols(), |i, j| scale * gram[(i, j)] + f64::from(i == j));
    let cholesky = IncrementalCholesky::from_matrix(shifted.as_ref())?;
    Ok((cholesky.factor() * scale.sqrt().recip(), cholesky.log_det()))
}
