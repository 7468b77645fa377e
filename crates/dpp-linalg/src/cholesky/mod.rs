pub(crate) mod pivot;
pub(crate) mod sweep;

use std::fmt;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Conj, Mat, MatMut, MatRef};

use self::pivot::{Pivot, first_noisy_row, precision_at, weighted_square};
use crate::memory::with_scratch;
use crate::{Error, InputError, Scalar, check, routines};

/// The factor `L` of a positive definite `A = L L†` that gains and loses rows.
///
/// With `k` rows held, a step of one row costs `O(k²)` and, once the factor has been that large, does not
/// allocate. A refused step leaves the factor as it was. Removals and updates use orthogonal rotations,
/// so error does not build up over long runs.
///
/// A row is refused when its [`Pivot`] does not exceed its noise. The noise allows for how close the rows held are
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

    /// `ln det A`.
    pub fn log_det(&self) -> f64 {
        2.0 * (0..self.len).map(|j| self.entries[j * self.capacity + j].real_part().ln()).sum::<f64>()
    }

    /// Makes room for `rows` rows in all.
    pub fn reserve(&mut self, rows: usize) -> Result<(), Error> {
        if rows > self.capacity {
            let capacity = rows.max(self.capacity + self.capacity / 4 + 8);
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

    /// `diagonal − cross† A⁻¹ cross`: the factor by which `det A` would grow with this row.
    ///
    /// `cross` is the new column against the rows held. The result is negative if the larger matrix is
    /// indefinite, and may be so by rounding if it is singular.
    pub fn schur_complement(&self, cross: &[T], diagonal: f64) -> Result<f64, Error> {
        check::that("the diagonal entry", diagonal, true, "finite")?;
        with_scratch(self.len, |solved| Ok(diagonal - self.whiten_into(cross, solved)?))
    }

    /// The Schur complement with its noise, which decides whether [`push`](Self::push) would take the row. It costs
    /// twice as much as [`schur_complement`](Self::schur_complement).
    pub fn pivot(&self, cross: &[T], diagonal: f64) -> Result<Pivot, Error> {
        check::that("the diagonal entry", diagonal, true, "finite")?;
        with_scratch(self.len, |solved| {
            self.whiten_into(cross, solved)?;
            Ok(self.pivot_whitened(solved, diagonal))
        })
    }

    /// As [`pivot`](Self::pivot), given `L⁻¹ cross`, which it spends.
    #[doc(hidden)]
    pub fn pivot_whitened(&self, whitened: &mut [T], diagonal: f64) -> Pivot {
        let value = diagonal - T::norm_squared(whitened);
        T::backward(&self.entries, self.capacity, whitened);
        let amplified = weighted_square(whitened, &self.roots);
        let sensitivity = if amplified.is_nan() { f64::INFINITY } else { diagonal.abs() + amplified };
        Pivot { value, sensitivity, noise: precision_at(self.len, self.precision) * sensitivity }
    }

    /// The Schur complement of each column of `cross` on its own, by one blocked solve.
    pub fn schur_complements(&self, cross: MatRef<'_, T>, diagonal: &[f64]) -> Result<Vec<f64>, Error> {
        check::matches("the number of diagonal entries", cross.ncols(), diagonal.len())?;
        check::finite_slice("the diagonal", diagonal)?;
        let solved = self.whiten(cross)?;
        Ok(diagonal
            .iter()
            .enumerate()
            .map(|(j, entry)| entry - T::norm_squared(solved.col_as_slice(j)))
            .collect())
    }

    /// `block − cross† A⁻¹ cross`, the joint Schur complement of several candidates.
    pub fn schur_complement_block(
        &self,
        cross: MatRef<'_, T>,
        block: MatRef<'_, T>,
    ) -> Result<Mat<T>, Error> {
        let solved = self.whiten_for_block(cross, block)?;
        let mut complement = block.to_owned();
        T::add_lower(complement.as_mut(), solved.as_ref(), solved.as_ref(), -1.0);
        routines::mirror_lower(complement.as_mut());
        check::in_range("the Schur complement", complement.as_ref())?;
        Ok(complement)
    }

    /// Appends a row and column, and returns its Schur complement.
    pub fn push(&mut self, cross: &[T], diagonal: f64) -> Result<f64, Error> {
        self.push_above(cross, diagonal, 0.0)
    }

    /// As [`push`](Self::push), given `L⁻¹ cross`.
    #[doc(hidden)]
    pub fn push_whitened(&mut self, whitened: &[T], diagonal: f64) -> Result<f64, Error> {
        with_scratch(self.len, |spare| self.append(whitened, diagonal, 0.0, spare))
    }

    /// Puts another row and column in place of the last if its Schur complement exceeds `least`, and returns that.
    /// `cross` is its column against the others.
    pub fn replace_last(&mut self, cross: &[T], diagonal: f64, least: f64) -> Result<f64, Error> {
        let len = check::nonzero("the number of rows held", self.len)?;
        check::that("the least Schur complement", least, true, "finite")?;
        self.len = len - 1;
        let pivot = self.push_above(cross, diagonal, least);
        self.len = len;
        pivot
    }

    fn push_above(&mut self, cross: &[T], diagonal: f64, least: f64) -> Result<f64, Error> {
        check::that("the diagonal entry", diagonal, true, "finite")?;
        with_scratch(2 * self.len, |scratch| {
            let (solved, spare) = scratch.split_at_mut(self.len);
            self.whiten_into(cross, solved)?;
            self.append(solved, diagonal, least, spare)
        })
    }

    fn append(&mut self, whitened: &[T], diagonal: f64, least: f64, spare: &mut [T]) -> Result<f64, Error> {
        let row = self.len;
        spare.copy_from_slice(whitened);
        let pivot = self.pivot_whitened(spare, diagonal);
        if !pivot.is_positive() || pivot.value <= least {
            return Err(Error::NotPositiveDefinite { row, pivot: pivot.value });
        }

        self.reserve(row + 1)?;
        for (j, entry) in whitened.iter().enumerate() {
            self.entries[j * self.capacity + row] = entry.conjugate();
        }
        self.entries[row * self.capacity + row] = T::of(pivot.value.sqrt());
        self.roots[row] = diagonal.sqrt();
        self.len += 1;
        Ok(pivot.value)
    }

    /// Appends several rows at the speed of a matrix product, or none.
    ///
    /// `cross` has a column for each new row. Only the lower triangle of `block` is used.
    pub fn push_block(&mut self, cross: MatRef<'_, T>, block: MatRef<'_, T>) -> Result<(), Error> {
        let held = self.len;
        self.push_leading_rows(cross, block)?;
        let j = self.len - held;
        if j == block.nrows() {
            return Ok(());
        }

        let column: Vec<T> =
            cross.col(j).iter().copied().chain((0..j).map(|i| block[(j, i)].conjugate())).collect();
        let pivot = self.schur_complement(&column, block[(j, j)].real_part()).unwrap_or(f64::NEG_INFINITY);
        self.len = held;
        Err(Error::NotPositiveDefinite { row: held + j, pivot })
    }

    /// Appends the rows of a block up to the first that is refused.
    fn push_leading_rows(&mut self, cross: MatRef<'_, T>, block: MatRef<'_, T>) -> Result<(), Error> {
        let solved = self.whiten_for_block(cross, block)?;
        let held = self.len;
        let added = block.nrows();
        self.reserve(held + added)?;

        let all = MatMut::from_column_major_slice_mut(&mut self.entries, self.capacity, self.capacity);
        let (mut left, mut corner) = all.submatrix_mut(held, 0, added, held + added).split_at_col_mut(held);
        left.copy_from(solved.as_ref());
        corner.copy_from_triangular_lower(block);
        T::add_lower(corner.rb_mut(), left.rb(), left.rb(), -1.0);
        let factored = T::cholesky_in_place(corner.rb_mut()).err().unwrap_or(added);

        for j in 0..factored {
            let root = corner[(j, j)].real_part();
            if !(root * root > f64::MIN_POSITIVE) {
                break;
            }
            corner[(j, j)] = T::of(root);
            self.roots[held + j] = block[(j, j)].real_part().sqrt();
            self.len += 1;
        }
        self.len =
            first_noisy_row(self.factor(), &self.roots[..self.len], held, self.precision).unwrap_or(self.len);
        Ok(())
    }

    /// Removes a row and its column. Later rows move up by one.
    pub fn remove(&mut self, position: usize) -> Result<(), Error> {
        self.move_to_end(position)?;
        self.len -= 1;
        Ok(())
    }

    /// Makes a row and its column the last. Later rows move up by one.
    pub fn move_to_end(&mut self, position: usize) -> Result<(), Error> {
        check::index("row", position, self.len)?;
        let len = self.len;
        let stride = self.capacity;

        for j in 0..position {
            let column = &mut self.entries[j * stride..][position..len];
            let moved = column[0];
            column.copy_within(1.., 0);
            column[len - position - 1] = moved;
        }
        self.roots[position..len].rotate_left(1);

        let corner = &mut self.entries[position * stride + position..];
        with_scratch(len - position, |spare| T::rotate_to_end(corner, stride, spare));
        Ok(())
    }

    /// `A ← A + x x†`.
    pub fn update(&mut self, x: &[T]) -> Result<(), Error> {
        self.check_column(x)?;
        // Rotations keep the length of each row of `(L, x)`, which must have a finite square.
        let longest = T::largest_part(routines::column(x)).max(T::largest_part(self.factor()));
        if !(longest * longest * 2.0 * (self.len + 1) as f64).is_finite() {
            return Err(InputError::Overflow { what: "the updated matrix" }.into());
        }
        with_scratch(self.len, |spent| {
            spent.copy_from_slice(x);
            T::rotate_in(&mut self.entries, self.capacity, spent);
        });
        for (root, entry) in self.roots.iter_mut().zip(x) {
            *root = root.hypot(entry.modulus());
        }
        Ok(())
    }

    /// `A ← A − x x†`, if that is still positive definite.
    pub fn downdate(&mut self, x: &[T]) -> Result<(), Error> {
        // That is so if `A` could take `x` as a further column with the diagonal entry 1.
        let slack = self.pivot(x, 1.0)?;
        if !slack.is_positive() {
            return Err(Error::NotPositiveDefinite { row: self.len, pivot: slack.value });
        }
        with_scratch(self.len, |solved| {
            self.whiten_into(x, solved)?;
            T::rotate_out(&mut self.entries, self.capacity, solved, slack.value);
            Ok(())
        })
    }

    /// `b ← A⁻¹ b`.
    pub fn solve_in_place(&self, b: &mut [T]) -> Result<(), Error> {
        with_scratch(self.len, |solved| {
            self.whiten_into(b, solved)?;
            T::backward(&self.entries, self.capacity, solved);
            check::slice_in_range("the solution", solved)?;
            b.copy_from_slice(solved);
            Ok(())
        })
    }

    /// `A⁻¹ B`.
    pub fn solve(&self, b: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let mut solved = self.whiten(b)?;
        T::solve_lower_adjoint(self.factor(), solved.as_mut());
        check::in_range("the solution", solved.as_ref())?;
        Ok(solved)
    }

    /// `L⁻¹ B`, whose Gram matrix is `B† A⁻¹ B`.
    pub fn whiten(&self, b: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        check::matches("the number of rows of the right-hand side", self.len, b.nrows())?;
        check::fits::<T>("the solution", b.nrows(), b.ncols())?;
        check::finite("the right-hand side", b)?;
        let mut solved = b.to_owned();
        T::solve_lower((self.factor(), Conj::No), solved.as_mut());
        check::in_range("the solution", solved.as_ref())?;
        Ok(solved)
    }

    fn check_column(&self, x: &[T]) -> Result<(), InputError> {
        check::matches("the length of the column", self.len, x.len())?;
        check::finite_slice("the column", x)
    }

    /// Writes `L⁻¹ x` and returns its squared norm.
    fn whiten_into(&self, x: &[T], solved: &mut [T]) -> Result<f64, InputError> {
        self.check_column(x)?;
        solved.copy_from_slice(x);
        T::forward(&self.entries, self.capacity, solved);
        let norm = T::norm_squared(solved);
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
