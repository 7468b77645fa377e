use dpp_core::{check, dense, streams, views};
use dpp_kernels::Kernel;
use dpp_linalg::RandomPivots;
use faer::{Mat, MatRef};

use crate::{Error, jitter};

/// Well above the pivot at which jitter begins, so that the chosen points seldom need any.
pub(crate) const TOLERANCE: f64 = 100.0 * jitter::PRECISION;

/// Up to `rank` columns `C` with `K ≈ C Cᵀ`, and the diagonal that they leave. The pivots are random, since the largest
/// would go to outliers, and seeded.
pub(crate) fn nystrom(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    rank: usize,
) -> Result<(Mat<f64>, Vec<f64>), Error> {
    let diagonal = kernel.diagonal(x)?;
    check::fits::<[f64; 2]>("the factor", x.nrows(), rank.min(x.nrows()))?;
    let block = |rows: &[usize], columns: &[usize]| {
        Ok::<_, Error>(
            kernel.matrix(views::select_rows(x, rows).as_ref(), views::select_rows(x, columns).as_ref())?,
        )
    };
    let RandomPivots { pivots, factor, .. } =
        RandomPivots::draw(&diagonal, rank, block, &mut streams::stream(0, 0))?;

    let mut columns = kernel.matrix(x, views::select_rows(x, &pivots).as_ref())?;
    dense::solve_lower(factor.as_ref(), columns.transpose_mut());
    let left =
        diagonal.iter().zip(dense::squared_rows(columns.as_ref())).map(|(own, explained)| own - explained);
    let left = left.collect();
    Ok((columns, left))
}
