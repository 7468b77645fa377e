mod check_against;
pub(crate) mod pivot;
#[cfg(feature = "serde")]
mod saving;
mod schur;
mod sweep;
mod updates;
mod whole;

use std::fmt;

use dpp_core::simd::with_scratch;
use dpp_core::{InputError, Scalar, check, dense, vector};
use faer::{Mat, MatMut, MatRef};

use crate::Error;

/// Room grows by a quarter and this many rows, since it takes the square of the capacity.
const LEAST_GROWTH: usize = 8;

/// The factor `L` of a positive definite `A = L L†` that gains and loses rows.
///
/// With `k` rows held, a step of one row costs `O(k²)` and, once the factor has been that large, does not
/// allocate. A refused step leaves the factor as it was. Removals and updates use orthogonal rotations,
/// so error does not build up over long runs.
///
/// A row is refused when its [`Pivot`](crate::Pivot) does not exceed its noise. The noise allows for how close the rows held are
/// to being dependent, so in any order of rows the factor never rests on a pivot that is rounding error.
///
/// # Example
/// ```
/// use dpp_linalg::IncrementalCholesky;
///
/// let mut chol = IncrementalCholesky::<f64>::new();
/// chol.push(&[], 4.0)?;
/// assert_eq!(chol.schur_complement(&[2.0], 3.0)?, 2.0);
/// chol.push(&[2.0], 3.0)?;
/// chol.remove(0)?;
/// assert!((chol.log_det() - 3f64.ln()).abs() < 1e-15);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone)]
pub struct IncrementalCholesky<T = f64> {
    /// Column-major, `capacity × capacity`, and zero above the diagonal.
    entries: Vec<T>,
    capacity: usize,
    len: usize,
    /// `√a_ii` for each row, the scale of its errors.
    roots: Vec<f64>,
    precision: f64,
}

impl<T: fmt::Debug> fmt::Debug for IncrementalCholesky<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = MatRef::from_column_major_slice(&self.entries, self.capacity, self.capacity);
        f.debug_struct("IncrementalCholesky")
            .field("factor", &all.submatrix(0, 0, self.len, self.len))
            .finish()
    }
}

impl<T: Scalar> Default for IncrementalCholesky<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Scalar> IncrementalCholesky<T> {
    /// The factor of the 0 × 0 matrix.
    pub fn new() -> Self {
        Self { entries: Vec::new(), capacity: 0, len: 0, roots: Vec::new(), precision: 0.0 }
    }

    /// Takes each entry `a_ij` to be wrong by up to this share of `√(a_ii a_jj)`, and refuses later rows accordingly.
    /// With `k` rows held the share is never less than that of the arithmetic, `(k + 16) ε`.
    pub fn with_precision(self, precision: f64) -> Result<Self, Error> {
        check::that("the precision", precision, (0.0..1.0).contains(&precision), "at least 0 and below 1")?;
        Ok(Self { precision, ..self })
    }

    /// The share that [`with_precision`](Self::with_precision) set, or 0.
    pub fn precision(&self) -> f64 {
        self.precision
    }

    /// Factors a whole matrix, of which only the lower triangle is used.
    pub fn from_matrix(a: MatRef<'_, T>) -> Result<Self, Error> {
        let mut factor = Self::new();
        factor.push_block(MatRef::from_column_major_slice(&[], 0, a.nrows()), a)?;
        Ok(factor)
    }

    /// Factors the leading rows of a matrix, up to the first whose pivot is noise at this
    /// [precision](Self::with_precision). Only the lower triangle is used.
    pub fn from_leading_rows(a: MatRef<'_, T>, precision: f64) -> Result<Self, Error> {
        let mut factor = Self::new().with_precision(precision)?;
        factor.push_leading_rows(MatRef::from_column_major_slice(&[], 0, a.nrows()), a)?;
        Ok(factor)
    }

