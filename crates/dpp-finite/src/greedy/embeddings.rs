//! Which search serves a selection of embeddings.

use dpp_core::monitor::Task;

use super::limits::Limits;
use super::nearest::NearestSearch;
use super::{Greedy, Selection, Stop};
use crate::{Error, FeatureLikelihood, Likelihood};

/// Gains are exact up to this many items given and picked. They also are up to the second number, while its square times
/// the number of rows is at most this, which takes about a second.
const EXACT: [usize; 2] = [256, 2048];
const EXACT_WORK: f64 = 2e10;

impl Greedy<'_> {
    /// `l` is the likelihood of [`select`](crate::select). Scores are taken as they are.
    pub(crate) fn of_embeddings(&self, l: &FeatureLikelihood<'_>) -> Result<Selection, Error> {
        let count = l.item_count();
        let options = Self { size: self.size.min(count), ..*self };
        let task = Task::new("picks", Some(options.size));
        let report = |picks| task.step(picks, None);

        let mut held = options.given.len().saturating_add(options.size);
        if held > EXACT[0] {
            held = options.given.len() + Limits::new(&options, count)?.most_picks().min(options.size);
        }
        let is_short = held <= EXACT[0] || self.window < held || self.min_gain != 0.0;
        if self.relevance.is_some_and(|(_, weight)| weight == 1.0) {
            return if is_short { options.by_better_rule(l, &report) } else { options.by_scores(count) };
        }

        let twins = l.twins()?;
        let apart = Greedy { twins: &twins, ..options };
        let distinct = if is_short || (held <= EXACT[1] && count as f64 * (held as f64).powi(2) <= EXACT_WORK)
        {
            apart.by_better_rule(l, &report)?
        } else {
            apart.by_either_rule(|options| {
                let mut search = NearestSearch::new(options, l)?;
                Ok((search.run(&report), search.limits.has_bound))
            })?
        };
        if twins.is_empty() || distinct.stop != Stop::RankExhausted || self.min_gain > 0.0 {
            return Ok(distinct);
        }

        let given = [options.given, &distinct.items].concat();
        let rest = Greedy { size: options.size - distinct.items.len(), given: &given, ..options }
            .among_twins(&twins, l.ridge())?;
        Ok(Selection {
            items: [distinct.items, rest.items].concat(),
            gains: [distinct.gains, rest.gains].concat(),
            stop: rest.stop,
        })
    }
}
