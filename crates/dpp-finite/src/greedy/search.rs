//! Lazy evaluation: a heap of upper bounds on the scores, refreshed only at its top.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dpp_linalg::internal::SINGLE_PRECISION;
use dpp_linalg::{check, routines};

use super::span::Span;
use super::{Greedy, Selection, Stop};
use crate::likelihood::checked_diagonal;
use crate::{Error, Likelihood, subset};

/// An item whose gain is below this share of its own `L_ii` lies in the span.
const DEPENDENT: f64 = 1e-10;
/// A gain may be negative by this share in a kernel that is merely rounded.
const INDEFINITE: f64 = 1e-3;
/// Scores are rounded to this many steps a unit, about `10⁻¹¹`, so that ties survive rounding error.
const TIE_STEPS: f64 = (1u64 << 36) as f64;
/// Stale gains are refreshed in batches that double between these sizes.
const BATCHES: (usize, usize) = (4, 4096);

/// Ordered by score, then by lowest index.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
struct Candidate {
    rank: i64,
    item: Reverse<usize>,
}

/// An item with its gain given all that is in the window, and its place in the order unless that rules it out.
#[derive(Clone, Copy)]
struct Refreshed {
    item: usize,
    gain: f64,
    candidate: Option<Candidate>,
}

pub(super) struct Search<'a> {
    options: Greedy<'a>,
    diagonal: Vec<f64>,
    largest: f64,
    /// How wrong the entries of `L` are at least, as negative gains have shown.
    precision: f64,
    below_min_gain: bool,
    /// The items given and picked, in order.
    history: Vec<usize>,
    /// The items in the window, less any that depend on the others.
    span: Span<'a>,
}

