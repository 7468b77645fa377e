//! `G = B K⁺ Bᵀ` for a set of points, as `Wᵀ W` with `W = L⁻¹ Bᵀ`.
//!
//! `K` includes the noise. Each point is scaled to a diagonal of 1, and `L` is the Cholesky factor on those that
//! pivoting finds independent. Leaving out the others can only lower `G`, so `μ` errs on the safe side.

use dpp_core::float::rounding;
use dpp_core::{check, dense, vector, views};
use dpp_linalg::{IncrementalCholesky, PivotedCholesky};
use faer::{Mat, MatRef};

use crate::distinct::Distinct;
use crate::scaling::{scale, scale_both, scale_rows, scales};
use crate::singular::Singular;
use crate::{Error, Subspace};

/// A point with less of its variance left than this repeats others: its Schur complement has under five digits.
pub(crate) const REPEATED: f64 = 1e-11;
/// A point is offered as new only with this much left, so that the next factorisation surely keeps it.
const CLEARLY_NEW: f64 = 10.0 * REPEATED;
/// Noise of this share of each variance keeps every pivot far from rounding error.
const NOISY: f64 = 1e-8;

/// The independent rows of `K`, and their factor. Noise leaves none to drop, so the far quicker blocked factor serves.
fn factor(k: MatRef<'_, f64>, is_noisy: bool) -> Result<(Vec<usize>, Mat<f64>), Error> {
    if is_noisy && let Ok(whole) = IncrementalCholesky::from_matrix(k) {
        return Ok(((0..k.nrows()).collect(), whole.factor().to_owned()));
    }
    let pivoted = PivotedCholesky::from_matrix(k, k.nrows(), REPEATED)?;
    Ok((pivoted.pivots().to_vec(), views::select_rows(pivoted.factor(), pivoted.pivots())))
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
    /// The largest share of a point's variance that is not noise, or 1 if none has any. `G` is small in proportion.
    pub(crate) signal: f64,
}

impl Gramian {
    pub(crate) fn new(space: &Subspace, x: MatRef<'_, f64>) -> Result<Self, Error> {
        Self::with_ridge(space, x, 0.0)
    }

    /// With a share of each diagonal entry of `K` added to it.
    pub(crate) fn with_ridge(space: &Subspace, x: MatRef<'_, f64>, ridge: f64) -> Result<Self, Error> {
        space.domain.check(x)?;
        Self::of(space, x, &vec![space.noise; x.nrows()], ridge)
    }

    /// The same `G` from the different points alone: the mean of `m` values has the noise `λ / m`.
    pub(crate) fn merged(space: &Subspace, distinct: &Distinct) -> Result<Self, Error> {
        let noise: Vec<f64> = distinct.copies.iter().map(|rows| space.noise / rows.len() as f64).collect();
        Self::of(space, distinct.points.as_ref(), &noise, 0.0)
    }

    fn of(space: &Subspace, x: MatRef<'_, f64>, noise: &[f64], ridge: f64) -> Result<Self, Error> {
        let variances = space.kernel.diagonal(x)?;
        let all_scales: Vec<f64> =
            variances.iter().zip(noise).map(|(own, noise)| scale(own + noise)).collect();
        let mut k = scale_both(space.kernel.gram(x)?, &all_scales, &all_scales);

        let mut signal = 0.0f64;
        for (i, scale) in all_scales.iter().enumerate() {
            signal = signal.max(k[(i, i)]);
            k[(i, i)] = (k[(i, i)] + noise[i] * scale * scale) * (1.0 + ridge);
        }
        let signal = if signal > 0.0 { signal } else { 1.0 };

        let is_noisy = noise.iter().zip(&all_scales).all(|(noise, scale)| noise * scale * scale > NOISY);
        let (kept, factor) = factor(k.as_ref(), is_noisy)?;
        let points = views::select_rows(x, &kept);
        let scales: Vec<f64> = kept.iter().map(|&i| all_scales[i]).collect();
        let mut whitened = scale_rows(space.basis.matrix(points.as_ref())?, &scales);
        dense::solve_lower(factor.as_ref(), whitened.as_mut());
        check::in_range("the whitened basis", whitened.as_ref())?;

        let Singular { values: mut singular_values, vectors } =
            Singular::new(whitened.transpose(), space.dim())?;
        let resolved = singular_values.partition_point(|&value| value > rounding(kept.len()) * signal.sqrt());
        singular_values[resolved..].fill(0.0);
        Ok(Self { kept, points, scales, factor, whitened, singular_values, eigenvectors: vectors, signal })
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
        let mut turned = dense::times(self.whitened.as_ref(), self.eigenvectors.as_ref());
        dense::solve_upper(self.factor.transpose(), turned.as_mut());
        turned
    }

    /// For each row of `x` the vector `w` with which it would add `w wᵀ` to `G`, in the eigenvectors of `G`: what the
    /// kernel's interpolation misses of the basis there, over the root of the kernel's Schur complement.
    pub(crate) fn increments(&self, space: &Subspace, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let own = scales(&*space.kernel, space.noise, x)?;
        let mut cross = scale_both(space.kernel.matrix(self.points.as_ref(), x)?, &self.scales, &own);
        dense::solve_lower(self.factor.as_ref(), cross.as_mut());

        let mut missed = scale_rows(space.basis.matrix(x)?, &own);
        dense::add_product(missed.as_mut(), cross.transpose(), self.whitened.as_ref(), -1.0);

        let inverse_root = |j| {
            let left = 1.0 - vector::norm_squared(cross.col_as_slice(j));
            if left > CLEARLY_NEW { left.sqrt().recip() } else { 0.0 }
        };
        let inverse_roots: Vec<f64> = (0..x.nrows()).map(inverse_root).collect();
        Ok(scale_rows(dense::times(missed.as_ref(), self.eigenvectors.as_ref()), &inverse_roots))
    }

    /// `G⁻¹ B K⁻¹`, from the values at the kept points to coefficients.
    pub(crate) fn fitting_operator(&self) -> Mat<f64> {
        let inverses: Vec<f64> = self.singular_values.iter().map(|value| value.powi(-2)).collect();
        dense::times(
            self.eigenvectors.as_ref(),
            scale_both(self.interpolants(), &self.scales, &inverses).transpose(),
        )
    }
}
