//! Every point is scaled to `k(x, x) + λ = 1`, so that one tolerance serves them all.

use dpp_core::vector;
use dpp_kernels::Kernel;
use faer::{Mat, MatRef};

use crate::Error;

/// `(k(x, x) + λ)^(−½)` for each row.
pub(crate) fn scales(kernel: &dyn Kernel, noise: f64, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
    Ok(kernel.diagonal(x)?.into_iter().map(|variance| scale(variance + noise)).collect())
}

/// The inverse root of a variance, or 0 if that vanishes.
pub(crate) fn scale(variance: f64) -> f64 {
    if variance >= f64::MIN_POSITIVE { variance.sqrt().recip() } else { 0.0 }
}

/// `diag(rows) · A`.
pub(crate) fn scale_rows(mut a: Mat<f64>, rows: &[f64]) -> Mat<f64> {
    for j in 0..a.ncols() {
        for (entry, factor) in a.col_as_slice_mut(j).iter_mut().zip(rows) {
            *entry *= factor;
        }
    }
    a
}

/// `diag(rows) · A · diag(columns)`.
pub(crate) fn scale_both(a: Mat<f64>, rows: &[f64], columns: &[f64]) -> Mat<f64> {
    let mut a = scale_rows(a, rows);
    for (j, &factor) in columns.iter().enumerate() {
        vector::scale(a.col_as_slice_mut(j), factor);
    }
    a
}
