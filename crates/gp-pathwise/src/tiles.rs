//! Matrices of function values, a piece at a time. In a product each tile is used while in cache, and none is kept.

use std::ops::Range;

use dpp_core::monitor::{self, Task};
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
/// A triangle is cut into about this many strips, whose width is a multiple of the next number.
const STRIPS: usize = 8;
const LEAST_WIDTH: usize = 32;

fn value_flops(dim: usize) -> f64 {
    VALUE_FLOPS + COORDINATE_FLOPS * dim as f64
}

/// Builds a matrix with a row for each point, from bands that `add` receives zeroed after their first row, over threads.
pub(crate) fn by_bands(
    x: MatRef<'_, f64>,
    functions: usize,
    columns: usize,
    add: impl Fn(usize, MatRef<'_, f64>, MatMut<'_, f64>) -> Result<(), Error> + Sync,
) -> Result<Mat<f64>, Error> {
    let mut out = check::zeros("the matrix of values", x.nrows(), columns)?;
    let entry_flops = value_flops(x.ncols()) + 2.0 * columns as f64;
    let threads =
        x.nrows() > POINTS && parallel::worthwhile(x.nrows() as f64 * functions as f64 * entry_flops);

    let task = Task::new("points", Some(x.nrows()));
    parallel::try_each(threads, parallel::row_bands(out.as_mut(), POINTS), |(first, band)| {
        task.advance(band.nrows());
        with_columns(x.subrows(first, band.nrows()), |x| add(first, x, band))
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
    monitor::checkpoint();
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
    by_bands(x, centers.nrows(), weights.ncols(), |_, x, out| {
        add_kernel_sums(kernel, x, centers, weights, out)
    })
}

/// Cuts the columns of a lower triangle into strips. All but the first have a height that fills whole registers.
pub(crate) fn strips(order: usize) -> impl Iterator<Item = Range<usize>> {
    let width = (order / STRIPS).next_multiple_of(LEAST_WIDTH).clamp(LEAST_WIDTH, POINTS);
    let heights = (0..order.div_ceil(width)).rev().map(move |strips_after| strips_after * width);
    heights.map(move |height| (order - height).saturating_sub(width)..order - height)
}

/// Writes the lower triangle of `k(x, x)`, and some entries above it, over threads.
pub(crate) fn write_lower_gram(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    mut out: MatMut<'_, f64>,
) -> Result<(), Error> {
    let mut parts = Vec::new();
    let mut rest = out.as_mut();
    for columns in strips(x.nrows()) {
        let (strip, right) = rest.split_at_col_mut(columns.len());
        parts.push((x.get(columns.start.., ..), strip.get_mut(columns.start.., ..)));
        rest = right;
    }

    let threads = parallel::worthwhile(0.5 * (x.nrows() as f64).powi(2) * value_flops(x.ncols()));
    parallel::try_each(threads, parts, |(x, strip)| kernel.fill(x, x.subrows(0, strip.ncols()), strip))?;
    check::finite("the kernel matrix", out.as_ref())?;
    Ok(())
}
