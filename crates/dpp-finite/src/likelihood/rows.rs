//! Borrowed features of either precision, read in double precision by code that is compiled once.

use dpp_core::simd::{prefetch, vectorized};
use faer::{MatMut, MatRef};

use super::products::{InDouble, InSingle, contiguous, write_products, write_squares};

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
    pub(super) fn are_contiguous(self) -> bool {
        match self {
            Self::Single(phi) => phi.col_stride() == 1,
            Self::Double(phi) => phi.col_stride() == 1,
        }
    }

    /// Asks for a row that will soon be read, if it is contiguous.
    pub(super) fn prefetch(self, item: usize) {
        match self {
            Self::Single(phi) => prefetch(contiguous(phi, item).unwrap_or_default()),
            Self::Double(phi) => prefetch(contiguous(phi, item).unwrap_or_default()),
        }
    }

    /// Writes the sum of the squares in each row from `first` on.
    pub(super) fn write_squares(self, first: usize, dim: usize, out: &mut [f64]) {
        match self {
            Self::Single(phi) if self.are_contiguous() => write_squares(phi.get(first.., ..), out),
            Self::Double(phi) if self.are_contiguous() => write_squares(phi.get(first.., ..), out),
            _ => {
                let mut values = vec![0.0; dim];
                for (item, square) in (first..).zip(out) {
                    self.read(item, 1.0, &mut values);
                    write_squares(
                        MatRef::from_row_major_slice(&values, 1, dim),
                        std::slice::from_mut(square),
                    );
                }
            }
        }
    }

    /// Writes the products of some rows with some others, which [`are_contiguous`](Self::are_contiguous). If `is_coarse`,
    /// those of `f32` are summed as that.
    pub(super) fn write_products(
        self,
        rows: &[usize],
        columns: &[usize],
        is_coarse: bool,
        out: MatMut<'_, f64>,
    ) {
        match self {
            Self::Single(phi) if is_coarse => write_products::<f32, InSingle>(phi, rows, columns, out),
            Self::Single(phi) => write_products::<f32, InDouble>(phi, rows, columns, out),
            Self::Double(phi) => write_products::<f64, InDouble>(phi, rows, columns, out),
        }
    }

    pub(crate) fn entry(self, item: usize, column: usize) -> f64 {
        match self {
            Self::Single(phi) => phi[(item, column)].into(),
            Self::Double(phi) => phi[(item, column)],
        }
    }

    /// Writes a row in double precision, times a factor.
    pub(crate) fn read(self, item: usize, factor: f64, out: &mut [f64]) {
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
    if let Some(row) = contiguous(phi, item) {
        for (out, &value) in out.iter_mut().zip(row) {
            *out = factor * value.into();
        }
    } else {
        for (out, &value) in out.iter_mut().zip(phi.row(item).iter()) {
            *out = factor * value.into();
        }
    }
}
