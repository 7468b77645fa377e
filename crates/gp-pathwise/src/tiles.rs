//! Products with a matrix of function values that is never held whole: each tile is used while in cache.

use dpp_core::simd::{with_columns, with_scratch};
use dpp_core::{check, dense, parallel};
use dpp_kernels::Kernel;
use faer::{Mat, MatMut, MatRef};

use crate::Error;

/// A tile of this many points by this many functions takes 256 KiB.
const POINTS: usize = 128;
pub(crate) const FUNCTIONS: usize = 256;
/// A function value takes as long as this many operations of a product, and this many more for each coordinate.
const VALUE_FLOPS: f64 = 60.0;
const COORDINATE_FLOPS: f64 = 4.0;

/// Builds a matrix with a row for each point, from bands that `add` receives zeroed, over threads.
pub(crate) fn by_bands(
    x: MatRef<'_, f64>,
    functions: usize,
    columns: usize,
    add: impl Fn(MatRef<'_, f64>, MatMut<'_, f64>) -> Result<(), Error> + Sync,
) -> Result<Mat<f64>, Error> {
    let mut out = check::zeros("the matrix of values", x.nrows(), columns)?;
    let entry_flops = VALUE_FLOPS + COORDINATE_FLOPS * x.ncols() as f64 + 2.0 * columns as f64;
    let threads =
        x.nrows() > POINTS && parallel::worthwhile(x.nrows() as f64 * functions as f64 * entry_flops);

    parallel::try_each(threads, parallel::row_bands(out.as_mut(), POINTS), |(first, band)| {
        with_columns(x.subrows(first, band.nrows()), |x| add(x, band))
    })?;
    check::finite("the matrix of values", out.as_ref())?;
    Ok(out)
}

/// `out ← out + T · weights`, for the tile `T` that `fill` writes.
pub(crate) fn add_tile(
    out: MatMut<'_, f64>,
    weights: MatRef<'_, f64>,
    fill: impl FnOnce(MatMut<'_, f64>) -> Result<(), dpp_kernels::Error>,
) -> Result<(), Error> {
    with_scratch(out.nrows() * weights.nrows(), |tile| {
        let mut tile = MatMut::from_column_major_slice_mut(tile, out.nrows(), weights.nrows());
        fill(tile.as_mut())?;
        dense::add_product(out, tile.as_ref(), weights, 1.0);
        Ok(())
    })
}

/// `out ← out + k(x, centers) · weights`.
pub(crate) fn add_kernel_sums(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    centers: MatRef<'_, f64>,
    weights: MatRef<'_, f64>,
    mut out: MatMut<'_, f64>,
) -> Result<(), Error> {
    for range in parallel::ranges(centers.nrows(), FUNCTIONS) {
        let centers = centers.get(range.clone(), ..);
        add_tile(out.as_mut(), weights.get(range, ..), |tile| kernel.fill(x, centers, tile))?;
    }
    Ok(())
}

/// `k(x, centers) · weights`.
pub(crate) fn kernel_sums(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    centers: MatRef<'_, f64>,
    weights: MatRef<'_, f64>,
) -> Result<Mat<f64>, Error> {
    by_bands(x, centers.nrows(), weights.ncols(), |x, out| add_kernel_sums(kernel, x, centers, weights, out))
}
