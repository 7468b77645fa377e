//! `G = B K⁺ Bᵀ` for a set of points, as `Wᵀ W` with `W = L⁻¹ Bᵀ`.
//!
//! Each point is scaled to `k(x, x) = 1`, and `L` is the Cholesky factor on those that pivoting finds independent.
//! Leaving out the others can only lower `G`, so `μ` errs on the safe side.

use dpp_kernels::Kernel;
use dpp_linalg::internal::rounding;
use dpp_linalg::{PivotedCholesky, routines};
use faer::{Conj, Mat, MatRef};

use crate::singular::Singular;
use crate::{Error, Subspace};

/// A point with less of its variance left than this repeats others: its Schur complement has under five digits.
pub(crate) const REPEATED: f64 = 1e-11;

/// `k(x, x)^(−½)` for each row, and 0 where the kernel vanishes.
pub(crate) fn scales(kernel: &dyn Kernel, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
    Ok(kernel
        .diagonal(x)?
        .iter()
        .map(|&variance| if variance >= f64::MIN_POSITIVE { variance.sqrt().recip() } else { 0.0 })
        .collect())
}

/// `diag(rows) · A · diag(columns)`, with no factor for an empty list.
pub(crate) fn scaled(mut a: Mat<f64>, rows: &[f64], columns: &[f64]) -> Mat<f64> {
    for j in 0..a.ncols() {
        let (column, factor) = (a.col_as_slice_mut(j), columns.get(j).copied().unwrap_or(1.0));
        column
            .iter_mut()
            .zip(rows.iter().chain(std::iter::repeat(&1.0)))
            .for_each(|(entry, row)| *entry = *entry * row * factor);
    }
    a
}

pub(crate) struct Gramian {
    /// The independent rows, and then their points and scales, in the order of `factor`.
    pub(crate) kept: Vec<usize>,
    pub(crate) points: Mat<f64>,
    pub(crate) scales: Vec<f64>,
    pub(crate) factor: Mat<f64>,
    /// `W`.
    pub(crate) whitened: Mat<f64>,
    /// The roots of the eigenvalues of `G`, descending and padded with zeros, and its eigenvectors.
    pub(crate) singular_values: Vec<f64>,
    pub(crate) eigenvectors: Mat<f64>,
}

impl Gramian {
    pub(crate) fn new(space: &Subspace, x: MatRef<'_, f64>) -> Result<Self, Error> {
        Self::with_ridge(space, x, 0.0)
    }

    /// With a share of each `k(x, x)` added to it, as for noisy values.
    pub(crate) fn with_ridge(space: &Subspace, x: MatRef<'_, f64>, ridge: f64) -> Result<Self, Error> {
        space.check(x)?;
        let all_scales = scales(&*space.kernel, x)?;
        let mut k = scaled(space.kernel.gram(x)?, &all_scales, &all_scales);
        for i in 0..x.nrows() {
            k[(i, i)] *= 1.0 + ridge;
        }

        let chol = PivotedCholesky::from_matrix(k.as_ref(), x.nrows(), REPEATED)?;
        let kept = chol.pivots().to_vec();
        let (points, factor) = (routines::select_rows(x, &kept), routines::select_rows(chol.factor(), &kept));
        let scales: Vec<f64> = kept.iter().map(|&i| all_scales[i]).collect();
        let mut whitened = scaled(space.basis.matrix(points.as_ref())?, &scales, &[]);
        routines::solve_lower((factor.as_ref(), Conj::No), whitened.as_mut());
        dpp_linalg::check::in_range("the whitened basis", whitened.as_ref())?;

        let Singular { values: mut singular_values, vectors } =
            Singular::new(whitened.transpose(), space.dim())?;
        let resolved = singular_values.partition_point(|&value| value > rounding(kept.len()));
        singular_values[resolved..].fill(0.0);
        Ok(Self { kept, points, scales, factor, whitened, singular_values, eigenvectors: vectors })
    }

    pub(crate) fn mu(&self) -> f64 {
        self.singular_values[self.singular_values.len() - 1].recip().max(1.0)
    }

    /// Refuses points that leave `μ` infinite.
    pub(crate) fn determined(self) -> Result<Self, Error> {
        if self.mu().is_finite() {
            Ok(self)
        } else {
            Err(Error::Undetermined { distinct: self.kept.len(), dim: self.singular_values.len() })
        }
    }

    /// `K⁻¹ Bᵀ` on the scaled points, with the basis turned to the eigenvectors of `G`.
    pub(crate) fn interpolants(&self) -> Mat<f64> {
        let mut turned = routines::times(self.whitened.as_ref(), self.eigenvectors.as_ref());
        routines::solve_lower_adjoint(self.factor.as_ref(), turned.as_mut());
        turned
    }

    /// For each row of `x` the vector `w` with which it would add `w wᵀ` to `G`, in the eigenvectors of `G`: what the
    /// kernel's interpolation misses of the basis there, over the root of the kernel's Schur complement.
    pub(crate) fn increments(&self, space: &Subspace, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let own = scales(&*space.kernel, x)?;
        let mut cross = scaled(space.kernel.matrix(self.points.as_ref(), x)?, &self.scales, &own);
        routines::solve_lower((self.factor.as_ref(), Conj::No), cross.as_mut());
        let mut missed = scaled(space.basis.matrix(x)?, &own, &[]);
        routines::add_product(missed.as_mut(), cross.transpose(), self.whitened.as_ref(), -1.0);
        let inverse_root = |j| {
            Some(1.0 - routines::norm_squared(cross.col_as_slice(j)))
                .filter(|&left| left > 10.0 * REPEATED)
                .map_or(0.0, |left| left.sqrt().recip())
        };
        Ok(scaled(
            routines::times(missed.as_ref(), self.eigenvectors.as_ref()),
            &(0..x.nrows()).map(inverse_root).collect::<Vec<_>>(),
            &[],
        ))
    }
}
