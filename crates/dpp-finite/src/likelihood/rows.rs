//! Borrowed features of either precision, read in double precision by code that is compiled once.

use dpp_core::simd::{sum_by, vectorized};
use faer::MatRef;

/// `f32` or `f64`. Sealed.
pub trait Real: Precision {}

impl Real for f32 {}
impl Real for f64 {}

#[derive(Clone, Copy, Debug)]
pub enum Rows<'a> {
    Single(MatRef<'a, f32>),
    Double(MatRef<'a, f64>),
}

/// It cannot be named outside, and so seals [`Real`].
pub trait Precision: Sized {
    fn rows(phi: MatRef<'_, Self>) -> Rows<'_>;

    fn features(rows: Rows<'_>) -> Option<MatRef<'_, Self>>;
}

impl Precision for f32 {
    fn rows(phi: MatRef<'_, f32>) -> Rows<'_> {
        Rows::Single(phi)
    }

    fn features(rows: Rows<'_>) -> Option<MatRef<'_, f32>> {
        if let Rows::Single(phi) = rows { Some(phi) } else { None }
    }
}

impl Precision for f64 {
    fn rows(phi: MatRef<'_, f64>) -> Rows<'_> {
        Rows::Double(phi)
    }

    fn features(rows: Rows<'_>) -> Option<MatRef<'_, f64>> {
        if let Rows::Double(phi) = rows { Some(phi) } else { None }
    }
}

impl Rows<'_> {
    /// The product of two rows, if they are contiguous and in single precision, where it cannot leave the range.
    pub(super) fn dot(self, i: usize, j: usize) -> Option<f64> {
        let Self::Single(phi) = self else { return None };
        let x = phi.row(i).try_as_row_major()?.as_slice();
        let y = phi.row(j).try_as_row_major()?.as_slice();
        Some(sum_by(x, y, |x, y| f64::from(x) * f64::from(y)))
    }

    /// Writes a row in double precision, times a factor.
    pub(super) fn read(self, item: usize, factor: f64, out: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || match self {
                Self::Single(phi) => widen(phi, item, factor, out),
                Self::Double(phi) => widen(phi, item, factor, out),
            },
        )
    }
}

#[inline(always)]
fn widen<V: Copy + Into<f64>>(phi: MatRef<'_, V>, item: usize, factor: f64, out: &mut [f64]) {
    if let Some(row) = phi.row(item).try_as_row_major() {
        for (out, &value) in out.iter_mut().zip(row.as_slice()) {
            *out = factor * value.into();
        }
    } else {
        for (out, &value) in out.iter_mut().zip(phi.row(item).iter()) {
            *out = factor * value.into();
        }
    }
}
