//! Minoux's lazy greedy step (1978). Gains only fall, so an old score is an upper bound, and only the items whose bound
//! beats the best new score are refreshed. Where that would be many, as with equal qualities, a sweep renews all bounds
//! at once.

use dpp_core::monitor;

use super::Greedy;
use super::bounds::Bounds;
use super::dependent::NearlyDependent;
use super::gains::Gains;
use super::limits::Limits;
use super::ranking::{Candidate, Ranking, Score};
use crate::{Error, Likelihood, Stop, subset};

/// Stale gains are refreshed in batches that grow between these sizes: most steps need a few, and some need all.
const FIRST_BATCH: usize = 4;
const GROWTH: usize = 8;
const LARGEST_BATCH: usize = 16_384;
/// One in so many of the items refreshed, and at most so many, go first in the next step. The best is likely among them,
/// and until it is found the level lets far too many items pass.
const REFRESHES_PER_LEADER: usize = 8;
const MOST_LEADERS: usize = 128;
/// Coarse entries save about half of a refresh, and cost a true one for each item that they leave in doubt. They are
/// dropped once they have lost more than this many halves.
const FIRST_SAVINGS: usize = 256;
/// Fetching and ranking an item takes as long as this many of its entries of `L`.
const ITEM_ENTRIES: usize = 3;

/// An item's place in the order, at its gain.
#[derive(Clone, Copy)]
pub(super) struct Evaluated {
    pub(super) candidate: Candidate,
    pub(super) gain: f64,
}

pub(super) struct LazyGreedy<'a> {
    min_gain: f64,
    ranking: Ranking<'a>,
    pub(super) nearly_dependent: NearlyDependent,
    pub(super) limits: Limits<'a>,
    pub(super) gains: Gains<'a>,
    pub(super) bounds: Bounds,
    /// The items that were refreshed in this step, or the last.
    refreshed: Vec<Candidate>,
    /// What coarse entries have saved so far, in halves of a refresh.
    coarse_savings: usize,
    /// Why the search stops if no item has a gain to offer.
    pub(super) exhaustion: Stop,
}

impl<'a> LazyGreedy<'a> {
    pub(super) fn new(options: &Greedy<'a>, likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        let mut gains = Gains::new(likelihood)?;
        let count = gains.diagonal.len();
        // A bound would not tell a gain that is too small from none, and so not the reason to stop.
        if options.min_gain > 0.0 {
            gains.drop_coarse();
        }

        let mut lazy = Self {
            min_gain: options.min_gain,
            limits: Limits::new(options, count)?,
            ranking: Ranking::new(options, &gains.diagonal)?,
            nearly_dependent: NearlyDependent::default(),
            gains,
            bounds: Bounds::new(Vec::new()),
            refreshed: Vec::new(),
            coarse_savings: FIRST_SAVINGS,
            exhaustion: Stop::RankExhausted,
        };

        let given = subset::sorted(options.given, count)?;
        let first_bound = |item: usize| match given.binary_search(&item) {
            Err(_) if lazy.limits.is_open(item) => lazy.score(item, lazy.gains.diagonal[item]),
            _ => Score::RULED_OUT,
        };
        lazy.bounds = Bounds::new((0..count).map(first_bound).collect());
        Ok(lazy)
    }

    /// The best item at its true gain, with up to so many steps to go. `None` if there is none.
    pub(super) fn best(&mut self, steps_left: usize) -> Result<Option<Evaluated>, Error> {
        let mut best: Option<Evaluated> = None;
        let mut batch = self.recent_leaders();
        let mut batch_size = batch.len().max(FIRST_BATCH);
        if batch.is_empty() {
            self.bounds.write_leading(batch_size, &mut batch);
        }

        while !batch.is_empty() {
            monitor::checkpoint();

            if self.sweep_pays(self.refreshed.len() + batch.len(), steps_left) {
                self.sweep()?;
                best = None;
                batch_size = 1;
                self.bounds.write_leading(batch_size, &mut batch);
            }

            batch.retain(|&item| self.keep_if_allowed(item));
            if batch.len() > 1 && self.gains.has_coarse() {
                self.refresh_coarsely(&batch, &mut best)?;
            } else {
                self.refresh(&batch, &mut best)?;
            }
            self.refreshed.extend(batch.iter().filter_map(|&item| self.bounds.of(item)));

            batch_size = (GROWTH * batch_size).min(LARGEST_BATCH);
            match best {
                Some(best) => self.bounds.write_above(best.candidate, batch_size, &mut batch),
                None => self.bounds.write_leading(batch_size, &mut batch),
            }
        }
        Ok(best)
    }

