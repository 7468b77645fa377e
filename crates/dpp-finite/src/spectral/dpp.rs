use std::ops::Range;
use std::sync::Arc;

use dpp_core::float::log_add;
use dpp_core::{Sampler, Scalar, check, dense};
use dpp_linalg::{Clipping, ExtendedSpectrum};
use faer::Mat;
use rand::Rng;
use rand::distr::Distribution;

use super::chain_rule::{self, Route};
use super::eigenbasis::Eigenbasis;
use super::{NEGLIGIBLE, odds};
use crate::{Error, subset};

/// A determinantal point process on `0..N` with a Hermitian kernel:
/// `P[S] = det L_S / det(I + L)` and `P[S ⊂ X] = det K_S`.
///
/// Exact. After construction a draw of `m` items costs `O(rank + m³)`, whatever the number of items.
/// Eigenvectors and their proposal tables are finished by the first draws that need them. What counts as
/// rounding error in a kernel is [`Spectrum`](dpp_linalg::Spectrum)'s rule.
///
/// # Example
/// ```
/// use dpp_finite::{Dpp, faer::mat};
///
/// // Items 0 and 1 are the same, so no draw has both.
/// let dpp = Dpp::from_features(mat![[3.0, 0.0], [3.0, 0.0], [0.0, 3.0]].as_ref())?;
/// assert!(!dpp.sample(&mut dpp_finite::rand::rng()).starts_with(&[0, 1]));
/// assert!((dpp.marginals()[2] - 0.9).abs() < 1e-14);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// - Hough, Krishnapur, Peres and Virág, *Determinantal processes and independence* (2006).
/// - Barthelmé, Tremblay and Amblard, *A faster sampler for discrete determinantal point processes* (2022).
#[derive(Clone, Debug)]
pub struct Dpp<T = f64> {
    /// That of `L`. Its logarithms are the log-odds of keeping each eigenvector.
    pub(crate) spectrum: ExtendedSpectrum<T>,
    pub(super) basis: Arc<Eigenbasis<T>>,
    probabilities: Vec<f64>,
}

impl<T: Scalar> Dpp<T> {
    pub(crate) fn new(spectrum: ExtendedSpectrum<T>) -> Self {
        let basis = Arc::new(Eigenbasis::new(spectrum.vectors().clone()));
        Self::on_basis(spectrum, basis)
    }

    fn on_basis(spectrum: ExtendedSpectrum<T>, basis: Arc<Eigenbasis<T>>) -> Self {
        let probabilities = spectrum.log_eigenvalues().iter().copied().map(odds::probability).collect();
        Self { spectrum, basis, probabilities }
    }

    /// The number `N` of items to choose from.
    pub fn item_count(&self) -> usize {
        self.basis.vectors.dim()
    }

    /// The largest size of a draw.
    pub fn rank(&self) -> usize {
        self.probabilities.len()
    }

    /// The smallest size of a draw: the number of eigenvalues of `K` that equal 1.
    pub fn least_size(&self) -> usize {
        self.spectrum.infinite_count()
    }

    /// The mean size of a draw.
    pub fn expected_size(&self) -> f64 {
        self.probabilities.iter().sum()
    }

    /// The variance of the size of a draw.
    pub fn size_variance(&self) -> f64 {
        self.spectrum
            .log_eigenvalues()
            .iter()
            .map(|&odds| odds::probability(odds) * odds::probability(-odds))
            .sum()
    }

    /// What was removed from the kernel as rounding error, or on request.
    pub fn clipping(&self) -> Clipping {
        self.spectrum.clipping()
    }

    /// The positive eigenvalues of `K`, descending. Each is the chance that a draw keeps its eigenvector.
    pub fn correlation_eigenvalues(&self) -> &[f64] {
        &self.probabilities
    }

    /// The logarithms of the positive eigenvalues of `L`, descending; ∞ where `K` has the eigenvalue 1.
    pub fn log_likelihood_eigenvalues(&self) -> &[f64] {
        self.spectrum.log_eigenvalues()
    }

    /// The orthonormal eigenvectors that `K` and `L` share, as the columns of an `N × rank` matrix, in the order of the
    /// eigenvalues.
    pub fn eigenvectors(&self) -> Mat<T> {
        self.spectrum.vectors().to_matrix()
    }

