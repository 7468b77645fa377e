use std::ops::Range;

use dpp_core::{Sampler, Scalar};
use dpp_linalg::SymmetricPolynomials;
use rand::Rng;
use rand::distr::Distribution;

use super::chain_rule::{self, Route};
use super::inclusion::inclusion_at_size;
use super::{NEGLIGIBLE, odds};
use crate::{Dpp, Error, subset};

/// A DPP conditioned on drawing exactly `k` items: `P[S] = det L_S / e_k(L)`. [`Dpp::with_size`] builds it.
///
/// Exact. After construction a draw costs `O(k log rank + k³)`, whatever the number of items.
///
/// # Example
/// ```
/// use dpp_finite::{Dpp, faer::mat};
///
/// let l = mat![[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]];
/// let pairs = Dpp::from_likelihood(l.as_ref())?.with_size(2)?;
/// assert_eq!(pairs.sample(&mut dpp_finite::rand::rng()).len(), 2);
/// assert!((pairs.log_prob(&[1, 2])?.exp() - 6.0 / 11.0).abs() < 1e-14);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Kulesza and Taskar, *Determinantal point processes for machine learning* (2012).
#[derive(Clone, Debug)]
pub struct KDpp<T = f64> {
    dpp: Dpp<T>,
    size: usize,
    /// Chooses among the eigenvectors that are not always kept.
    choice: SymmetricPolynomials,
}

impl<T: Scalar> Dpp<T> {
    /// The process conditioned on drawing exactly `size` items. It shares this one's eigenvectors.
    ///
    /// A size that no draw has is [`Error::SizeAboveRank`] or [`Error::SizeBelowLeast`]. One whose draws would depend on
    /// the rounding error of `L` is [`Error::Unresolved`].
    pub fn with_size(&self, size: usize) -> Result<KDpp<T>, Error> {
        self.resolved_at_size(size).map(|(k_dpp, _)| k_dpp)
    }

    /// The same, with the `ln α` at which this is the likeliest size of a draw from `α L`.
    pub(super) fn resolved_at_size(&self, size: usize) -> Result<(KDpp<T>, f64), Error> {
        let k_dpp = KDpp::new(self, size)?;
        let mean = odds::likeliest_mean(size);
        let log_scale =
            odds::solve_shift(|shift| odds::expected_size(self.spectrum.log_eigenvalues(), shift) - mean);
        if self.spectrum.is_resolved(log_scale, NEGLIGIBLE) {
            Ok((k_dpp, log_scale))
        } else {
            Err(Error::Unresolved { size })
        }
    }
}

impl<T: Scalar> KDpp<T> {
    /// With no regard to rounding error.
    pub(crate) fn new(dpp: &Dpp<T>, size: usize) -> Result<Self, Error> {
        let least = dpp.least_size();
        if size > dpp.rank() {
            return Err(Error::SizeAboveRank { size, rank: dpp.rank() });
        }
        if size < least {
            return Err(Error::SizeBelowLeast { size, least });
        }

        let choice = SymmetricPolynomials::from_logs(&dpp.spectrum.log_eigenvalues()[least..], size - least)?;
        Ok(Self { dpp: dpp.clone(), size, choice })
    }

    /// The number `N` of items to choose from.
    pub fn item_count(&self) -> usize {
        self.dpp.item_count()
    }

    /// The number `k` of items in every draw.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The process before its size was fixed.
    pub fn dpp(&self) -> &Dpp<T> {
        &self.dpp
    }

    /// The process given that its draw contains `include` and avoids `exclude`. The size counts `include`.
    pub fn condition(&self, include: &[usize], exclude: &[usize]) -> Result<Self, Error> {
        self.dpp.conditioned(include, exclude)?.with_size(self.size)
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample_by(None, rng)
    }

    #[doc(hidden)]
    pub fn sample_by<R: Rng + ?Sized>(&self, route: Option<Route>, mut rng: &mut R) -> Vec<usize> {
        let kept = self.choose_eigenvectors(rng);
        chain_rule::sample(&self.dpp.basis, &kept, route, &mut rng)
    }

    /// The first half of a draw.
    fn choose_eigenvectors(&self, rng: &mut (impl Rng + ?Sized)) -> Vec<usize> {
        let sure = self.dpp.least_size();
        let chosen = self.choice.sample(rng).into_iter().map(|j| sure + j);
        (0..sure).chain(chosen).collect()
    }

    /// The logarithm of the probability of drawing exactly these distinct items, in any order; −∞ for another size.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.item_count())?;
        if items.len() != self.size {
            return Ok(f64::NEG_INFINITY);
        }
        Ok((self.dpp.spectrum.log_minor(&items)? - self.choice.log_value()).min(0.0))
    }

    /// For every item, the probability that a draw contains it. Exact, in `O(rank (k + N))`.
    pub fn marginals(&self) -> Vec<f64> {
        self.dpp.basis.marginals(&[vec![1.0; self.dpp.least_size()], self.choice.marginals()].concat())
    }

    /// The probability that a draw contains these distinct items.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.item_count())?;
        if items.len() >= self.size {
            return Ok(self.log_prob(&items)?.exp());
        }
        Ok(inclusion_at_size(&self.dpp.spectrum, &items, self.size))
    }
}

impl<T: Scalar> Distribution<Vec<usize>> for KDpp<T> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample_by(None, rng)
    }
}

impl<T: Scalar> Sampler for KDpp<T> {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        Ok(self.sample(rng))
    }

    fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Vec<usize>>, Error> {
        chain_rule::sample_many(&self.dpp.basis, seed, range, &|rng| self.choose_eigenvectors(rng))
    }
}
