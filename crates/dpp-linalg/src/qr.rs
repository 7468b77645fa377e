//! Householder's `A = Q R`, with every column reflected however little of it is left.
//!
//! faer's skips a column whose remainder is below `16 · rows · ε` of its length. On a tall matrix that is far
//! above rounding error, and `Q R` is then no longer `A`.

use faer::{Mat, MatMut, MatRef};

use crate::complement::blocks::Blocks;
use crate::complement::reflect::{accumulate, triangularize};
use crate::scalar::binary_scale;
use crate::{Scalar, parallel, routines};

/// Columns reflected one at a time, before a matrix product carries their reflections to the rest.
const PANEL: usize = 24;
/// Vectors that go through `Q` in one task.
const BAND: usize = 128;

/// A factorisation that is exact for a matrix within rounding of `A`, each column on its own scale.
#[derive(Clone, Debug)]
pub struct Qr<T> {
    /// `R`, with as many rows as the shorter side of `A`.
    pub upper: Mat<T>,
    reflections: Blocks<T>,
    rows: usize,
}

pub(crate) fn qr<T: Scalar>(mut a: Mat<T>) -> Qr<T> {
    let (rows, columns) = a.shape();
    let steps = rows.min(columns);

    let scales: Vec<f64> =
        a.col_iter().map(|column| binary_scale(T::largest_part(column.as_mat()))).collect();
    for (j, scale) in scales.iter().enumerate() {
        routines::scale(a.col_as_slice_mut(j), scale.recip());
    }

    let mut blocks = Vec::new();
    for panel in parallel::ranges(steps, PANEL) {
        let first = panel.start;
        let trailing = a.submatrix_mut(first, first, rows - first, columns - first);
        let (panel, rest) = trailing.split_at_col_mut(panel.len());
        let v = triangularize(panel);
        let u = accumulate(v.as_ref());
        let overlaps = routines::adjoint_times(u.as_ref(), rest.as_ref());
        routines::add_product(rest, v.as_ref(), overlaps.as_ref(), -1.0);
        blocks.push((u, v));
    }

    let upper =
        Mat::from_fn(steps, columns, |i, j| if i <= j { a[(i, j)].times(scales[j]) } else { T::ZERO });
    Qr { upper, reflections: Blocks(blocks), rows }
}

pub(crate) fn q_times<T: Scalar>(qr: &Qr<T>, leading_rows: MatRef<'_, T>) -> Mat<T> {
    qr.reflect(leading_rows, |band| qr.reflections.apply(band))
}

pub(crate) fn q_adjoint_times<T: Scalar>(qr: &Qr<T>, b: MatRef<'_, T>) -> Mat<T> {
    qr.reflect(b, |band| qr.reflections.apply_adjoint(band))
}

impl<T: Scalar> Qr<T> {
    /// Pads `b` with rows of zeros, and passes it to `apply` in transposed bands.
    fn reflect(&self, b: MatRef<'_, T>, apply: impl Fn(MatMut<'_, T>) + Sync) -> Mat<T> {
        let mut transposed = Mat::zeros(b.ncols(), self.rows);
        transposed.subcols_mut(0, b.nrows()).copy_from(b.transpose());

        let flops = 4.0 * self.rows as f64 * self.upper.nrows() as f64 * b.ncols() as f64;
        let bands = parallel::row_bands(transposed.as_mut(), BAND);
        parallel::map(parallel::worthwhile(flops), bands, |(_, band)| apply(band));
        transposed.transpose().to_owned()
    }
}

pub(crate) fn log_volume<T: Scalar>(mut a: Mat<T>) -> f64 {
    let (rows, columns) = a.shape();
    if columns > rows {
        return f64::NEG_INFINITY;
    }

    // The length of a finite column may overflow, so a power of two is taken out first.
    let mut log_scales = 0.0;
    for j in 0..columns {
        let scale = binary_scale(T::largest_part(a.subcols(j, 1)));
        routines::scale(a.col_as_slice_mut(j), scale.recip());
        log_scales += scale.ln();
    }

    let upper = qr(a).upper;
    let noise = 4.0 * rows as f64 * f64::EPSILON;
    let log_height = |j: usize| {
        let height = upper[(j, j)].modulus();
        if height > noise * upper.col(j).norm_l2() { height.ln() } else { f64::NEG_INFINITY }
    };
    2.0 * (log_scales + (0..columns).map(log_height).sum::<f64>())
}