    /// The process of `α L`, for the `α` that gives this mean size. It shares this one's eigenvectors.
    ///
    /// A size that is not strictly between the least and the largest is [`Error::ExpectedSize`], and one whose
    /// draws would depend on rounding error is [`Error::Unresolved`].
    pub fn with_expected_size(&self, size: f64) -> Result<Self, Error> {
        let least = self.least_size();
        let rank = self.rank();
        check::non_negative("the expected size", size)?;
        let is_reachable =
            if least == rank { size == rank as f64 } else { (least as f64) < size && size < rank as f64 };
        if !is_reachable {
            return Err(Error::ExpectedSize { size, least, rank });
        }

        let shift =
            odds::solve_shift(|shift| odds::expected_size(self.spectrum.log_eigenvalues(), shift) - size);
        if least < rank && !self.spectrum.is_resolved(shift, NEGLIGIBLE) {
            return Err(Error::Unresolved { size: size.ceil() as usize });
        }
        self.rescaled(shift)
    }

    pub(super) fn rescaled(&self, log_scale: f64) -> Result<Self, Error> {
        Ok(Self::on_basis(self.spectrum.rescaled(log_scale)?, Arc::clone(&self.basis)))
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample_by(None, rng)
    }

    #[doc(hidden)]
    pub fn sample_by<R: Rng + ?Sized>(&self, route: Option<Route>, mut rng: &mut R) -> Vec<usize> {
        let kept = self.choose_eigenvectors(&mut rng);
        chain_rule::sample(&self.basis, &kept, route, &mut rng)
    }

    /// The first half of a draw, which fixes its size.
    pub(crate) fn choose_eigenvectors(&self, rng: &mut (impl Rng + ?Sized)) -> Vec<usize> {
        subset::by_chances(&self.probabilities, rng)
    }

    /// The second half.
    pub(crate) fn sample_projection(&self, kept: &[usize], rng: &mut dyn Rng) -> Vec<usize> {
        chain_rule::sample(&self.basis, kept, None, rng)
    }

    /// The logarithm of the probability of drawing exactly these distinct items, in any order; −∞ if they are dependent
    /// to rounding.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let log_minor = self.spectrum.log_minor(&subset::sorted(items, self.item_count())?)?;
        Ok((log_minor - self.log_normalizer()).min(0.0))
    }

    /// `ln det(I + L)`, without the infinite eigenvalues.
    pub(crate) fn log_normalizer(&self) -> f64 {
        self.spectrum.log_eigenvalues()[self.least_size()..].iter().map(|&log| log_add(0.0, log)).sum()
    }

    /// The probability that a draw contains these distinct items.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let rows = self.correlation_factor(&subset::sorted(items, self.item_count())?);
        Ok(dpp_linalg::log_volume(rows.transpose())?.exp().min(1.0))
    }

    /// These items' rows of a matrix `F` with `K = F F†`.
    pub(crate) fn correlation_factor(&self, items: &[usize]) -> Mat<T> {
        self.spectrum.vectors().weighted_rows(items, &self.correlation_roots())
    }

    /// For every item, the probability that a draw contains it.
    pub fn marginals(&self) -> Vec<f64> {
        self.basis.marginals(&self.probabilities)
    }

    /// The `N × N` correlation kernel `K`.
    pub fn correlation(&self) -> Result<Mat<T>, Error> {
        self.kernel(&self.correlation_roots())
    }

    /// The `N × N` likelihood kernel `L`. If `K` has an eigenvalue 1 there is none, which is [`Error::NoLikelihood`].
    pub fn likelihood(&self) -> Result<Mat<T>, Error> {
        if self.least_size() > 0 {
            return Err(Error::NoLikelihood { count: self.least_size() });
        }
        self.kernel(&Vec::from_iter(self.spectrum.log_eigenvalues().iter().map(|log| (0.5 * log).exp())))
    }

    fn correlation_roots(&self) -> Vec<f64> {
        self.probabilities.iter().map(|probability| probability.sqrt()).collect()
    }

    /// The matrix on these eigenvectors whose eigenvalues have these roots.
    fn kernel(&self, roots: &[f64]) -> Result<Mat<T>, Error> {
        check::fits::<T>("the kernel matrix", self.item_count(), self.item_count())?;
        let factor = self.spectrum.vectors().weighted(roots);
        let kernel = dense::times(factor.as_ref(), factor.adjoint());
        check::in_range("the kernel matrix", kernel.as_ref())?;
        Ok(kernel)
    }
}

impl<T: Scalar> Distribution<Vec<usize>> for Dpp<T> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample_by(None, rng)
    }
}

impl<T: Scalar> Sampler for Dpp<T> {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        Ok(self.sample(rng))
    }

    fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Vec<usize>>, Error> {
        chain_rule::sample_many(&self.basis, seed, range, &|rng| self.choose_eigenvectors(rng))
    }
}
