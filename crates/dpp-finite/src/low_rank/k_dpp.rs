use std::sync::{Arc, OnceLock};

use dpp_core::Sampler;
use rand::Rng;
use rand::distr::Distribution;

use super::at_size::AtSize;
use super::dpp::{LowRankDpp, Rest};
use super::minor::Minor;
use super::scaled::Scaled;
use crate::{Error, subset};

/// A symmetric [`LowRankDpp`] conditioned on drawing exactly `k` items: `P[S] = det L_S / e_k(L)`.
/// [`LowRankDpp::with_size`] builds it.
///
/// Exact. `L` is scaled until the mean size is near `k`, which leaves this law alone, and draws of other sizes are
/// rejected. At that scale a draw takes at most about `3√k` tries on average, so it needs no budget.
///
/// # Example
/// ```
/// use dpp_finite::{LowRankDpp, faer::Mat};
///
/// // A small diagonal lets a draw go past the rank.
/// let phi = Mat::from_fn(1000, 3, |i, j| (i as f64 * (j + 1) as f64).sin());
/// let tens = LowRankDpp::from_features(phi.as_ref(), &[1e-6; 1000])?.with_size(10)?;
/// assert_eq!(tens.sample(&mut dpp_finite::rand::rng()).len(), 10);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LowRankKDpp {
    dpp: LowRankDpp,
    size: usize,
    /// `None` for the size 0.
    scaled: Option<Arc<Scaled>>,
    /// `ln e_k(L)`, which only probabilities need.
    log_normalizer: OnceLock<f64>,
}

impl LowRankDpp {
    /// The process conditioned on drawing exactly `size` items, which may be more than there are features.
    ///
    /// A size that no draw has is [`Error::SizeAboveRank`], and a skew part is [`Error::SkewedAtFixedSize`].
    pub fn with_size(&self, size: usize) -> Result<LowRankKDpp, Error> {
        let Rest::Symmetric(unscaled) = &self.rest else { return Err(Error::SkewedAtFixedSize) };
        let scaled = (size > 0).then(|| Scaled::for_size(&self.factors, unscaled, size)).transpose()?;
        Ok(LowRankKDpp {
            dpp: self.clone(),
            size,
            scaled: scaled.map(Arc::new),
            log_normalizer: OnceLock::new(),
        })
    }
}

impl LowRankKDpp {
    /// The number `N` of items to choose from.
    pub fn item_count(&self) -> usize {
        self.dpp.item_count()
    }

    /// The number `k` of items in every draw.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The process before its size was fixed.
    pub fn dpp(&self) -> &LowRankDpp {
        &self.dpp
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Vec<usize> {
        let Some(scaled) = &self.scaled else { return Vec::new() };
        loop {
            if let Some(items) = scaled.attempt(self.size, &mut rng) {
                return items;
            }
        }
    }

    /// The logarithm of the probability of drawing exactly these distinct items, in any order; −∞ for another size. The
    /// first call costs up to `O(√k N r²)`.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.item_count())?;
        if items.len() != self.size {
            return Ok(f64::NEG_INFINITY);
        }
        Ok((Minor::log_det(&self.dpp.factors, &items)? - self.log_normalizer()).min(0.0))
    }

    /// For every item, the probability that a draw contains it. Exact, in `O(√k N r²)`.
    pub fn marginals(&self) -> Vec<f64> {
        match &self.scaled {
            Some(scaled) => AtSize::new(scaled, self.size).marginals(),
            None => vec![0.0; self.item_count()],
        }
    }

    /// At any scale, the size has the chance `αᵏ e_k(L) / det(I + α L)`.
    fn log_normalizer(&self) -> f64 {
        let Some(scaled) = &self.scaled else { return 0.0 };
        if let Some(&known) = self.log_normalizer.get() {
            return known;
        }

        // This work uses threads, so it is not done under the lock.
        let log_total = scaled.coins.log_normalizer() + scaled.rest.log_normalizer();
        let log_chance = AtSize::new(scaled, self.size).chance().ln();
        *self.log_normalizer.get_or_init(|| log_chance + log_total - self.size as f64 * scaled.log_scale)
    }
}

impl Distribution<Vec<usize>> for LowRankKDpp {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        self.sample(rng)
    }
}

impl Sampler for LowRankKDpp {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        Ok(self.sample(rng))
    }
}
