use dpp_core::simd::with_columns;
use dpp_core::views;
use dpp_kernels::Kernel;
use dpp_linalg::PivotedCholesky;
use faer::MatRef;

use crate::{Error, jitter};

/// Well above the pivot at which jitter begins, so that the chosen points seldom need any.
pub(crate) const TOLERANCE: f64 = 100.0 * jitter::PRECISION;

/// Up to `rank` columns of the pivoted Cholesky factor of a kernel matrix.
pub(crate) fn pivoted(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    rank: usize,
) -> Result<PivotedCholesky, Error> {
    let mut chol = PivotedCholesky::new(kernel.diagonal(x)?)?;
    with_columns(x, |x| {
        chol.extend(rank, TOLERANCE, |j, out| kernel.fill(x, x.subrows(j, 1), views::column_mut(out)))
    })?;
    Ok(chol)
}
