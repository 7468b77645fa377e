use std::ops::Range;

use dpp_linalg::internal::Symmetry;
use dpp_linalg::{IncrementalCholesky, Spectrum, parallel};
use faer::Mat;
use rand::{Rng, RngExt};
use rand_distr::Poisson;

use crate::alias::AliasTables;
use crate::likelihood::{block, checked_diagonal};
use crate::nystrom::Nystrom;
use crate::spectral::odds;
use crate::{Error, Likelihood, SequentialDpp, greedy_map};

/// The intermediate sample has about the square of this many items, and is factored densely.
const SIZE_LIMIT: usize = 80;
const RANK_LIMIT: usize = 2048;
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
    /// The DPP of `L`.
    pub fn new(likelihood: L) -> Result<Self, Error> {
        let (rank, envelope) = Envelope::build(&likelihood, None)?;
        Ok(Self { likelihood, size: None, rank, envelope })
    }

    /// The k-DPP of `L`, for `k = size`.
    pub fn of_size(likelihood: L, size: usize) -> Result<Self, Error> {
        let (rank, envelope) = Envelope::build(&likelihood, Some(size))?;
        Ok(Self { likelihood, size: Some(size), rank, envelope })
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
        parallel::draws(seed, range, |rng| self.sample(rng))
    }
}

impl Envelope {
    /// Doubles the rank until the trace of what `αL̂` misses is at most 1, which bounds the rejection rate.
    fn build(l: &dyn Likelihood, size: Option<usize>) -> Result<(usize, Option<Self>), Error> {
        let too_diverse = Error::TooDiverse { size_limit: SIZE_LIMIT, rank_limit: RANK_LIMIT };
        let diagonal = checked_diagonal(l)?;
        let trace: f64 = diagonal.iter().sum();
        dpp_linalg::check::slice_in_range("the trace of L", &[trace])?;
        match size {
            Some(size) if size > 0 && (trace == 0.0 || size > diagonal.len()) => {
                return Err(Error::SizeAboveRank {
                    size,
                    rank: diagonal.iter().filter(|&&entry| entry > 0.0).count(),
                });
            }
            Some(size) if size > SIZE_LIMIT => return Err(too_diverse),
            _ if size == Some(0) || trace == 0.0 => return Ok((0, None)),
            _ => {}
        }
        let (mut nystrom, mut rank) = (Nystrom::empty(&diagonal), (4 * size.unwrap_or(0)).max(16));
        loop {
            nystrom = nystrom.refined(l, &diagonal, rank)?;
            let log_odds = Spectrum::new(nystrom.gram.as_ref())?.log_eigenvalues();
            let log_missed = nystrom.residuals.iter().sum::<f64>().ln();
            // A k-DPP is the same at every scale: take the one at which its size is the likeliest.
            let excess = |shift: f64, size| {
                odds::expected_size(&log_odds, shift) + (shift + log_missed).exp() - (size as f64 - 0.25)
            };
            let shift = size.map_or(0.0, |size| odds::solve_shift(|shift| excess(shift, size)));
            let captured = odds::expected_size(&log_odds, shift);
            // At this scale rounding error in `L` would itself be worth a thousandth of an item.
            let unresolved = shift + (trace * f64::EPSILON).ln() > 1e-3f64.ln();
            match size {
                Some(size) if unresolved => {
                    // Greedy selection judges each item on its own scale, so it tells low rank from steep qualities.
                    let rank = greedy_map(&l, size)?.items().len();
                    return Err(if rank < size {
                        Error::SizeAboveRank { size, rank }
                    } else {
                        Error::TooSteep { size }
                    });
                }
                None if unresolved => return Err(Error::IllConditioned),
                _ if captured > SIZE_LIMIT as f64 => return Err(too_diverse),
                _ if shift + log_missed <= 0.0 => {
                    dpp_linalg::check::slice_in_range("the inverse of L's scale", &[shift.exp()])?;
                    let (bounds, log_det) = nystrom.leverage_bounds(l, shift.exp())?;
                    let tables =
                        AliasTables::new(bounds.len(), 1, |weights| weights.copy_from_slice(&bounds));
                    let total = bounds.iter().sum();
                    let envelope =
                        Self { scale: shift.exp(), bounds, tables, total, log_constant: log_det - captured };
                    return Ok((nystrom.rank(), Some(envelope)));
                }
                _ if rank >= RANK_LIMIT => return Err(too_diverse),
                _ => rank = (2 * rank).min(RANK_LIMIT),
            }
        }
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
        if log_ratio > 1e-3 {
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
