use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dpp_linalg::{IncrementalCholesky, check, routines};

use crate::likelihood::{block, checked_diagonal};
use crate::{Error, Likelihood, subset};

/// A gain below this share of the item's own `L_ii` is rounding error.
const DEPENDENT: f64 = 1e-10;
/// A gain more negative than this share is not.
const INDEFINITE: f64 = 1e-3;
/// Scores are rounded to this many steps a unit, about `10⁻¹¹`, so that ties survive rounding error.
const TIE_STEPS: f64 = (1u64 << 36) as f64;
/// Stale gains are refreshed in batches that double between these sizes.
const BATCHES: (usize, usize) = (8, 512);

/// Picks up to `size` items one at a time, each time the one that most increases `det L_S`.
///
/// [`Greedy`] has the options.
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, faer::mat, greedy_map};
///
/// let embeddings = mat![[1.0, 0.0], [2.0, 0.1], [0.0, 1.0]];
/// assert_eq!(greedy_map(&FeatureLikelihood::new(embeddings.as_ref())?, 2)?.items(), [1, 2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn greedy_map(likelihood: &impl Likelihood, size: usize) -> Result<Selection, Error> {
    Greedy::new(size).select(likelihood)
}

/// Greedy maximisation of `det L_S`, with options. Deterministic; ties go to the lowest index.
///
/// An item's gain is its Schur complement given those picked. Gains only fall, so an old one is an upper
/// bound, and a step recomputes only the items whose bound could still win. Memory is `O(N + k²)`.
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, Greedy, faer::mat};
///
/// let embeddings = mat![[1.0, 0.0], [1.0, 0.01], [0.0, 1.0]];
/// let l = FeatureLikelihood::new(embeddings.as_ref())?.normalized();
/// let picked = Greedy::new(2).with_relevance(&[0.8, 0.9, -0.3], 0.5).select(&l)?;
/// assert_eq!(picked.items(), [1, 2]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Chen, Zhang and Zhou (2018); Hemmi, Oki, Sakaue, Fujii and Iwata (2022) for lazy evaluation.
#[derive(Clone, Copy, Debug)]
pub struct Greedy<'a> {
    size: usize,
    min_gain: f64,
    given: &'a [usize],
    window: usize,
    relevance: Option<(&'a [f64], f64)>,
}

/// What [`Greedy`] picked.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    items: Vec<usize>,
    gains: Vec<f64>,
    stop: Stop,
}

/// Why [`Greedy`] stopped.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    /// It has as many items as were asked for.
    SizeReached,
    /// No item has more than the least gain that was set.
    GainTooSmall,
    /// Every other item lies in the span of those picked, to ten digits, or there is none.
    RankExhausted,
}

impl Selection {
    /// The items in the order picked, without those given in advance.
    pub fn items(&self) -> &[usize] {
        &self.items
    }

    /// The factor by which each item multiplied the determinant.
    pub fn gains(&self) -> &[f64] {
        &self.gains
    }

    /// Why no more were picked.
    pub fn stop(&self) -> Stop {
        self.stop
    }
}

impl<'a> Greedy<'a> {
    /// Picks at most `size` items; `usize::MAX` sets no limit.
    pub fn new(size: usize) -> Self {
        Self { size, min_gain: 0.0, given: &[], window: usize::MAX, relevance: None }
    }

    /// Takes only items whose gain exceeds this. With 1, it stops when `P[S]` would no longer rise.
    pub fn with_min_gain(self, min_gain: f64) -> Self {
        Self { min_gain, ..self }
    }

    /// Continues after these items, which do not count towards the size.
    pub fn with_given(self, given: &'a [usize]) -> Self {
        Self { given, ..self }
    }

    /// Measures gains against the last `window` items only, as for a long feed. Gains can then rise again,
    /// so fewer recomputations are saved.
    pub fn with_window(self, window: usize) -> Self {
        Self { window, ..self }
    }

    /// Maximises `θ · score + (1 − θ) · ln gain` at each step, for scores of any sign and a `weight` `θ` from
    /// 0 (diversity alone) to 1 (relevance alone).
    pub fn with_relevance(self, scores: &'a [f64], weight: f64) -> Self {
        Self { relevance: Some((scores, weight)), ..self }
    }

    /// Runs the selection.
    pub fn select(&self, likelihood: &impl Likelihood) -> Result<Selection, Error> {
        Search::new(*self, likelihood)?.run()
    }
}

/// Ordered by score, then by lowest index.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
struct Candidate {
    rank: i64,
    item: Reverse<usize>,
}

struct Search<'a> {
    options: Greedy<'a>,
    likelihood: &'a dyn Likelihood,
    diagonal: Vec<f64>,
    largest: f64,
    /// The share of `L_ii` below which a gain is error. A negative gain shows that it is larger.
    noise: f64,
    below_min_gain: bool,
    /// The items in `factor`. One given in advance that depends on the others is left out.
    basis: Vec<usize>,
    factor: IncrementalCholesky,
}

