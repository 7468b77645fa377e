//! What candidate rows would add to a factor, without adding them.

use dpp_core::float::nan_as_infinity;
use dpp_core::simd::with_scratch;
use dpp_core::{Scalar, check, dense, vector};
use faer::{Mat, MatRef};

use super::pivot::{Pivot, precision_at, weighted_square};
use super::{IncrementalCholesky, sweep};
use crate::Error;

impl<T: Scalar> IncrementalCholesky<T> {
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
            Ok(self.judge(solved, diagonal))
        })
    }

    /// As [`pivot`](Self::pivot), for a caller that already holds `L⁻¹ cross`.
    pub fn pivot_whitened(&self, whitened: &[T], diagonal: f64) -> Result<Pivot, Error> {
        check::that("the diagonal entry", diagonal, true, "finite")?;
        self.check_column(whitened)?;
        with_scratch(self.len, |spare| {
            spare.copy_from_slice(whitened);
            Ok(self.judge(spare, diagonal))
        })
    }

    /// The pivot of a row, from `L⁻¹ cross`, which it spends.
    pub(super) fn judge(&self, whitened: &mut [T], diagonal: f64) -> Pivot {
        let value = diagonal - vector::norm_squared(whitened);
        sweep::backward(&self.entries, self.capacity, whitened);
        let amplified = weighted_square(whitened, &self.roots);
        let sensitivity = diagonal.abs() + nan_as_infinity(amplified);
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
            .map(|(j, entry)| entry - vector::norm_squared(solved.col_as_slice(j)))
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
        dense::add_lower(complement.as_mut(), solved.as_ref(), solved.adjoint(), -1.0);
        dense::mirror_lower(complement.as_mut());
        check::in_range("the Schur complement", complement.as_ref())?;
        Ok(complement)
    }
}