    /// Whether steps that each refresh this many items would cost more than a sweep, which spares about as many steps as
    /// it covers.
    fn sweep_pays(&self, refreshes: usize, steps_left: usize) -> bool {
        let Some(unswept) = self.gains.unswept() else { return false };
        let step = refreshes * (ITEM_ENTRIES + self.gains.span.items().len());
        step * unswept.min(steps_left) > self.gains.diagonal.len() * (ITEM_ENTRIES + unswept)
    }

    fn sweep(&mut self) -> Result<(), Error> {
        let items = self.bounds.live();
        for (&item, bound) in items.iter().zip(self.gains.sweep(&items)?) {
            self.record(item, bound);
        }
        self.bounds.reorder();
        self.refreshed.clear();
        Ok(())
    }

    /// The best few of the items that the last step refreshed, which it then forgets.
    fn recent_leaders(&mut self) -> Vec<usize> {
        let count = (self.refreshed.len() / REFRESHES_PER_LEADER).min(MOST_LEADERS);
        let mut items = Vec::new();
        if count >= FIRST_BATCH {
            let (best, _, _) = self.refreshed.select_nth_unstable_by(count, |a, b| b.cmp(a));
            items.extend(best.iter().map(|best| best.item()).filter(|&item| self.bounds.of(item).is_some()));
        }
        self.refreshed.clear();
        items
    }

    fn refresh(&mut self, items: &[usize], best: &mut Option<Evaluated>) -> Result<(), Error> {
        for (&item, gain) in items.iter().zip(self.gains.of(items)?) {
            let evaluated = self.record(item, gain);
            if place(evaluated) > place(*best) {
                *best = evaluated;
            }
        }
        Ok(())
    }

    /// Bounds the gains by coarse entries. Only the leader's is then computed truly, and those that may still beat it.
    fn refresh_coarsely(&mut self, items: &[usize], best: &mut Option<Evaluated>) -> Result<(), Error> {
        let mut upper_bounds = Vec::new();
        for (&item, bound) in items.iter().zip(self.gains.bounds_of(items)?) {
            let candidate = place(self.record(item, bound));
            upper_bounds.extend(candidate.filter(|_| candidate > place(*best)));
        }
        self.coarse_savings += items.len();
        let Some(&leader) = upper_bounds.iter().max() else { return Ok(()) };
        self.refresh(&[leader.item()], best)?;

        upper_bounds.retain(|&bound| bound != leader && Some(bound) > place(*best));
        let stale: Vec<usize> = upper_bounds.iter().map(|bound| bound.item()).collect();
        self.coarse_savings = self.coarse_savings.saturating_sub(2 * stale.len());
        if self.coarse_savings == 0 {
            self.gains.drop_coarse();
        }
        self.refresh(&stale, best)
    }

    /// Rules an item out unless the limits allow it, and says whether they do.
    fn keep_if_allowed(&mut self, item: usize) -> bool {
        let is_allowed = self.limits.allow_next(item);
        if !is_allowed {
            self.bounds.set(item, Score::RULED_OUT);
        }
        is_allowed
    }

    /// Takes an item's gain as its new bound.
    pub(super) fn record(&mut self, item: usize, gain: f64) -> Option<Evaluated> {
        let score = self.score(item, gain);
        self.bounds.set(item, score);
        Some(Evaluated { candidate: Candidate::new(item, score)?, gain })
    }

    /// An item's place at this gain, however small that is beside its `L_ii`.
    pub(super) fn place_at(&self, item: usize, gain: f64) -> Option<Candidate> {
        Candidate::new(item, self.ranking.score(item, gain)).filter(|_| gain > self.min_gain)
    }

    /// Takes an item out of the search, with this bound on its gain.
    pub(super) fn set_aside(&mut self, item: usize, bound: f64) {
        self.bounds.set(item, Score::RULED_OUT);
        self.nearly_dependent.push(self.place_at(item, bound));
    }

    pub(super) fn is_by_relevance_alone(&self) -> bool {
        self.ranking.is_by_relevance_alone()
    }

    /// An item's score at this gain.
    fn score(&mut self, item: usize, gain: f64) -> Score {
        if self.gains.is_dependent(item, gain) && !self.ranking.is_by_relevance_alone() {
            self.nearly_dependent.push(self.place_at(item, 2.0 * self.gains.least_gain(item)));
            Score::RULED_OUT
        } else if self.min_gain > 0.0 && gain <= self.min_gain {
            self.exhaustion = Stop::GainTooSmall;
            Score::RULED_OUT
        } else {
            self.ranking.score(item, gain)
        }
    }
}

fn place(evaluated: Option<Evaluated>) -> Option<Candidate> {
    evaluated.map(|evaluated| evaluated.candidate)
}
