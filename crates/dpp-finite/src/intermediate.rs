use std::ops::Range;

use dpp_core::{check, streams};
use dpp_linalg::{IncrementalCholesky, Spectrum};
use faer::Mat;
use rand::{Rng, RngExt};
use rand_distr::Poisson;

use crate::alias::AliasTables;
use crate::elimination::Symmetry;
use crate::likelihood::{block, checked_diagonal};
use crate::nystrom::Nystrom;
use crate::spectral::odds;
use crate::{Error, Likelihood, SequentialDpp, greedy_map};

/// The intermediate sample has about the square of this many items, and is factored densely.
const SIZE_LIMIT: usize = 80;
/// The approximation starts at this rank, or at this many times the size, and doubles up to the limit, where its square
/// matrices take seconds to decompose.
const FIRST_RANK: usize = 16;
const RANK_PER_ITEM: usize = 4;
const RANK_LIMIT: usize = 2048;
/// The number of items that rounding error in `L` may be worth, and the excess over 1 that it may give a chance.
const NEGLIGIBLE: f64 = 1e-3;
/// A proposal succeeds with chance about `1 / (10 √k)` or more, so this many all fail with chance below `e⁻¹⁰⁰`.
const BUDGET: usize = 20_000;

/// A DPP or k-DPP on very many items, drawn without its `N × N` matrix.
///
/// Exact. Construction builds an approximation of rank `r`, in `O(N r²)` time and `O(N + r²)` memory. A draw
/// of about `k` items takes some `k²` independent ones, accepts or rejects them against the true kernel, and
/// draws a DPP among them: `O(k⁶)`, whatever `N`. The approximation affects only how often it rejects.
///
/// It suits draws of tens of items from a kernel whose spectrum decays. The limits are `k ≤ 80` and `r ≤ 2048`.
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
/// Dereziński, Calandriello and Valko (2019); Calandriello, Dereziński and Valko (2020).
#[derive(Clone, Debug)]
pub struct IntermediateDpp<L> {
    likelihood: L,
    size: Option<usize>,
    rank: usize,
    /// `None` when every draw is empty.
    envelope: Option<Envelope>,
}

/// With `L̂` the approximation and `α` the scale: bounds `l_i` on the marginals, their sum `s`, and
/// `ln det(I + αL̂) − tr αL̂(I + αL̂)⁻¹`.
#[derive(Clone, Debug)]
struct Envelope {
    scale: f64,
    bounds: Vec<f64>,
    tables: AliasTables,
    total: f64,
    log_constant: f64,
}

impl<L: Likelihood> IntermediateDpp<L> {
    /// The DPP of `L`. A kernel whose draws or rank pass the limits is [`Error::TooDiverse`].
    pub fn new(likelihood: L) -> Result<Self, Error> {
        let (rank, envelope) = Envelope::build(&likelihood, None)?;
        Ok(Self { likelihood, size: None, rank, envelope })
    }

    /// The k-DPP of `L`, for `k = size`.
    pub fn of_size(likelihood: L, size: usize) -> Result<Self, Error> {
        let (rank, envelope) = Envelope::build(&likelihood, Some(size))?;
        Ok(Self { likelihood, size: Some(size), rank, envelope })
    }

    /// The matrix `L`, as it was given.
    pub fn likelihood(&self) -> &L {
        &self.likelihood
    }

    /// The size of every draw, if [`of_size`](Self::of_size) fixed one.
    pub fn size(&self) -> Option<usize> {
        self.size
    }

    /// The rank `r` of the approximation.
    pub fn approximation_rank(&self) -> usize {
        self.rank
    }

    /// Draws a subset, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Vec<usize>, Error> {
        let Some(envelope) = &self.envelope else { return Ok(Vec::new()) };
        for _ in 0..BUDGET {
            if let Some(items) = envelope.attempt(&self.likelihood, rng)?
                && self.size.is_none_or(|size| size == items.len())
            {
                return Ok(items);
            }
        }
        Err(Error::BudgetSpent { proposals: BUDGET })
    }

    /// Makes the draws numbered by `range`, in parallel, as [`Dpp::sample_many`](crate::Dpp::sample_many) does.
    pub fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Vec<usize>>, Error> {
        streams::draws(seed, range, |rng| self.sample(rng))
    }
}

