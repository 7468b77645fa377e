use rand::Rng;

use super::outcome::Fit;
use super::run::{self, Settings};
use crate::{Error, LowRankDpp};

/// Learns a [`LowRankDpp`] from observed sets, such as shopping baskets, with no tuning.
///
/// It maximises their likelihood under `L = D + V Vᵀ`, or with a skew part, by L-BFGS. A weak penalty draws the model
/// towards independent items, and every item keeps a positive diagonal. So any set has a chance afterwards, also one with
/// an item that was never seen.
///
/// Some sets are held back at random, and the search stops when they no longer gain. A few last steps then fit all sets.
/// Unless the sets held back clearly prefer the model to independent items, those are the result.
///
/// The likelihood has local maxima, so fits from different seeds differ a little; [`Fit::log_prob`] compares them. Time and
/// memory are linear in the items and in the sets.
///
/// # Example
/// ```
/// use dpp_finite::LowRankDpp;
///
/// // Items 0 and 1 are bought together, and so are 2 and 3.
/// let baskets: Vec<Vec<usize>> = (0..400).map(|i| [&[][..], &[0, 1], &[2, 3], &[0, 1, 2, 3]][i % 4].to_vec()).collect();
/// let fit = LowRankDpp::fitter(4, 4).nonsymmetric().fit(&baskets, &mut dpp_finite::rand::rng())?;
/// let gains = fit.model.completions(&[0])?;
/// assert!(gains[1] > 10.0 * gains[2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Gartrell, Han, Dohmatob, Gillenwater and Brunel, *Scalable learning and MAP inference for nonsymmetric determinantal
/// point processes* (2021).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Fitter(Settings);

impl LowRankDpp {
    /// Starts a fit on the items `0..item_count`, of a `V` with `rank` columns. The rank 0 gives independent items, and
    /// one above `item_count` counts as that.
    pub fn fitter(item_count: usize, rank: usize) -> Fitter {
        Fitter(Settings {
            item_count,
            rank,
            is_nonsymmetric: false,
            held_out_share: 0.1,
            penalty: 0.5,
            max_iterations: 500,
        })
    }
}

impl Fitter {
    /// Adds a skew part of the same rank, rounded up to an even one. Items can then attract each other, as they do in most
    /// baskets, but the model has no [`with_size`](LowRankDpp::with_size).
    pub fn nonsymmetric(self) -> Self {
        Self(Settings { is_nonsymmetric: true, ..self.0 })
    }

    /// Sets the share of the sets that is held back, from 0 to ½. The default is 0.1. If that is fewer than ten sets, none
    /// is held back, and the search runs until it converges.
    pub fn with_held_out_share(self, held_out_share: f64) -> Self {
        Self(Settings { held_out_share, ..self.0 })
    }

    /// Sets the strength of the penalty. The default is 0.5.
    ///
    /// The log-likelihood of all sets loses this much for each item whose rows of the factors, squared, add up to the
    /// odds with which it was seen.
    pub fn with_penalty(self, penalty: f64) -> Self {
        Self(Settings { penalty, ..self.0 })
    }

    /// Sets the budget of steps. The default is 500.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self(Settings { max_iterations, ..self.0 })
    }

    /// The number of items.
    pub fn item_count(&self) -> usize {
        self.0.item_count
    }

    /// The rank that was asked for.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// Whether the model has a skew part.
    pub fn is_nonsymmetric(&self) -> bool {
        self.0.is_nonsymmetric
    }

    /// The share of the sets that is held back.
    pub fn held_out_share(&self) -> f64 {
        self.0.held_out_share
    }

    /// The strength of the penalty.
    pub fn penalty(&self) -> f64 {
        self.0.penalty
    }

    /// The budget of steps.
    pub fn max_iterations(&self) -> usize {
        self.0.max_iterations
    }

    /// Fits at least one set. Sets may be empty, repeated or larger than the rank, and list their items in any order.
    ///
    /// A set with an item that does not exist is [`Error::SetOutOfRange`], and one with an item twice is
    /// [`Error::SetRepeats`].
    ///
    /// A [monitor](crate::monitor) sees each step, with the mean log-probability of the sets held back, or of the others
    /// while there are none. It may finish with the best model so far. A rank below 16 starts with spare columns, so an
    /// early finish loses what those had learnt.
    pub fn fit<R: Rng + ?Sized>(&self, sets: &[impl AsRef<[usize]>], mut rng: &mut R) -> Result<Fit, Error> {
        let sets: Vec<&[usize]> = sets.iter().map(AsRef::as_ref).collect();
        run::fit(&self.0, &sets, &mut rng)
    }
}
