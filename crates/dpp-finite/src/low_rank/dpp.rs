use std::sync::Arc;

use dpp_core::{Sampler, check, views};
use faer::{Mat, MatRef};
use rand::Rng;
use rand::distr::Distribution;

use super::coins::Coins;
use super::factors::{Factors, has_negative_rows};
use super::minor::Minor;
use super::skewed::Skewed;
use crate::{Dpp, Error, subset};

/// The DPP of `L = D + Z X Zᵀ`, for a diagonal `D ⪰ 0`, an `N × r` matrix `Z` and a small `X`. No `N × N` matrix is
/// formed.
///
/// The diagonal gives every set a chance, also one of more than `r` items. If `X` is symmetric, items repel each other;
/// a skew part lets them attract too. [`fitter`](Self::fitter) learns either kind from observed sets.
///
/// Exact. A draw is the union of independent items with the odds `D`, and a draw from `(I + D)^(−½) Z` with no diagonal.
/// Construction costs `O(N r²)`. A draw of `m` items then costs at most `O(r³ + m log N)` if `X` is symmetric, and
/// `O(N r²)` if it is not.
///
/// # Example
/// ```
/// use dpp_finite::{LowRankDpp, faer::mat};
///
/// // Items 0 and 1 are nearly twins, so given one the other adds little.
/// let dpp = LowRankDpp::from_features(mat![[3.0], [3.0], [0.0]].as_ref(), &[0.1, 0.1, 1.0])?;
/// let gains = dpp.completions(&[0])?;
/// assert!(gains[1] < 0.2 && gains[2] == 1.0);
/// assert_eq!(dpp.with_size(2)?.sample(&mut dpp_finite::rand::rng()).len(), 2);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Gartrell, Han, Dohmatob, Gillenwater and Brunel, *Scalable learning and MAP inference for nonsymmetric determinantal
/// point processes* (2021).
#[derive(Clone, Debug)]
pub struct LowRankDpp {
    /// `Z` and `X` as they were given, where `factors` has changed them.
    given: Option<Arc<Given>>,
    pub(super) factors: Arc<Factors>,
    coins: Arc<Coins>,
    pub(super) rest: Rest,
}

#[derive(Debug)]
struct Given {
    z: Mat<f64>,
    x: Mat<f64>,
}

/// The process that joins the independent items.
#[derive(Clone, Debug)]
pub(super) enum Rest {
    Symmetric(Dpp),
    Skewed(Arc<Skewed>),
}

impl LowRankDpp {
    /// From features, one row for each item, and a diagonal that is not negative: `L = D + Φ Φᵀ`.
    pub fn from_features(phi: MatRef<'_, f64>, diagonal: &[f64]) -> Result<Self, Error> {
        Self::new(Factors::of_features(phi, diagonal)?)
    }

    /// From `Z`, any `X` with `X + Xᵀ ⪰ 0`, and the diagonal. Another `X` is [`Error::IndefiniteCore`], unless single
    /// precision explains it.
    ///
    /// If `X` is not symmetric, the draws and marginals of an `L` with eigenvalues above some `10⁹` would keep fewer than
    /// six digits, and that is [`Error::IllConditioned`].
    ///
    /// # Example
    /// ```
    /// use dpp_finite::{LowRankDpp, faer::{Mat, mat}};
    ///
    /// // These two items come together or not at all.
    /// let skew = mat![[0.0, 1.0], [-1.0, 0.0]];
    /// let dpp = LowRankDpp::from_factors(Mat::identity(2, 2).as_ref(), skew.as_ref(), &[0.0; 2])?;
    /// assert!((dpp.log_prob(&[0, 1])?.exp() - 0.5).abs() < 1e-14);
    /// assert_eq!(dpp.log_prob(&[0])?, f64::NEG_INFINITY);
    /// # Ok::<(), dpp_finite::Error>(())
    /// ```
    pub fn from_factors(z: MatRef<'_, f64>, x: MatRef<'_, f64>, diagonal: &[f64]) -> Result<Self, Error> {
        let dpp = Self::from_nearest_factors(z, x, diagonal)?;
        if has_negative_rows(z, x) { Err(Error::IndefiniteCore) } else { Ok(dpp) }
    }

    /// The same, with `X` judged by its largest entries alone. A saved model has passed at least that.
    pub(crate) fn from_nearest_factors(
        z: MatRef<'_, f64>,
        x: MatRef<'_, f64>,
        diagonal: &[f64],
    ) -> Result<Self, Error> {
        let dpp = Self::new(Factors::new(z, x, diagonal)?)?;
        Ok(Self { given: Some(Arc::new(Given { z: z.to_owned(), x: x.to_owned() })), ..dpp })
    }

