//! `L` before the size of a draw is chosen.

use std::sync::OnceLock;

use dpp_core::Scalar;
use dpp_kernels::Kernel;
use dpp_linalg::{ExtendedSpectrum, Spectrum};
use faer::MatRef;

use super::NEGLIGIBLE;
use crate::{Dpp, Error, KDpp};

/// A decomposed likelihood kernel `L`, before the size of a draw is chosen.
///
/// A k-DPP is the same at every scale of `L`, and a [`Dpp`] is not. A smooth kernel times `10²⁰` has no `Dpp`: its draws
/// would reach the eigenvalues that are lost to rounding. It still has k-DPPs of small sizes, and this type leads to them.
/// Each method is that of `Dpp` with the same name, without its [`Error::UnresolvedScale`].
///
/// # Example
/// ```
/// use dpp_finite::{LEnsemble, faer::Mat, kernels::SquaredExponential};
///
/// let x = Mat::from_fn(24, 1, |i, _| i as f64 / 23.0);
/// let l = LEnsemble::from_kernel(&SquaredExponential::new(0.5)?, x.as_ref())?.with_qualities(&[1e10; 24])?;
/// assert!(l.dpp().is_err());
/// assert_eq!(l.with_size(3)?.sample(&mut dpp_finite::rand::rng()).len(), 3);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LEnsemble<T = f64> {
    /// Its law may be wrong, so no user sees it unchecked.
    pub(crate) unchecked: Dpp<T>,
    is_resolved: OnceLock<bool>,
}

impl<T: Scalar> From<Dpp<T>> for LEnsemble<T> {
    fn from(dpp: Dpp<T>) -> Self {
        Self { unchecked: dpp, is_resolved: OnceLock::new() }
    }
}

impl LEnsemble<f64> {
    /// As [`Dpp::from_kernel`].
    pub fn from_kernel(kernel: &(impl Kernel + ?Sized), x: MatRef<'_, f64>) -> Result<Self, Error> {
        Self::from_likelihood(kernel.gram(x)?.as_ref())
    }
}

impl<T: Scalar> LEnsemble<T> {
    pub(crate) fn new(spectrum: impl Into<ExtendedSpectrum<T>>) -> Self {
        Dpp::new(spectrum.into()).into()
    }

    /// As [`Dpp::from_likelihood`].
    pub fn from_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::new(Spectrum::new(l)?))
    }

    /// As [`Dpp::from_likelihood_eigenpairs`].
    pub fn from_likelihood_eigenpairs(
        eigenvalues: &[f64],
        eigenvectors: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        Ok(Self::new(Spectrum::from_eigenpairs(eigenvalues, eigenvectors)?))
    }

    /// As [`Dpp::from_extended_likelihood`].
    pub fn from_extended_likelihood(l: MatRef<'_, T>, v: MatRef<'_, T>) -> Result<Self, Error> {
        match ExtendedSpectrum::beside_span(l, v).map_err(Error::from) {
            Err(Error::Eigenvalue { eigenvalue }) => Err(Error::IndefiniteBesideSpan { eigenvalue }),
            spectrum => Ok(Self::new(spectrum?)),
        }
    }

    /// As [`Dpp::nearest_to_likelihood`].
    pub fn nearest_to_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        Ok(Self::new(Spectrum::nearest(l)?))
    }

    /// The number `N` of items to choose from.
    pub fn item_count(&self) -> usize {
        self.unchecked.item_count()
    }

    /// The DPP of `L` at its own scale. If its draws would depend on rounding error, that is [`Error::UnresolvedScale`].
    pub fn dpp(&self) -> Result<&Dpp<T>, Error> {
        // The test may use threads, so it is not done under the lock.
        let known = self.is_resolved.get().copied();
        let is_resolved = known.unwrap_or_else(|| self.unchecked.spectrum.is_resolved(0.0, NEGLIGIBLE));
        if *self.is_resolved.get_or_init(|| is_resolved) {
            Ok(&self.unchecked)
        } else {
            Err(Error::UnresolvedScale)
        }
    }

    pub(super) fn into_dpp(self) -> Result<Dpp<T>, Error> {
        self.dpp()?;
        Ok(self.unchecked)
    }

    /// As [`Dpp::with_size`]. If `L` has no DPP at its own scale, [`KDpp::dpp`] is that of a smaller multiple.
    pub fn with_size(&self, size: usize) -> Result<KDpp<T>, Error> {
        let (k_dpp, log_scale) = self.unchecked.resolved_at_size(size)?;
        if self.dpp().is_ok() { Ok(k_dpp) } else { KDpp::new(&self.unchecked.rescaled(log_scale)?, size) }
    }

    /// As [`Dpp::with_expected_size`].
    pub fn with_expected_size(&self, size: f64) -> Result<Dpp<T>, Error> {
        self.unchecked.with_expected_size(size)
    }

    /// As [`Dpp::condition`].
    pub fn condition(&self, include: &[usize], exclude: &[usize]) -> Result<Self, Error> {
        self.unchecked.conditioned(include, exclude)
    }

    /// As [`Dpp::with_qualities`].
    pub fn with_qualities(&self, qualities: &[f64]) -> Result<Self, Error> {
        self.unchecked.scaled(qualities)
    }
}