impl<'a> Search<'a> {
    fn new(options: Greedy<'a>, likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        check::non_negative("the least gain", options.min_gain)?;
        if let Some((scores, weight)) = options.relevance {
            check::matches("the number of scores", likelihood.item_count(), scores.len())?;
            check::finite_slice("the list of scores", scores)?;
            check::that("the weight of relevance", weight, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
        }
        let diagonal = checked_diagonal(likelihood)?;
        let largest = routines::largest_part(routines::column(&diagonal));
        let (basis, factor) = (Vec::new(), IncrementalCholesky::new());
        Ok(Self {
            options,
            likelihood,
            diagonal,
            largest,
            noise: DEPENDENT,
            below_min_gain: false,
            basis,
            factor,
        })
    }

    fn run(mut self) -> Result<Selection, Error> {
        let free = subset::complement(
            &subset::sorted(self.options.given, self.diagonal.len())?,
            self.diagonal.len(),
        );
        let mut heap: BinaryHeap<Candidate> =
            free.iter().filter_map(|&item| self.candidate(item, self.diagonal[item])).collect();
        let mut history = Vec::new();
        self.options.given.iter().try_for_each(|&item| self.admit(item, &mut history))?;
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.options.size {
            let refreshed = self.refresh_top(&mut heap)?;
            let Some(&(item, gain, _)) =
                refreshed.iter().filter(|entry| entry.2.is_some()).max_by_key(|entry| entry.2)
            else {
                selection.stop = if self.below_min_gain { Stop::GainTooSmall } else { Stop::RankExhausted };
                break;
            };
            // Where the window will move on, the only lasting bound on a gain is `L_ii`.
            let sliding = self.options.window < self.options.given.len().saturating_add(self.options.size);
            for &(other, _, candidate) in refreshed.iter().filter(|entry| entry.0 != item) {
                heap.extend(if sliding { self.candidate(other, self.diagonal[other]) } else { candidate });
            }
            self.admit(item, &mut history)?;
            selection.items.push(item);
            selection.gains.push(gain);
        }
        Ok(selection)
    }

    /// An item's place in the order at this gain, unless the gain rules it out.
    fn candidate(&mut self, item: usize, gain: f64) -> Option<Candidate> {
        if gain <= (self.noise * self.diagonal[item]).max(f64::MIN_POSITIVE) {
            return None;
        }
        if gain <= self.options.min_gain {
            self.below_min_gain = true;
            return None;
        }
        let log_gain = (gain / self.largest).max(f64::MIN_POSITIVE).ln();
        let diversity = (log_gain * TIE_STEPS).round() / TIE_STEPS;
        let score = self
            .options
            .relevance
            .map_or(diversity, |(scores, weight)| weight * scores[item] + (1.0 - weight) * diversity);
        // The integer that orders as the float does; adding 0 joins the two zeros.
        let bits = (score + 0.0).to_bits() as i64;
        Some(Candidate { rank: bits ^ ((bits >> 63) & i64::MAX), item: Reverse(item) })
    }

    /// Takes from the heap every item whose bound beats the best true gain, and returns their true gains.
    fn refresh_top(
        &mut self,
        heap: &mut BinaryHeap<Candidate>,
    ) -> Result<Vec<(usize, f64, Option<Candidate>)>, Error> {
        let (mut refreshed, mut best, mut batch_size) = (Vec::new(), None, BATCHES.0);
        loop {
            let mut batch = Vec::with_capacity(batch_size);
            while batch.len() < batch_size && heap.peek().copied() > best {
                batch.extend(heap.pop().map(|candidate| candidate.item.0));
            }
            if batch.is_empty() {
                return Ok(refreshed);
            }
            let cross = block(self.likelihood, &self.basis, &batch)?;
            let own: Vec<f64> = batch.iter().map(|&item| self.diagonal[item]).collect();
            let gains = self.factor.schur_complements(cross.as_ref(), &own)?;
            for ((&item, &gain), own) in batch.iter().zip(&gains).zip(own) {
                if gain < -INDEFINITE * own {
                    return Err(Error::InvalidPivot { item, pivot: gain });
                }
                self.noise = self.noise.max(-2.0 * gain / own);
            }
            for (item, gain) in batch.into_iter().zip(gains) {
                let candidate = self.candidate(item, gain);
                best = best.max(candidate);
                refreshed.push((item, gain, candidate));
            }
            batch_size = (2 * batch_size).min(BATCHES.1);
        }
    }

    /// Adds an item to the history, and moves the window over it.
    fn admit(&mut self, item: usize, history: &mut Vec<usize>) -> Result<(), Error> {
        history.push(item);
        let start = history.len().saturating_sub(self.options.window);
        if start > 0 && self.basis.first() == Some(&history[start - 1]) {
            self.basis.remove(0);
            self.factor.remove(0)?;
        }
        // Usually only the new item is missing; one left out as dependent may now be independent.
        if self.basis.len() + 1 < history.len() - start && start > 0 {
            self.basis.clear();
            self.factor.truncate(0);
            return history[start..].iter().try_for_each(|&item| self.push(item));
        }
        if start < history.len() { self.push(item) } else { Ok(()) }
    }

    fn push(&mut self, item: usize) -> Result<(), Error> {
        let (cross, own) = (block(self.likelihood, &self.basis, &[item])?, self.diagonal[item]);
        if self.factor.schur_complement(cross.col_as_slice(0), own)?
            > (0.5 * DEPENDENT * own).max(f64::MIN_POSITIVE)
        {
            self.factor.push(cross.col_as_slice(0), own)?;
            self.basis.push(item);
        }
        Ok(())
    }
}