impl<'a> Search<'a> {
    pub(super) fn new(options: Greedy<'a>, likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        check::non_negative("the least gain", options.min_gain)?;
        if let Some((scores, weight)) = options.relevance {
            check::matches("the number of scores", likelihood.item_count(), scores.len())?;
            check::finite_slice("the list of scores", scores)?;
            check::that("the weight of relevance", weight, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
        }
        let diagonal = checked_diagonal(likelihood)?;
        Ok(Self {
            options,
            largest: routines::largest(&diagonal),
            diagonal,
            precision: 0.0,
            below_min_gain: false,
            history: options.given.to_vec(),
            span: Span::new(likelihood)?,
        })
    }

    pub(super) fn run(mut self) -> Result<Selection, Error> {
        let count = self.diagonal.len();
        let free = subset::complement(&subset::sorted(self.options.given, count)?, count);
        let mut heap: BinaryHeap<Candidate> =
            free.iter().filter_map(|&item| self.candidate(item, self.diagonal[item])).collect();
        self.span_window()?;

        // Where the window will move on, the only lasting bound on a gain is `L_ii`.
        let sliding = self.options.window < self.options.given.len().saturating_add(self.options.size);
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.options.size {
            let mut refreshed = Vec::new();
            let Some(best) = self.take_best(&mut heap, &mut refreshed)? else {
                selection.stop = if self.below_min_gain { Stop::GainTooSmall } else { Stop::RankExhausted };
                break;
            };

            for Refreshed { item, candidate, .. } in refreshed {
                heap.extend(if sliding { self.candidate(item, self.diagonal[item]) } else { candidate });
            }
            self.admit(best)?;
            selection.items.push(best.item);
            selection.gains.push(best.gain);
        }
        Ok(selection)
    }

    /// An item's place in the order at this gain, unless the gain rules it out.
    fn candidate(&mut self, item: usize, gain: f64) -> Option<Candidate> {
        let by_relevance_alone = self.options.relevance.is_some_and(|(_, weight)| weight == 1.0);
        if self.is_dependent(item, gain) && !by_relevance_alone {
            return None;
        }
        if self.options.min_gain > 0.0 && gain <= self.options.min_gain {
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

    fn is_dependent(&self, item: usize, gain: f64) -> bool {
        gain <= (DEPENDENT * self.diagonal[item]).max(f64::MIN_POSITIVE)
    }

    /// The next pick. The other items that were taken from the heap on the way are left in `refreshed`.
    fn take_best(
        &mut self,
        heap: &mut BinaryHeap<Candidate>,
        refreshed: &mut Vec<Refreshed>,
    ) -> Result<Option<Refreshed>, Error> {
        // Telling a gain from its noise costs a solve, so only the leader's is examined.
        let mut contenders = BinaryHeap::new();
        loop {
            let known = refreshed.len();
            self.refresh_top(heap, contenders.peek().map(|&(candidate, _)| candidate), refreshed)?;
            contenders.extend(
                (known..refreshed.len()).filter_map(|place| Some((refreshed[place].candidate?, place))),
            );
            let Some((_, place)) = contenders.pop() else { return Ok(None) };

            let leader = &mut refreshed[place];
            if self.resolved_gain(leader.item)? == 0.0 {
                leader.gain = 0.0;
                leader.candidate = self.candidate(leader.item, 0.0);
            }
            if leader.candidate.is_some() {
                return Ok(Some(refreshed.swap_remove(place)));
            }
        }
    }

    /// Takes from the heap every item whose bound beats the best true gain, and adds their true gains to `refreshed`.
    fn refresh_top(
        &mut self,
        heap: &mut BinaryHeap<Candidate>,
        mut best: Option<Candidate>,
        refreshed: &mut Vec<Refreshed>,
    ) -> Result<(), Error> {
        let mut batch_size = BATCHES.0;
        loop {
            let mut batch = Vec::with_capacity(batch_size);
            while batch.len() < batch_size && heap.peek().copied() > best {
                batch.extend(heap.pop().map(|candidate| candidate.item.0));
            }
            if batch.is_empty() {
                return Ok(());
            }

            for (item, gain) in self.gains(&batch)? {
                if gain < -DEPENDENT * self.diagonal[item] {
                    self.explain_negative_gain(item)?;
                }
                let candidate = self.candidate(item, gain);
                best = best.max(candidate);
                refreshed.push(Refreshed { item, gain, candidate });
            }
            batch_size = (2 * batch_size).min(BATCHES.1);
        }
    }

    /// Each item with its gain, in some order.
    fn gains(&mut self, items: &[usize]) -> Result<Vec<(usize, f64)>, Error> {
        let mut gains = Vec::with_capacity(items.len());
        self.span.whiten(items, |item, whitened| {
            gains.push((item, self.diagonal[item] - routines::norm_squared(whitened)))
        })?;
        Ok(gains)
    }

    /// Learns the precision of the entries from a negative gain, or refuses a kernel that rounding does not explain.
    fn explain_negative_gain(&mut self, item: usize) -> Result<(), Error> {
        let own = self.diagonal[item];
        let pivot = self.span.pivot(item, own)?;
        if pivot.value < -(INDEFINITE * own).max(SINGLE_PRECISION * pivot.sensitivity) {
            return Err(Error::InvalidPivot { item, pivot: pivot.value });
        }
        self.precision = self.precision.max(-2.0 * pivot.value / pivot.sensitivity);
        Ok(())
    }

    /// An item's gain, or 0 if it lies in the span or cannot be told from doing so.
    fn resolved_gain(&mut self, item: usize) -> Result<f64, Error> {
        let pivot = self.span.pivot(item, self.diagonal[item])?;
        let is_resolved = pivot.is_positive() && pivot.value > self.precision * pivot.sensitivity;
        Ok(if is_resolved && !self.is_dependent(item, pivot.value) { pivot.value } else { 0.0 })
    }

    /// Adds a pick to the history, and moves the window over it.
    fn admit(&mut self, Refreshed { item, gain, .. }: Refreshed) -> Result<(), Error> {
        if gain > 0.0 {
            self.span.push(item, self.diagonal[item])?;
        }
        self.history.push(item);
        let Some(leaving) = self.history.len().checked_sub(self.options.window.saturating_add(1)) else {
            return Ok(());
        };

        self.span.remove(self.history[leaving])?;
        // An item that was left out as dependent may no longer be so.
        if self.span.items().len() < self.options.window { self.span_window() } else { Ok(()) }
    }

    /// Spans the items in the window afresh, each time taking one with nearly the largest share of itself left. In
    /// their own order, close items would come first and spend the digits.
    fn span_window(&mut self) -> Result<(), Error> {
        if !self.span.items().is_empty() {
            self.span.clear();
        }

        // Shares only fall, so old ones are bounds. They are not negative, and so order as their bits do.
        let window = &self.history[self.history.len().saturating_sub(self.options.window)..];
        let mut waiting: BinaryHeap<_> = window.iter().map(|&item| (1f64.to_bits(), Reverse(item))).collect();
        while let Some((_, Reverse(item))) = waiting.pop() {
            let gain = self.gains(&[item])?[0].1;
            if self.is_dependent(item, gain) {
                continue;
            }

            let share = gain / self.diagonal[item];
            if waiting.peek().is_some_and(|&(bound, _)| share < 0.5 * f64::from_bits(bound)) {
                waiting.push((share.to_bits(), Reverse(item)));
            } else if self.resolved_gain(item)? > 0.0 {
                self.span.push(item, self.diagonal[item])?;
            }
        }
        Ok(())
    }
}
