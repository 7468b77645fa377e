//! Lazy evaluation. Gains only fall, so an old score is an upper bound, and a step refreshes only the items whose bound
//! beats the best true score.

use std::collections::BinaryHeap;

use dpp_core::check;

use super::gains::Gains;
use super::ranking::{Candidate, Ranking};
use super::{Greedy, Selection, Stop};
use crate::{Error, Likelihood, subset};

/// Stale gains are refreshed in batches that double between these sizes: most steps need a few, and some need all.
const FIRST_BATCH: usize = 4;
const LARGEST_BATCH: usize = 4096;

/// An item with its true gain, and its place in the order unless that rules it out.
#[derive(Clone, Copy)]
struct Refreshed {
    item: usize,
    gain: f64,
    candidate: Option<Candidate>,
}

pub(super) struct Search<'a> {
    options: Greedy<'a>,
    ranking: Ranking<'a>,
    /// Against the items in the window.
    gains: Gains<'a>,
    /// The items that may still be picked, by their bounds.
    bounds: BinaryHeap<Candidate>,
    /// The items that this step has taken from `bounds`.
    refreshed: Vec<Refreshed>,
    /// The items given and picked, in order.
    history: Vec<usize>,
    /// Why the search stops if no item is left.
    exhaustion: Stop,
}

impl<'a> Search<'a> {
    pub(super) fn new(options: Greedy<'a>, likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        check::non_negative("the least gain", options.min_gain)?;
        let gains = Gains::new(likelihood)?;
        let count = gains.diagonal.len();
        let mut search = Self {
            options,
            ranking: Ranking::new(&options, &gains.diagonal)?,
            gains,
            bounds: BinaryHeap::new(),
            refreshed: Vec::new(),
            history: options.given.to_vec(),
            exhaustion: Stop::RankExhausted,
        };

        let free = subset::complement(&subset::sorted(options.given, count)?, count);
        search.bounds = free.into_iter().filter_map(|item| search.first_bound(item)).collect();
        search.span_window()?;
        Ok(search)
    }

    pub(super) fn run(mut self) -> Result<Selection, Error> {
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.options.size {
            let Some(best) = self.take_best()? else {
                selection.stop = self.exhaustion;
                break;
            };

            self.return_the_others();
            self.admit(best)?;
            selection.items.push(best.item);
            selection.gains.push(best.gain);
        }
        Ok(selection)
    }

    /// An item's place in the order at this gain, unless the gain rules it out.
    fn candidate(&mut self, item: usize, gain: f64) -> Option<Candidate> {
        if self.gains.is_dependent(item, gain) && !self.ranking.is_by_relevance_alone() {
            return None;
        }
        if self.options.min_gain > 0.0 && gain <= self.options.min_gain {
            self.exhaustion = Stop::GainTooSmall;
            return None;
        }
        Some(self.ranking.candidate(item, gain))
    }

    fn first_bound(&mut self, item: usize) -> Option<Candidate> {
        self.candidate(item, self.gains.diagonal[item])
    }

    /// The next pick. Telling a gain from its noise costs a solve, so only the leader's is examined.
    fn take_best(&mut self) -> Result<Option<Refreshed>, Error> {
        let mut contenders = BinaryHeap::new();
        loop {
            let known = self.refreshed.len();
            self.refresh_above(contenders.peek().map(|&(candidate, _)| candidate))?;
            let fresh = known..self.refreshed.len();
            contenders.extend(fresh.filter_map(|place| Some((self.refreshed[place].candidate?, place))));
            let Some((leader, place)) = contenders.pop() else { return Ok(None) };

            let item = leader.item();
            if !self.gains.is_resolved(item)? {
                self.refreshed[place] = Refreshed { item, gain: 0.0, candidate: self.candidate(item, 0.0) };
            }
            if self.refreshed[place].candidate.is_some() {
                return Ok(Some(self.refreshed.swap_remove(place)));
            }
        }
    }

    /// Refreshes every item whose bound beats the best true score.
    fn refresh_above(&mut self, mut best: Option<Candidate>) -> Result<(), Error> {
        let mut batch_size = FIRST_BATCH;
        while self.bounds.peek().copied() > best {
            let mut batch = Vec::with_capacity(batch_size);
            while batch.len() < batch_size && self.bounds.peek().copied() > best {
                batch.extend(self.bounds.pop().map(Candidate::item));
            }

            for (item, gain) in self.gains.of(&batch)? {
                let candidate = self.candidate(item, gain);
                best = best.max(candidate);
                self.refreshed.push(Refreshed { item, gain, candidate });
            }
            batch_size = (2 * batch_size).min(LARGEST_BATCH);
        }
        Ok(())
    }

    /// Puts the refreshed items back. Where the window will move on, the only lasting bound on a gain is `L_ii`.
    fn return_the_others(&mut self) {
        let is_sliding = self.options.window < self.options.given.len().saturating_add(self.options.size);
        for Refreshed { item, candidate, .. } in std::mem::take(&mut self.refreshed) {
            let bound = if is_sliding { self.first_bound(item) } else { candidate };
            self.bounds.extend(bound);
        }
    }

    /// Adds a pick to the history, and moves the window over it.
    fn admit(&mut self, pick: Refreshed) -> Result<(), Error> {
        if pick.gain > 0.0 {
            self.gains.push(pick.item)?;
        }
        self.history.push(pick.item);
        if self.history.len() <= self.options.window {
            return Ok(());
        }

        let leaving = self.history[self.history.len() - self.options.window - 1];
        self.gains.span.remove(leaving)?;
        // An item that was left out as dependent may no longer be so.
        if self.gains.span.items().len() < self.options.window { self.span_window() } else { Ok(()) }
    }

    fn span_window(&mut self) -> Result<(), Error> {
        let first = self.history.len().saturating_sub(self.options.window);
        self.gains.span_afresh(&self.history[first..])
    }
}
