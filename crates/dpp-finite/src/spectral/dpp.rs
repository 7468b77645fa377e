use std::sync::Arc;

use dpp_linalg::internal::{Accuracy, Eigenvectors, log_add};
use dpp_linalg::{Clipping, Scalar, check, routines};
use faer::Mat;
use rand::{Rng, RngExt};

use super::chain_rule::{self, Route};
use super::eigenbasis::Eigenbasis;
use super::odds;
use crate::{Error, KDpp, subset};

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
/// Hough, Krishnapur, Peres and Virág (2006) for the spectral method; Barthelmé, Tremblay and Amblard (2023)
/// for the rejection step.
#[derive(Clone, Debug)]
pub struct Dpp<T = f64> {
    pub(super) basis: Arc<Eigenbasis<T>>,
    /// Descending, so the eigenvectors that are always kept come first.
    pub(super) log_odds: Vec<f64>,
    pub(super) probabilities: Vec<f64>,
    pub(super) clipping: Clipping,
}

impl<T: Scalar> Dpp<T> {
    pub(super) fn assemble(
        (vectors, accuracy): (Eigenvectors<T>, Accuracy),
        log_odds: Vec<f64>,
        clipping: Clipping,
    ) -> Self {
        let probabilities = log_odds.iter().copied().map(odds::probability).collect();
        Self { basis: Arc::new(Eigenbasis::new(vectors, accuracy)), log_odds, probabilities, clipping }
    }

    /// `N`.
    pub fn item_count(&self) -> usize {
        self.basis.vectors.dim()
    }

    /// The largest size of a draw.
    pub fn rank(&self) -> usize {
        self.log_odds.len()
    }

    /// The smallest size of a draw: the number of eigenvalues of `K` that equal 1.
    pub fn least_size(&self) -> usize {
        self.log_odds.partition_point(|odds| odds.is_infinite())
    }

    /// The mean size of a draw.
    pub fn expected_size(&self) -> f64 {
        self.probabilities.iter().sum()
    }

    /// The variance of the size of a draw.
    pub fn size_variance(&self) -> f64 {
        self.log_odds.iter().map(|&odds| odds::probability(odds) * odds::probability(-odds)).sum()
    }

    /// What was removed from the kernel as rounding error, or on request.
    ///
    /// Its total bounds how many items a draw has lost on average. That is negligible unless `L` is huge: a smooth
    /// kernel times `10²⁰` has eigenvalues far above 1 that its rounded entries do not determine.
    pub fn clipping(&self) -> Clipping {
        self.clipping
    }

    /// The process conditioned on drawing exactly `size` items. It shares this one's eigenvectors.
    pub fn with_size(&self, size: usize) -> Result<KDpp<T>, Error> {
        KDpp::new(self.clone(), size)
    }

    /// The process of `α L`, for the `α` that gives this mean size. It shares this one's eigenvectors.
    pub fn with_expected_size(&self, size: f64) -> Result<Self, Error> {
        let (least, rank) = (self.least_size(), self.rank());
        check::non_negative("the expected size", size)?;
        if !(least as f64 <= size && size <= rank as f64)
            || (least < rank && (size == least as f64 || size == rank as f64))
        {
            return Err(Error::ExpectedSize { size, least, rank });
        }
        let shift = odds::solve_shift(|shift| odds::expected_size(&self.log_odds, shift) - size);
        let log_odds: Vec<f64> = self.log_odds.iter().map(|odds| odds + shift).collect();
        Ok(Self {
            probabilities: log_odds.iter().copied().map(odds::probability).collect(),
            log_odds,
            ..self.clone()
        })
    }

    #[doc(hidden)]
    pub fn sample_by<R: Rng + ?Sized>(&self, route: Option<Route>, mut rng: &mut R) -> Vec<usize> {
        let kept: Vec<usize> =
            (0..self.rank()).filter(|&j| rng.random::<f64>() < self.probabilities[j]).collect();
        chain_rule::sample(&*self.basis, &kept, route, &mut rng)
    }

    /// `ln P[X = items]`, for distinct items in any order; −∞ if they are dependent to rounding.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let normalizer: f64 = self.log_odds[self.least_size()..].iter().map(|&odds| log_add(0.0, odds)).sum();
        Ok((self.log_weight(&subset::sorted(items, self.item_count())?) - normalizer).min(0.0))
    }

    /// `P[items ⊂ X]`, for distinct items in any order.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.item_count())?;
        let rows = self.basis.vectors.weighted_rows(&items, |j| self.probabilities[j].sqrt());
        Ok(T::log_volume(rows.transpose().to_owned()).exp().min(1.0))
    }

    /// `P[i ∈ X]` for every item.
    pub fn marginals(&self) -> Vec<f64> {
        self.basis.leverages(&self.probabilities)
    }

    /// The `N × N` correlation kernel `K`.
    pub fn correlation(&self) -> Result<Mat<T>, Error> {
        self.kernel(|j| self.probabilities[j].sqrt())
    }

    /// The `N × N` likelihood kernel `L`, which exists unless `K` has an eigenvalue 1.
    pub fn likelihood(&self) -> Result<Mat<T>, Error> {
        match self.least_size() {
            0 => self.kernel(|j| (0.5 * self.log_odds[j]).exp()),
            count => Err(Error::NoLikelihood { count }),
        }
    }

    fn kernel(&self, root: impl Fn(usize) -> f64) -> Result<Mat<T>, Error> {
        check::fits::<T>("the kernel matrix", self.item_count(), self.item_count())?;
        let factor = self.basis.vectors.weighted(root);
        let kernel = routines::times_adjoint(factor.as_ref(), factor.as_ref());
        check::in_range("the kernel matrix", kernel.as_ref())?;
        Ok(kernel)
    }
}

/// The verbs that follow from `sample_by`.
macro_rules! infallible_sampler {
    ($name:ident) => {
        impl<T: Scalar> $name<T> {
            /// Draws a subset, ascending.
            pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
                self.sample_by(None, rng)
            }

            /// Makes the draws numbered by `range`, in parallel. Draw `i` uses ChaCha stream `i` of `seed`, so
            /// it is the same at any thread count and however the range is cut.
            ///
            /// # Panics
            /// Like any `Vec`, if the list cannot fit in memory. [`try_sample_many`](Self::try_sample_many)
            /// returns that as an error.
            pub fn sample_many(&self, seed: u64, range: std::ops::Range<u64>) -> Vec<Vec<usize>> {
                self.try_sample_many(seed, range).unwrap_or_else(|error| panic!("{error}"))
            }

            /// [`sample_many`](Self::sample_many) for a range that may be too long to hold.
            pub fn try_sample_many(
                &self,
                seed: u64,
                range: std::ops::Range<u64>,
            ) -> Result<Vec<Vec<usize>>, Error> {
                dpp_linalg::parallel::draws(seed, range, |rng| Ok(self.sample(rng)))
            }
        }

        impl<T: Scalar> rand::distr::Distribution<Vec<usize>> for $name<T> {
            fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
                self.sample_by(None, rng)
            }
        }
    };
}
pub(super) use infallible_sampler;
infallible_sampler!(Dpp);
