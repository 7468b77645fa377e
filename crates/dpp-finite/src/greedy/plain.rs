//! Selections that need no factor: by scores alone, among twins, and by gains that a model gives.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dpp_core::check;
use dpp_core::monitor::Task;

use super::limits::Limits;
use super::ranking::{Candidate, Ranking};
use super::search::Report;
use super::{Greedy, Selection, Stop};
use crate::{Error, LowRankDpp, subset};

impl Greedy<'_> {
    /// Completes the [given](Self::with_given) set under a learnt model, each time by the item with the best
    /// [`completions`](LowRankDpp::completions). Under a skew part gains can rise, so each pick takes `O(N r²)`.
    ///
    /// # Example
    /// ```
    /// use dpp_finite::{Greedy, LowRankDpp, faer::mat};
    ///
    /// // Items 0 and 2 attract each other.
    /// let (z, x) = (mat![[1.0, 0.0], [0.0, 0.0], [0.0, 1.0]], mat![[0.0, 1.0], [-1.0, 0.0]]);
    /// let model = LowRankDpp::from_factors(z.as_ref(), x.as_ref(), &[0.1, 0.5, 0.1])?;
    /// assert_eq!(Greedy::new(1).with_given(&[0]).complete(&model)?.items(), [2]);
    /// assert_eq!(Greedy::new(1).with_given(&[0]).with_excluded(&[2]).complete(&model)?.items(), [1]);
    /// # Ok::<(), dpp_finite::Error>(())
    /// ```
    pub fn complete(&self, model: &LowRankDpp) -> Result<Selection, Error> {
        check::non_negative("the least gain", self.min_gain)?;
        let task = Task::new("picks", Some(self.size.min(model.item_count())));
        self.by_either_rule(|options| options.by_completions(model, &|picks| task.step(picks, None)))
    }

    /// Also says whether the budget kept out a pick.
    fn by_completions(&self, model: &LowRankDpp, report: Report<'_>) -> Result<(Selection, bool), Error> {
        let count = model.item_count();
        let ranking = Ranking::new(self, &model.completions(&[])?)?;
        let mut limits = Limits::new(self, count)?;
        let mut left = subset::complement(&subset::sorted(self.given, count)?, count);
        let mut history = self.given.to_vec();

        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.size {
            if report(selection.items.len()).is_break() {
                selection.stop = Stop::Callback;
                break;
            }
            let gains = model.completions(&history[history.len().saturating_sub(self.window)..])?;
            let worthy = left.iter().filter(|&&item| gains[item] > self.min_gain);
            let mut order = BinaryHeap::from_iter(
                worthy.filter_map(|&item| Candidate::new(item, ranking.score(item, gains[item]))),
            );
            let Some(item) =
                std::iter::from_fn(|| order.pop()).map(Candidate::item).find(|&item| limits.allow_next(item))
            else {
                let for_gains = if self.min_gain > 0.0 { Stop::GainTooSmall } else { Stop::RankExhausted };
                selection.stop = limits.why_none(&history, for_gains);
                break;
            };

            limits.charge(item);
            left.retain(|&other| other != item);
            history.push(item);
            selection.items.push(item);
            selection.gains.push(gains[item]);
        }
        Ok((selection, limits.has_bound))
    }

    /// The best scores that the limits allow, with no gains.
    pub(super) fn by_scores(&self, count: usize) -> Result<Selection, Error> {
        let mut selection = self.in_queues(count, |_| 0, |_| 1.0)?;
        selection.gains.clear();
        Ok(selection)
    }

    /// Picks among twins of the given items. A twin of `m` others has the gain `ridge · (1 + 1 / m)`.
    pub(super) fn among_twins(&self, twins: &[usize], ridge: f64) -> Result<Selection, Error> {
        self.in_queues(twins.len(), |item| twins[item], |held| ridge * (1.0 + (held.max(1) as f64).recip()))
    }

    /// The items of a class have one gain, which depends only on how many of it are held. So each class is a queue.
    fn in_queues(
        &self,
        count: usize,
        class: impl Fn(usize) -> usize,
        gain: impl Fn(usize) -> f64,
    ) -> Result<Selection, Error> {
        let ranking = Ranking::new(self, &vec![1.0; count])?;
        let mut limits = Limits::new(self, count)?;
        let mut queues = subset::complement(&subset::sorted(self.given, count)?, count);
        queues.sort_by_cached_key(|&item| (class(item), Reverse(ranking.score(item, 1.0))));

        let mut held = vec![0; count];
        for &item in self.given {
            held[class(item)] += 1;
        }
        let head = |place: usize, held: &[usize]| {
            let item = queues[place];
            Candidate::new(item, ranking.score(item, gain(held[class(item)]))).zip(Some(place))
        };
        let is_first = |place: usize| {
            place == 0 || place == queues.len() || class(queues[place - 1]) != class(queues[place])
        };
        let mut heads = BinaryHeap::from_iter(
            (0..queues.len()).filter(|&place| is_first(place)).filter_map(|place| head(place, &held)),
        );

        let mut selection = Selection { items: Vec::new(), gains: Vec::new(), stop: Stop::SizeReached };
        while selection.items.len() < self.size {
            let Some((_, place)) = heads.pop() else {
                selection.stop =
                    limits.why_none(&[self.given, &selection.items].concat(), Stop::RankExhausted);
                break;
            };
            let item = queues[place];
            if limits.allow(item) {
                limits.charge(item);
                selection.items.push(item);
                selection.gains.push(gain(held[class(item)]));
                held[class(item)] += 1;
            }
            if !is_first(place + 1) {
                heads.extend(head(place + 1, &held));
            }
        }
        Ok(selection)
    }
}
