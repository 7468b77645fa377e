//! The steps of a selection, and the window that follows them.

use std::ops::ControlFlow;

use dpp_core::check;
use dpp_linalg::Pivot;

use super::bounds::Bounds;
use super::dependent::NearlyDependent;
use super::lazy::LazyGreedy;
use super::ranking::Score;
use super::{Greedy, Selection, Stop};
use crate::{Error, Likelihood};

/// It is told the number of picks before each step, and a break ends the search.
pub(crate) type Report<'a> = &'a dyn Fn(usize) -> ControlFlow<()>;

pub(super) struct Pick {
    pub(super) item: usize,
    pub(super) gain: f64,
    /// `None` for an item in the span, which only relevance alone picks.
    pub(super) pivot: Option<Pivot>,
}

pub(super) struct Search<'a> {
    pub(super) options: Greedy<'a>,
    /// Its gains are against the items in the window.
    pub(super) lazy: LazyGreedy<'a>,
    /// Where the window will move on, the only lasting bound on a gain is `L_ii`, and each step starts from those.
    lasting_bounds: Option<Bounds>,
    /// The items given and picked, in order.
    pub(super) history: Vec<usize>,
    /// Those of them that the span leaves out as dependent.
    pub(super) left_out: Vec<usize>,
    /// The items that were set aside for the noise in their gains, which need not be small.
    pub(super) noisy: Vec<usize>,
}

impl<'a> Search<'a> {
    pub(super) fn new(options: Greedy<'a>, likelihood: &'a dyn Likelihood) -> Result<Self, Error> {
        check::non_negative("the least gain", options.min_gain)?;
        let lazy = LazyGreedy::new(&options, likelihood)?;
        let is_sliding = options.window < options.given.len().saturating_add(options.size);
        let lasting_bounds = is_sliding.then(|| lazy.bounds.clone());

        let history = options.given.to_vec();
        let mut search =
            Self { options, lazy, lasting_bounds, history, left_out: Vec::new(), noisy: Vec::new() };
        search.span_window()?;

        // A sweep would also weigh gains that the limits forbid, and could then give a wrong reason to stop.
        if !is_sliding && options.min_gain == 0.0 {
            search.lazy.gains.allow_sweeps(options.size.saturating_sub(1));
        }
        Ok(search)
    }

    pub(super) fn run(&mut self, report: Report<'_>) -> Result<Selection, Error> {
        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.options.size {
            if report(selection.items.len()).is_break() {
                selection.stop = Stop::Callback;
                break;
            }
            let Some(Pick { item, gain, pivot }) = self.next_pick()? else {
                selection.stop = self.lazy.limits.why_none(&self.history, self.lazy.exhaustion);
                break;
            };

            self.admit(item, pivot)?;
            selection.items.push(item);
            selection.gains.push(gain);
        }
        Ok(selection)
    }

    fn next_pick(&mut self) -> Result<Option<Pick>, Error> {
        let best = self.best_independent()?;
        if best.is_none() && self.is_rank_spent()? {
            return Ok(None);
        }
        self.against_nearly_dependent(best)
    }

    /// Telling a gain from its noise costs a solve, so only the best item's is examined.
    fn best_independent(&mut self) -> Result<Option<Pick>, Error> {
        let pick_count = self.history.len() - self.options.given.len();
        let steps_left = self.options.size - pick_count;
        while let Some(best) = self.lazy.best(steps_left)? {
            let item = best.candidate.item();
            if let Some(pivot) = self.lazy.gains.resolved(item)? {
                return Ok(Some(Pick { item, gain: best.gain, pivot: Some(pivot) }));
            }
            if !self.lazy.is_by_relevance_alone() {
                self.lazy.set_aside(item, self.lazy.gains.diagonal[item]);
                self.noisy.push(item);
            } else if self.lazy.record(item, 0.0).is_some() {
                return Ok(Some(Pick { item, gain: 0.0, pivot: None }));
            }
        }
        Ok(None)
    }

    /// Adds a pick to the history, and moves the window over it.
    fn admit(&mut self, item: usize, pivot: Option<Pivot>) -> Result<(), Error> {
        self.lazy.limits.charge(item);
        self.lazy.bounds.set(item, Score::RULED_OUT);
        if let Some(lasting) = &mut self.lasting_bounds {
            lasting.set(item, Score::RULED_OUT);
            self.lazy.bounds = lasting.clone();
            self.lazy.nearly_dependent = NearlyDependent::default();
            self.noisy.clear();
        }

        if let Some(pivot) = pivot {
            self.lazy.gains.push(item, pivot)?;
        }
        self.noisy.retain(|&other| other != item);
        self.history.push(item);
        if self.history.len() <= self.options.window {
            return Ok(());
        }

        let leaving = self.history[self.history.len() - self.options.window - 1];
        self.lazy.gains.span.remove(leaving)?;
        // An item that was left out as dependent may no longer be so.
        if self.lazy.gains.span.items().len() < self.options.window { self.span_window() } else { Ok(()) }
    }

    fn span_window(&mut self) -> Result<(), Error> {
        let first = self.history.len().saturating_sub(self.options.window);
        self.left_out = self.lazy.gains.span_afresh(&self.history[first..])?;
        if !self.lazy.is_by_relevance_alone() {
            for &item in &self.left_out {
                self.lazy.set_aside(item, self.lazy.gains.diagonal[item]);
            }
        }
        Ok(())
    }
}
