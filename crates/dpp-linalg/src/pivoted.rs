use dpp_core::simd::vectorized;
use dpp_core::{Scalar, check, dense, monitor, vector, views};
use faer::MatRef;

use crate::Error;

/// A partial Cholesky factorisation `A ≈ C C†` of a semidefinite matrix that is read one column at a time.
///
/// It keeps the Schur complement of every row given the pivots, at `O(n k)` for pivot number `k`. Taking
/// the largest gives a low-rank approximation; drawing in proportion is the chain rule of a projection DPP.
///
/// # Example
/// ```
/// use dpp_linalg::PivotedCholesky;
///
/// // The matrix `a_ij = 1 + i j` has rank 2.
/// let entry = |i: usize, j: usize| 1.0 + (i * j) as f64;
/// let mut chol = PivotedCholesky::new((0..50).map(|i| entry(i, i)).collect())?;
/// chol.extend(50, 1e-12, |j, column: &mut [f64]| {
///     for (i, value) in column.iter_mut().enumerate() {
///         *value = entry(i, j);
///     }
///     Ok::<(), dpp_linalg::Error>(())
/// })?;
/// assert_eq!(chol.pivots(), [49, 0]);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PivotedCholesky<T = f64> {
    columns: Vec<T>,
    residuals: Vec<f64>,
    pivots: Vec<usize>,
    largest_diagonal: f64,
}

impl<T: Scalar> PivotedCholesky<T> {
    /// Starts from the diagonal of the matrix, with no pivot.
    pub fn new(diagonal: Vec<f64>) -> Result<Self, Error> {
        let largest_diagonal = check::finite("the diagonal", views::column(&diagonal))?;
        if let Some(row) = diagonal.iter().position(|&entry| entry < 0.0) {
            return Err(Error::NotPositiveDefinite { row, pivot: diagonal[row] });
        }
        Ok(Self { columns: Vec::new(), residuals: diagonal, pivots: Vec::new(), largest_diagonal })
    }

    /// Factors a whole matrix, as far as [`extend`](Self::extend) would. It reads the diagonal and the pivots' columns.
    pub fn from_matrix(a: MatRef<'_, T>, max_rank: usize, tolerance: f64) -> Result<Self, Error> {
        let n = check::square("the matrix", a)?;
        check::fits::<f64>("the diagonal", n, 1)?;
        let mut factor = Self::new((0..n).map(|i| a[(i, i)].real_part()).collect())?;
        factor.extend(max_rank, tolerance, |j, out| {
            views::column_mut(out).copy_from(a.subcols(j, 1));
            Ok::<(), Error>(())
        })?;
        Ok(factor)
    }

    /// The rows chosen, in order.
    pub fn pivots(&self) -> &[usize] {
        &self.pivots
    }

    /// The factor `C`, with a row for each row of `A` and a column for each pivot.
    pub fn factor(&self) -> MatRef<'_, T> {
        let n = self.residuals.len();
        MatRef::from_column_major_slice(&self.columns[..n * self.pivots.len()], n, self.pivots.len())
    }

    /// The diagonal of `A − C C†`, with negative entries raised to 0.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// Takes the largest residual as the next pivot, the first among equals, until there are `max_rank`
    /// pivots or no residual exceeds `tolerance` times the largest diagonal entry.
    ///
    /// `column(j, out)` writes column `j` of `A`. After an error the pivots taken before it remain.
    pub fn extend<E: From<Error>>(
        &mut self,
        max_rank: usize,
        tolerance: f64,
        mut column: impl FnMut(usize, &mut [T]) -> Result<(), E>,
    ) -> Result<(), E> {
        check::non_negative("the tolerance", tolerance).map_err(Error::from)?;
        while self.pivots.len() < max_rank {
            let largest = vector::largest(&self.residuals);
            let noise = (self.pivots.len() + 4) as f64 * f64::EPSILON;
            if largest <= tolerance.max(noise) * self.largest_diagonal {
                break;
            }

            let pivot = self.residuals.iter().position(|&residual| residual == largest).unwrap_or_default();
            self.push(pivot, |out| column(pivot, out))?;
        }
        Ok(())
    }

    /// Takes a pivot of the caller's choice, whose column of `A` the closure writes.
    pub fn push<E: From<Error>>(
        &mut self,
        pivot: usize,
        column: impl FnOnce(&mut [T]) -> Result<(), E>,
    ) -> Result<(), E> {
        let n = self.residuals.len();
        let rank = self.pivots.len();
        check::index("pivot", pivot, n).map_err(Error::from)?;
        check::fits::<T>("the factor", n, rank + 1).map_err(Error::from)?;

        monitor::checkpoint();

        // A column that failed or was cancelled is left over at the end.
        self.columns.truncate(n * rank);
        self.columns.resize(n * (rank + 1), T::ZERO);
        column(&mut self.columns[n * rank..])?;
        Ok(self.eliminate(pivot)?)
    }

    /// Turns the column of `A` that was just written into the next column of `C`.
    fn eliminate(&mut self, pivot: usize) -> Result<(), Error> {
        let n = self.residuals.len();
        let rank = self.pivots.len();
        let residual = self.residuals[pivot];
        if residual <= 0.0 {
            return Err(Error::NotPositiveDefinite { row: pivot, pivot: residual });
        }
        let (earlier, new) = self.columns.split_at_mut(n * rank);
        check::finite_slice("the column", new)?;

        let earlier = MatRef::from_column_major_slice(earlier, n, rank);
        dense::add_product(views::column_mut(new), earlier, earlier.subrows(pivot, 1).adjoint(), -1.0);
        let scale = residual.sqrt().recip();
        check::slice_in_range("the factor", &[dense::largest_part(views::column(new)) * scale])?;

        vectorized(
            #[inline(always)]
            || {
                for (entry, residual) in new.iter_mut().zip(&mut self.residuals) {
                    *entry = entry.times(scale);
                    *residual = (*residual - entry.squared()).max(0.0);
                }
            },
        );

        // In exact arithmetic the factor is triangular in the order of the pivots.
        for &earlier in self.pivots.iter() {
            new[earlier] = T::ZERO;
        }
        self.residuals[pivot] = 0.0;
        self.pivots.push(pivot);
        Ok(())
    }
}
