//! Lazy evaluation. Gains only fall, so an old score is an upper bound, and a step refreshes only the items whose bound
//! beats the best true score.

use std::ops::ControlFlow;

use dpp_core::check;

use super::bounds::Bounds;
use super::gains::Gains;
use super::limits::Limits;
use super::ranking::{Candidate, Ranking, Score};
use super::{Greedy, Selection, Stop};
use crate::{Error, Likelihood, subset};

/// Stale gains are refreshed in batches that double between these sizes: most steps need a few, and some need all.
const FIRST_BATCH: usize = 4;
const LARGEST_BATCH: usize = 4096;

/// An item's place in the order, at its true gain.
#[derive(Clone, Copy)]
struct Contender {
    candidate: Candidate,
    gain: f64,
}

pub(super) struct Search<'a> {
    options: Greedy<'a>,
    ranking: Ranking<'a>,
    limits: Limits<'a>,
    /// Against the items in the window.
    gains: Gains<'a>,
    bounds: Bounds,
    /// Where the window will move on, the only lasting bound on a gain is `L_ii`, and each step starts from those.
    lasting_bounds: Option<Bounds>,
    /// The items given and picked, in order.
    history: Vec<usize>,
    /// Why the search stops if no item has a gain to offer.
    exhaustion: Stop,
    callback: &'a mut dyn FnMut(usize) -> ControlFlow<()>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        options: Greedy<'a>,
        likelihood: &'a dyn Likelihood,
        callback: &'a mut dyn FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Self, Error> {
        check::non_negative("the least gain", options.min_gain)?;
        let gains = Gains::new(likelihood)?;
        let count = gains.diagonal.len();
        let mut search = Self {
            options,
            limits: Limits::new(&options, count)?,
            ranking: Ranking::new(&options, &gains.diagonal)?,
            gains,
            bounds: Bounds::new(Vec::new()),
            lasting_bounds: None,
            history: options.given.to_vec(),
            exhaustion: Stop::RankExhausted,
            callback,
        };

        let given = subset::sorted(options.given, count)?;
        let first_bound = |item: usize| match given.binary_search(&item) {
            Ok(_) => Score::RULED_OUT,
            Err(_) => search.score(item, search.gains.diagonal[item]),
        };
        search.bounds = Bounds::new((0..count).map(first_bound).collect());

        let is_sliding = options.window < options.given.len().saturating_add(options.size);
        search.lasting_bounds = is_sliding.then(|| search.bounds.clone());
        search.span_window()?;
        Ok(search)
    }

    pub(super) fn run(mut self) -> Result<Selection, Error> {
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.options.size {
            let Some(Contender { candidate, gain }) = self.next_pick()? else {
                selection.stop = self.why_exhausted();
                break;
            };

            self.admit(candidate.item(), gain)?;
            selection.items.push(candidate.item());
            selection.gains.push(gain);
        }
        Ok(selection)
    }

    /// An item's score at this gain.
    fn score(&mut self, item: usize, gain: f64) -> Score {
        if self.gains.is_dependent(item, gain) && !self.ranking.is_by_relevance_alone() {
            Score::RULED_OUT
        } else if self.options.min_gain > 0.0 && gain <= self.options.min_gain {
            self.exhaustion = Stop::GainTooSmall;
            Score::RULED_OUT
        } else {
            self.ranking.score(item, gain)
        }
    }

    /// Why no item can be picked.
    fn why_exhausted(&mut self) -> Stop {
        if self.exhaustion == Stop::Callback {
            return Stop::Callback;
        }

        self.history.sort_unstable();
        let left = subset::complement(&self.history, self.gains.diagonal.len());
        if left.is_empty() || left.iter().any(|&item| self.limits.allow(item)) {
            self.exhaustion
        } else if left.iter().any(|&item| self.limits.has_room_for(item)) {
            Stop::BudgetSpent
        } else {
            Stop::GroupsFull
        }
    }

    /// Telling a gain from its noise costs a solve, so only the best item's is examined.
    fn next_pick(&mut self) -> Result<Option<Contender>, Error> {
        while let Some(best) = self.best()? {
            let item = best.candidate.item();
            if self.gains.is_resolved(item)? {
                return Ok(Some(best));
            }
            if let Some(without_gain) = self.record(item, 0.0) {
                return Ok(Some(without_gain));
            }
        }
        Ok(None)
    }

    /// Refreshes items until no bound beats the best true score.
    fn best(&mut self) -> Result<Option<Contender>, Error> {
        let mut best: Option<Contender> = None;
        let mut batch_size = FIRST_BATCH;
        loop {
            let batch = match best {
                Some(best) => self.bounds.above(best.candidate, batch_size),
                None => self.bounds.leading(batch_size),
            };
            if batch.is_empty() {
                return Ok(best);
            }
            if (self.callback)(self.history.len() - self.options.given.len()).is_break() {
                self.exhaustion = Stop::Callback;
                return Ok(None);
            }

            let (allowed, barred): (Vec<usize>, Vec<usize>) =
                batch.iter().partition(|&&item| self.limits.allow(item));
            for item in barred {
                self.bounds.set(item, Score::RULED_OUT);
            }
            for (item, gain) in self.gains.of(&allowed)? {
                let contender = self.record(item, gain);
                best = std::cmp::max_by_key(best, contender, |entry| entry.map(|entry| entry.candidate));
            }
            batch_size = (2 * batch_size).min(LARGEST_BATCH);
        }
    }

    /// Takes an item's true gain as its new bound.
    fn record(&mut self, item: usize, gain: f64) -> Option<Contender> {
        let score = self.score(item, gain);
        self.bounds.set(item, score);
        Some(Contender { candidate: Candidate::new(item, score)?, gain })
    }

    /// Adds a pick to the history, and moves the window over it.
    fn admit(&mut self, item: usize, gain: f64) -> Result<(), Error> {
        self.limits.charge(item);
        self.bounds.set(item, Score::RULED_OUT);
        if let Some(lasting) = &mut self.lasting_bounds {
            lasting.set(item, Score::RULED_OUT);
            self.bounds = lasting.clone();
        }

        if gain > 0.0 {
            self.gains.push(item)?;
        }
        self.history.push(item);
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
