use dpp_core::float::binary_scale;
use dpp_core::{InputError, Scalar, check, compile_once, dense, parallel, vector};
use faer::{Mat, MatMut, MatRef};

use crate::Error;
use crate::householder::blocks::{Block, Blocks};
use crate::householder::triangularize;

/// Columns reflected one at a time, before a matrix product carries their reflections to the rest.
const PANEL: usize = 24;
/// Vectors that go through `Q` in one task.
const BAND: usize = 128;

/// Householder's `A = Q R` for an `m × n` matrix: `Q` is unitary of order `m`, and `R` upper triangular.
///
/// It is exact for a matrix within rounding of `A`, each column on its own scale. faer's QR skips a column whose
/// remainder is below `16 m ε` of its length, which on a tall matrix is far above rounding error.
///
/// # Example
/// ```
/// use dpp_linalg::{Qr, faer::mat};
///
/// let a = mat![[3.0], [4.0]];
/// let qr = Qr::new(a.as_ref())?;
/// assert_eq!(qr.upper()[(0, 0)], -5.0);
/// assert!((qr.q_times(qr.upper())? - a).norm_l2() < 1e-14);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Qr<T = f64> {
    pub(crate) upper: Mat<T>,
    reflections: Blocks<T>,
    rows: usize,
}

impl<T: Scalar> Qr<T> {
    /// Factors a finite matrix of any shape, in `O(m n min(m, n))`.
    pub fn new(a: MatRef<'_, T>) -> Result<Self, Error> {
        let qr = Self::of(checked_copy(a)?);
        check::in_range("the length of a column", qr.upper())?;
        Ok(qr)
    }

    /// The first `min(m, n)` rows of `R`. The others are zero.
    pub fn upper(&self) -> MatRef<'_, T> {
        self.upper.as_ref()
    }

    /// The product `Q B`. A `B` of fewer than `m` rows is continued with zeros.
    pub fn q_times(&self, b: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        check::matches("the number of rows of the factor", b.nrows().min(self.rows), b.nrows())?;
        self.checked_product(b, Self::apply)
    }

    /// The product `Q† B`, for a `B` of `m` rows.
    pub fn q_adjoint_times(&self, b: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        check::matches("the number of rows of the factor", self.rows, b.nrows())?;
        self.checked_product(b, Self::apply_adjoint)
    }

    fn checked_product(
        &self,
        b: MatRef<'_, T>,
        multiply: impl FnOnce(&Self, MatRef<'_, T>) -> Mat<T>,
    ) -> Result<Mat<T>, Error> {
        check::fits::<T>("the product", self.rows, b.ncols())?;
        check::finite("the factor", b)?;
        let product = multiply(self, b);
        check::in_range("the product", product.as_ref())?;
        Ok(product)
    }

    /// [`new`](Self::new) with no checks.
    pub(crate) fn of(a: Mat<T>) -> Self {
        compile_once!(|a: Mat<T>| -> Qr<T> { factor(a) })
    }

    /// [`q_times`](Self::q_times) with no checks.
    pub(crate) fn apply(&self, b: MatRef<'_, T>) -> Mat<T> {
        let qr = self;
        compile_once!(|qr: &Qr<T>, b: MatRef<'_, T>| -> Mat<T> { qr.reflect(b, Blocks::apply) })
    }

    /// [`q_adjoint_times`](Self::q_adjoint_times) with no checks.
    pub(crate) fn apply_adjoint(&self, b: MatRef<'_, T>) -> Mat<T> {
        let qr = self;
        compile_once!(|qr: &Qr<T>, b: MatRef<'_, T>| -> Mat<T> { qr.reflect(b, Blocks::apply_adjoint) })
    }

    /// Pads `b` with rows of zeros, and passes it to `apply` in transposed bands.
    fn reflect(&self, b: MatRef<'_, T>, apply: fn(&Blocks<T>, MatMut<'_, T>)) -> Mat<T> {
        let mut transposed = Mat::zeros(b.ncols(), self.rows);
        transposed.subcols_mut(0, b.nrows()).copy_from(b.transpose());

        let flops = 4.0 * self.rows as f64 * self.upper.nrows() as f64 * b.ncols() as f64;
        let bands = parallel::row_bands(transposed.as_mut(), BAND);
        parallel::each(parallel::worthwhile(flops), bands, |(_, band)| apply(&self.reflections, band));
        transposed.transpose().to_owned()
    }
}

/// `ln det A†A`, the logarithm of the squared volume that the columns span; −∞ if they are dependent to
/// rounding error. `A†A` is never formed.
pub fn log_volume<T: Scalar>(a: MatRef<'_, T>) -> Result<f64, Error> {
    Ok(log_volume_of(checked_copy(a)?))
}

/// [`log_volume`] with no checks.
pub(crate) fn log_volume_of<T: Scalar>(mut a: Mat<T>) -> f64 {
    let (rows, columns) = a.shape();
    if columns > rows {
        return f64::NEG_INFINITY;
    }

    // The length of a finite column may overflow, so a power of two is taken out first.
    let log_scales: f64 = balance_columns(&mut a).iter().map(|scale| scale.ln()).sum();

    let upper = Qr::of(a).upper;
    let noise = 4.0 * rows as f64 * f64::EPSILON;
    let log_height = |j: usize| {
        let height = upper[(j, j)].modulus();
        if height > noise * vector::norm(upper.col_as_slice(j)) { height.ln() } else { f64::NEG_INFINITY }
    };
    2.0 * (log_scales + (0..columns).map(log_height).sum::<f64>())
}

/// Divides each column by a power of two near its largest entry, and returns those.
pub(crate) fn balance_columns<T: Scalar>(a: &mut Mat<T>) -> Vec<f64> {
    let scales: Vec<f64> =
        a.col_iter().map(|column| binary_scale(dense::largest_part(column.as_mat()))).collect();
    for (j, scale) in scales.iter().enumerate() {
        vector::scale(a.col_as_slice_mut(j), scale.recip());
    }
    scales
}

fn checked_copy<T: Scalar>(a: MatRef<'_, T>) -> Result<Mat<T>, InputError> {
    check::fits::<T>("the matrix", a.nrows(), a.ncols())?;
    check::finite("the matrix", a)?;
    Ok(a.to_owned())
}

fn factor<T: Scalar>(mut a: Mat<T>) -> Qr<T> {
    let (rows, columns) = a.shape();
    let steps = rows.min(columns);
    let scales = balance_columns(&mut a);

    let mut blocks = Vec::new();
    for panel in parallel::ranges(steps, PANEL) {
        let first = panel.start;
        let trailing = a.submatrix_mut(first, first, rows - first, columns - first);
        let (panel, rest) = trailing.split_at_col_mut(panel.len());

        let block = Block::new(triangularize(panel));
        let overlaps = dense::times(block.u.adjoint(), rest.as_ref());
        dense::add_product(rest, block.v.as_ref(), overlaps.as_ref(), -1.0);
        blocks.push(block);
    }

    let upper =
        Mat::from_fn(steps, columns, |i, j| if i <= j { a[(i, j)].times(scales[j]) } else { T::ZERO });
    Qr { upper, reflections: Blocks(blocks), rows }
}