    /// As [`from_leading_rows`](Self::from_leading_rows), with no copy of the matrix. `write` gets the zeros where the
    /// factor will lie, in contiguous columns, and fills their lower triangle. What it leaves above that is ignored.
    ///
    /// # Example
    /// ```
    /// use dpp_linalg::{Error, IncrementalCholesky};
    ///
    /// let chol = IncrementalCholesky::from_lower_triangle(3, 0.0, |a| {
    ///     a.diagonal_mut().fill(4.0);
    ///     Ok::<(), Error>(())
    /// })?;
    /// assert_eq!((chol.len(), chol.factor()[(2, 2)]), (3, 2.0));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn from_lower_triangle<E: From<Error>>(
        order: usize,
        precision: f64,
        write: impl FnOnce(MatMut<'_, T>) -> Result<(), E>,
    ) -> Result<Self, E> {
        let mut factor = Self::new().with_precision(precision)?;
        factor.reserve(order)?;
        write(factor.storage().submatrix_mut(0, 0, order, order))?;
        factor.factor_written(order)?;
        Ok(factor)
    }

    /// The number of rows held.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether no row is held.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The lower triangular factor.
    pub fn factor(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.entries, self.capacity, self.capacity)
            .submatrix(0, 0, self.len, self.len)
    }

    /// The logarithm of the determinant of `A`; 0 when no row is held.
    pub fn log_det(&self) -> f64 {
        2.0 * (0..self.len).map(|j| self.entries[j * self.capacity + j].real_part().ln()).sum::<f64>()
    }

    /// Makes room for `rows` rows in all.
    pub fn reserve(&mut self, rows: usize) -> Result<(), Error> {
        if rows > self.capacity {
            let capacity = rows.max(self.capacity + self.capacity / 4 + LEAST_GROWTH);
            check::fits::<T>("the Cholesky factor", capacity, capacity)?;
            let mut entries = vec![T::ZERO; capacity * capacity];
            for j in 0..self.len {
                entries[j * capacity..][j..self.len]
                    .copy_from_slice(&self.entries[j * self.capacity..][j..self.len]);
            }
            self.entries = entries;
            self.capacity = capacity;
            self.roots.resize(capacity, 0.0);
        }
        Ok(())
    }

    /// Keeps the first `len` rows, at no cost.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Solves for one right-hand side, with an entry for each row: `b ← A⁻¹ b`.
    pub fn solve_in_place(&self, b: &mut [T]) -> Result<(), Error> {
        with_scratch(self.len, |solved| {
            self.whiten_into(b, solved)?;
            sweep::backward(&self.entries, self.capacity, solved);
            check::slice_in_range("the solution", solved)?;
            b.copy_from_slice(solved);
            Ok(())
        })
    }

    /// Solves for each column of `B`, at the speed of a matrix product: `A⁻¹ B`.
    pub fn solve(&self, b: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let mut solved = self.whiten(b)?;
        dense::solve_upper(self.factor().adjoint(), solved.as_mut());
        check::in_range("the solution", solved.as_ref())?;
        Ok(solved)
    }

    /// Solves with the factor alone: `L⁻¹ B`, whose Gram matrix is `B† A⁻¹ B`.
    pub fn whiten(&self, b: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        check::matches("the number of rows of the right-hand side", self.len, b.nrows())?;
        check::fits::<T>("the solution", b.nrows(), b.ncols())?;
        check::finite("the right-hand side", b)?;
        let mut solved = b.to_owned();
        dense::solve_lower(self.factor(), solved.as_mut());
        check::in_range("the solution", solved.as_ref())?;
        Ok(solved)
    }

    fn storage(&mut self) -> MatMut<'_, T> {
        MatMut::from_column_major_slice_mut(&mut self.entries, self.capacity, self.capacity)
    }

    fn check_column(&self, x: &[T]) -> Result<(), InputError> {
        check::matches("the length of the column", self.len, x.len())?;
        check::finite_slice("the column", x)
    }

    /// Writes `L⁻¹ x` and returns its squared norm.
    fn whiten_into(&self, x: &[T], solved: &mut [T]) -> Result<f64, InputError> {
        self.check_column(x)?;
        solved.copy_from_slice(x);
        sweep::forward(&self.entries, self.capacity, solved);
        let norm = vector::norm_squared(solved);
        if norm.is_nan() { Err(InputError::Overflow { what: "the solution" }) } else { Ok(norm) }
    }

    /// `(L⁻¹ cross)†`, the rows that a block would add to the left of its corner.
    fn whiten_for_block(&self, cross: MatRef<'_, T>, block: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let order = check::square("the block", block)?;
        check::matches("the number of cross columns", order, cross.ncols())?;
        check::fits::<T>("the block", order, order)?;
        check::finite("the block", block)?;
        Ok(self.whiten(cross)?.adjoint().to_owned())
    }
}