    fn new(factors: Factors) -> Result<Self, Error> {
        let coins = Coins::new(&factors.diagonal, 0.0);
        let shrunk = coins.shrink(factors.z.as_ref());
        let rest = match &factors.x {
            None => Rest::Symmetric(Dpp::from_features(shrunk.as_ref())?),
            Some(x) => Rest::Skewed(Arc::new(Skewed::new(shrunk.as_ref(), x.as_ref())?)),
        };
        Ok(Self { given: None, factors: Arc::new(factors), coins: Arc::new(coins), rest })
    }

    /// The number `N` of items to choose from.
    pub fn item_count(&self) -> usize {
        self.factors.diagonal.len()
    }

    /// The diagonal `D`.
    pub fn diagonal(&self) -> &[f64] {
        &self.factors.diagonal
    }

    /// The matrix `Z`, or `Φ`, with a row for each item.
    pub fn features(&self) -> MatRef<'_, f64> {
        self.given.as_ref().map_or(&self.factors.z, |given| &given.z).as_ref()
    }

    /// The small matrix `X`; `None` for the identity of [`from_features`](Self::from_features).
    pub fn core(&self) -> Option<MatRef<'_, f64>> {
        self.given.as_ref().map(|given| given.x.as_ref())
    }

    /// Whether `X` is symmetric, to rounding.
    pub fn is_symmetric(&self) -> bool {
        self.factors.x.is_none()
    }

    /// The mean size of a draw.
    pub fn expected_size(&self) -> f64 {
        self.marginals().iter().sum()
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Vec<usize> {
        let rest = match &self.rest {
            Rest::Symmetric(dpp) => dpp.sample(rng),
            Rest::Skewed(skewed) => skewed.sample(&mut rng),
        };
        subset::union(self.coins.sample(&mut rng), &rest)
    }

    /// The logarithm of the probability of drawing exactly these distinct items, in any order; −∞ if they are dependent
    /// to some thirteen digits. For a large set the cost is linear in its size.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let log_minor = Minor::log_det(&self.factors, &subset::sorted(items, self.item_count())?)?;
        let of_rest = match &self.rest {
            Rest::Symmetric(dpp) => dpp.log_normalizer(),
            Rest::Skewed(skewed) => skewed.log_normalizer,
        };
        Ok((log_minor - self.coins.log_normalizer() - of_rest).min(0.0))
    }

    /// The probability that a draw contains these distinct items.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.item_count())?;
        let (mut z, x) = match &self.rest {
            Rest::Symmetric(dpp) => (dpp.correlation_factor(&items), None),
            Rest::Skewed(skewed) => (views::select_rows(skewed.q.as_ref(), &items), Some(skewed.w.clone())),
        };

        // `K` is a diagonal plus a low rank too: the coins' chances, and the rest's `K` on what they miss.
        let diagonal = items.iter().map(|&item| self.coins.chance(item)).collect();
        for (mut row, &item) in z.row_iter_mut().zip(&items) {
            row *= self.coins.miss(item).sqrt();
        }
        let all: Vec<usize> = (0..items.len()).collect();
        Ok(Minor::log_det(&Factors { diagonal, z, x }, &all)?.exp().min(1.0))
    }

    /// For every item, the probability that a draw contains it.
    pub fn marginals(&self) -> Vec<f64> {
        self.coins.joined(match &self.rest {
            Rest::Symmetric(dpp) => dpp.marginals(),
            Rest::Skewed(skewed) => skewed.marginals(),
        })
    }

    /// For every item `i`, how much likelier the set `S` of these distinct items is with it than without:
    /// `det L_{S+i} / det L_S`, and 0 inside `S`. The largest names the best item to add to a basket.
    ///
    /// A set of probability 0 is [`Error::Impossible`].
    pub fn completions(&self, items: &[usize]) -> Result<Vec<f64>, Error> {
        let items = subset::sorted(items, self.item_count())?;
        let mut gains = Minor::new(&self.factors, &items)?.gains()?;
        for item in items {
            gains[item] = 0.0;
        }
        check::slice_in_range("a gain", &gains)?;
        Ok(gains)
    }
}

impl Distribution<Vec<usize>> for LowRankDpp {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample(rng)
    }
}

impl Sampler for LowRankDpp {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        Ok(self.sample(rng))
    }
}