impl Envelope {
    /// Doubles the rank until the trace of what `αL̂` misses is at most 1, which bounds the rejection rate.
    fn build(l: &dyn Likelihood, size: Option<usize>) -> Result<(usize, Option<Self>), Error> {
        let too_diverse = Error::TooDiverse { size_limit: SIZE_LIMIT, rank_limit: RANK_LIMIT };
        let diagonal = checked_diagonal(l)?;
        let trace: f64 = diagonal.iter().sum();
        check::slice_in_range("the trace of L", &[trace])?;

        let wanted = size.unwrap_or(0);
        if wanted > 0 && (trace == 0.0 || wanted > diagonal.len()) {
            let rank = diagonal.iter().filter(|&&entry| entry > 0.0).count();
            return Err(Error::SizeAboveRank { size: wanted, rank });
        }
        if wanted > SIZE_LIMIT {
            return Err(too_diverse);
        }
        if size == Some(0) || trace == 0.0 {
            return Ok((0, None));
        }

        let mut nystrom = Nystrom::empty(&diagonal);
        let mut rank = FIRST_RANK.max(RANK_PER_ITEM * wanted);
        loop {
            nystrom = nystrom.refined(l, &diagonal, rank)?;
            let log_odds = Spectrum::new(nystrom.gram.as_ref())?.log_eigenvalues();
            let log_missed = nystrom.residuals.iter().sum::<f64>().ln();
            let log_scale = size.map_or(0.0, |size| likeliest_scale(&log_odds, log_missed, size));
            let captured = odds::expected_size(&log_odds, log_scale);

            if log_scale + (trace * f64::EPSILON).ln() > NEGLIGIBLE.ln() {
                return Err(why_unresolved(l, size)?);
            }
            if captured > SIZE_LIMIT as f64 {
                return Err(too_diverse);
            }
            if log_scale + log_missed <= 0.0 {
                return Ok((nystrom.rank(), Some(Self::new(l, &nystrom, log_scale.exp(), captured)?)));
            }
            if rank >= RANK_LIMIT {
                return Err(too_diverse);
            }
            rank = (2 * rank).min(RANK_LIMIT);
        }
    }

    /// `captured` is the expected size of a draw from `αL̂`.
    fn new(l: &dyn Likelihood, nystrom: &Nystrom, scale: f64, captured: f64) -> Result<Self, Error> {
        check::slice_in_range("the inverse of L's scale", &[scale])?;
        let (bounds, log_det) = nystrom.leverage_bounds(l, scale)?;
        let tables = AliasTables::new(bounds.len(), 1, |weights| weights.copy_from_slice(&bounds));
        Ok(Self { scale, total: bounds.iter().sum(), bounds, tables, log_constant: log_det - captured })
    }

    /// Draws `t ~ Poisson(ρ s e^(1/ρ))` items by their bounds, and sets `L̃_ij = α L_ij / (ρ √(l_i l_j))`.
    /// Weighting by `det(I + L̃)` and drawing the DPP of `L̃` gives the DPP of `αL`. Since `ln det` is concave,
    /// `ln det(I + L̃)` is at most `t/ρ` plus the envelope's constant.
    fn attempt<R: Rng + ?Sized>(&self, l: &dyn Likelihood, rng: &mut R) -> Result<Option<Vec<usize>>, Error> {
        let oversampling = self.total.max(1.0);
        let mean = oversampling * self.total * oversampling.recip().exp();
        let count = Poisson::new(mean).map_or(0, |law| rng.sample(law) as usize);
        let pool: Vec<usize> =
            (0..count).map(|_| self.tables.table(0).pick(rng.random(), rng.random())).collect();

        let weights: Vec<f64> =
            pool.iter().map(|&item| self.scale.sqrt() / (oversampling * self.bounds[item]).sqrt()).collect();
        let entries = block(l, &pool, &pool)?;
        let shifted =
            Mat::from_fn(count, count, |i, j| weights[i] * entries[(i, j)] * weights[j] + f64::from(i == j));
        let factor = IncrementalCholesky::from_matrix(shifted.as_ref())?;

        let log_ratio = factor.log_det() - count as f64 / oversampling - self.log_constant;
        if log_ratio > NEGLIGIBLE {
            return Err(Error::InvalidProbability { value: log_ratio.exp() });
        }
        if rng.random::<f64>() >= log_ratio.exp() {
            return Ok(None);
        }

        // `(I + L̃)⁻¹` is the correlation kernel of the items left out.
        let inverse = factor.solve(Mat::identity(count, count).as_ref())?;
        let left_out = SequentialDpp::new(Symmetry::Hermitian, inverse)?.sample(rng)?;
        let mut items: Vec<usize> =
            crate::subset::complement(&left_out, count).into_iter().map(|index| pool[index]).collect();
        items.sort_unstable();

        // Two copies of an item have determinant 0, up to rounding.
        Ok(items.is_sorted_by(|a, b| a < b).then_some(items))
    }
}

/// `ln α`. A k-DPP is the same at every scale, so this takes the one at which its size is the likeliest: where the mean
/// size is a quarter below it.
fn likeliest_scale(log_odds: &[f64], log_missed: f64, size: usize) -> f64 {
    let mean = size as f64 - 0.25;
    odds::solve_shift(|shift| odds::expected_size(log_odds, shift) + (shift + log_missed).exp() - mean)
}

/// The error for a kernel that would have to be scaled until its rounding error counts.
fn why_unresolved(l: &dyn Likelihood, size: Option<usize>) -> Result<Error, Error> {
    let Some(size) = size else { return Ok(Error::IllConditioned) };

    // Greedy selection judges each item on its own scale, so it tells low rank from steep qualities.
    let rank = greedy_map(&l, size)?.items().len();
    Ok(if rank < size { Error::SizeAboveRank { size, rank } } else { Error::TooSteep { size } })
}
