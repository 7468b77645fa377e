//! Exact draws through a low-rank approximation `L̂` of `L`. `R = L − L̂` is what it misses.

mod axes;
pub(crate) mod costs;
mod envelope;
mod estimates;
mod landmarks;
mod leverages;
mod pilot;
mod plan;
mod pool;
mod prepared;
mod projection;
mod strata;
pub(crate) mod whole;

use dpp_core::Sampler;
use rand::Rng;

use self::costs::IntermediateRoute;
use self::plan::Plan;
use self::prepared::Prepared;
use self::whole::Origin;
use crate::likelihood::checked_diagonal;
use crate::{Error, Likelihood};

/// A DPP or k-DPP on very many items, drawn without its `N × N` matrix.
///
/// Exact. Construction builds an approximation of rank `r`, in `O(N r²)` time and `O(N + r²)` memory. A draw
/// of `k` items is proposed from it, and accepted or rejected against the true kernel: `O(r² k)`, whatever `N`. The
/// approximation affects only how often it rejects. For a smooth kernel in a few dimensions `r` is 3 to 10 times `k`.
///
/// On up to 8,192 items it decomposes the whole matrix instead, where that is cheaper or no approximation serves. On more
/// it needs `r ≤ 4096` and `k ≤ 1500`. Rough kernels and many dimensions reach that rank at some tens of items, and
/// [`Mcmc`](crate::Mcmc) serves them beyond.
///
/// # Example
/// ```
/// use dpp_finite::{IntermediateDpp, KernelLikelihood, faer::Mat, kernels::SquaredExponential};
///
/// let x = Mat::from_fn(20_000, 1, |i, _| i as f64 / 20_000.0);
/// let dpp = IntermediateDpp::of_size(KernelLikelihood::new(SquaredExponential::new(0.2)?, x.as_ref())?, 5)?;
/// assert_eq!(dpp.sample(&mut dpp_finite::rand::rng())?.len(), 5);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// - Dereziński, Calandriello and Valko, *Exact sampling of determinantal point processes with sublinear time
///   preprocessing* (2019), for small draws from rough kernels.
/// - Calandriello, Dereziński and Valko, *Sampling from a k-DPP without looking at all items* (2020), for the same.
#[derive(Clone, Debug)]
pub struct IntermediateDpp<L> {
    likelihood: L,
    size: Option<usize>,
    prepared: Prepared,
}

impl<L: Likelihood> IntermediateDpp<L> {
    /// The DPP of `L`. A kernel whose draws or rank pass the limits is [`Error::TooDiverse`].
    pub fn new(likelihood: L) -> Result<Self, Error> {
        Self::build(likelihood, None, Origin::User)
    }

    /// The k-DPP of `L`, for `k = size`. If the draws would depend on the rounding error of `L`, that is
    /// [`Error::SizeAboveRank`] or [`Error::Unresolved`].
    pub fn of_size(likelihood: L, size: usize) -> Result<Self, Error> {
        Self::build(likelihood, Some(size), Origin::User)
    }

    pub(crate) fn build(likelihood: L, size: Option<usize>, origin: Origin) -> Result<Self, Error> {
        let prepared = Plan::new(&likelihood, &checked_diagonal(&likelihood)?, size, origin)?.cheapest()?;
        Ok(Self { likelihood, size, prepared })
    }

    #[doc(hidden)]
    pub fn by_route(
        likelihood: L,
        size: Option<usize>,
        route: IntermediateRoute,
        rank: usize,
    ) -> Result<Self, Error> {
        let prepared = Plan::new(&likelihood, &checked_diagonal(&likelihood)?, size, Origin::User)?
            .forced(route, rank)?;
        Ok(Self { likelihood, size, prepared })
    }

    /// The matrix `L`, as it was given.
    pub fn likelihood(&self) -> &L {
        &self.likelihood
    }

    /// The size of every draw, if [`of_size`](Self::of_size) fixed one.
    pub fn size(&self) -> Option<usize> {
        self.size
    }

    /// The rank `r` of the approximation, or that of `L` if it was decomposed whole.
    pub fn approximation_rank(&self) -> usize {
        self.prepared.rank()
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Vec<usize>, Error> {
        self.prepared.sample(&self.likelihood, &mut rng)
    }
}

impl<L: Likelihood> Sampler for IntermediateDpp<L> {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        self.sample(rng)
    }
}
