use dpp_core::views;
use dpp_linalg::PivotedCholesky;
use faer::MatRef;

use crate::{Error, Subspace};

/// Pivoting stops where this share of the largest variance is left, before the kernel matrix loses its digits.
const EXHAUSTED: f64 = 1e-10;

impl Subspace {
    /// The rows that pivoted Cholesky takes from the kernel matrix, scaled on both sides by `weights`.
    pub(crate) fn pivots(
        &self,
        x: MatRef<'_, f64>,
        weights: &[f64],
        count: usize,
    ) -> Result<Vec<usize>, Error> {
        let variances = self.kernel.diagonal(x)?;
        let weighted = variances.iter().zip(weights).map(|(variance, weight)| variance * weight * weight);
        let mut chol = PivotedCholesky::new(weighted.collect())?;

        chol.extend(count, EXHAUSTED, |j, out: &mut [f64]| {
            self.kernel.fill(x, x.subrows(j, 1), views::column_mut(out))?;
            for (value, weight) in out.iter_mut().zip(weights) {
                *value *= weight * weights[j];
            }
            Ok::<(), Error>(())
        })?;
        Ok(chol.pivots().to_vec())
    }
}
