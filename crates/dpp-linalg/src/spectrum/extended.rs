use std::sync::Arc;

use dpp_core::{Scalar, check};
use faer::MatRef;

use super::Spectrum;
use super::accuracy::Accuracy;
use super::clipping::Clipping;
use super::eigenvectors::Eigenvectors;
use super::rounding::Rounding;
use crate::Error;
use crate::qr::balance_columns;
use crate::singular::elimination::Doubt;

/// The spectrum of a Hermitian semidefinite matrix `L` some of whose eigenvalues may be infinite.
///
/// That is `t V V† + F F†` in the limit of large `t`. Every `K` with eigenvalues from 0 to 1 has such an
/// `L = K (I − K)⁻¹`, projections too, and the family is closed under Schur complements and under scaling rows. It
/// remembers how accurate its vectors are, so what is derived from it can tell a small row from rounding error.
///
/// # Example
/// ```
/// use dpp_linalg::{ExtendedSpectrum, faer::mat};
///
/// let l = ExtendedSpectrum::from_contraction(mat![[1.0, 0.0], [0.0, 0.75]].as_ref())?;
/// assert_eq!(l.infinite_count(), 1);
/// assert!((l.log_minor(&[0, 1])? - 3f64.ln()).abs() < 1e-14);
/// assert!(l.conditioned(&[], &[0])?.is_none());
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ExtendedSpectrum<T = f64> {
    pub(super) logs: Vec<f64>,
    pub(super) vectors: Eigenvectors<T>,
    pub(super) accuracy: Arc<Accuracy>,
    pub(super) rounding: Rounding,
    pub(super) clipping: Clipping,
}

impl<T: Scalar> From<Spectrum<T>> for ExtendedSpectrum<T> {
    fn from(spectrum: Spectrum<T>) -> Self {
        let Spectrum { logs, vectors, accuracy, rounding, clipping, .. } = spectrum;
        Self { logs, vectors, accuracy: Arc::new(accuracy), rounding, clipping }
    }
}

impl<T: Scalar> ExtendedSpectrum<T> {
    /// Infinite on the span of the columns, which may be dependent and of any scale, and zero beside it.
    ///
    /// Rows may be on any scales too. But where columns cancel in the large rows, a small row that is below the
    /// rounding error of that counts as 0.
    pub fn from_span(a: MatRef<'_, T>) -> Result<Self, Error> {
        check::fits::<T>("the eigenvectors", a.nrows(), a.ncols())?;
        check::finite("the matrix", a)?;
        let mut balanced = a.to_owned();
        balance_columns(&mut balanced);

        let mut span = Self::from(Spectrum::of_features(balanced.as_ref(), Doubt::Shared)?);
        span.logs.fill(f64::INFINITY);
        Ok(span)
    }

    /// The logarithms of the positive eigenvalues, descending, so the infinite ones come first.
    pub fn log_eigenvalues(&self) -> &[f64] {
        &self.logs
    }

    /// The number of infinite eigenvalues.
    pub fn infinite_count(&self) -> usize {
        self.logs.partition_point(|log| log.is_infinite())
    }

    /// The eigenvectors, in the order of the eigenvalues.
    pub fn vectors(&self) -> &Eigenvectors<T> {
        &self.vectors
    }

    /// What was removed from the matrix, and from those that it was derived from.
    pub fn clipping(&self) -> Clipping {
        self.clipping
    }

    /// The spectrum of `exp(log_factor) · L`. It shares this one's eigenvectors, and its record of clipping.
    pub fn rescaled(&self, log_factor: f64) -> Result<Self, Error> {
        check::that("the logarithm of the factor", log_factor, true, "finite")?;
        let logs: Vec<f64> = self.logs.iter().map(|log| log + log_factor).collect();
        check::slice_in_range("the logarithm of an eigenvalue", &logs[self.infinite_count()..])?;
        Ok(Self { logs, rounding: self.rounding.scaled(|_| 0.5 * log_factor), ..self.clone() })
    }
}
