//! The two rules under a budget. The most gain is right while the budget does not bind, and the most gain for its cost
//! once it does, unless one dear item is worth all the cheap ones (Khuller, Moss and Naor, *The budgeted maximum
//! coverage problem*, 1999). So both are run.

use super::search::{Report, Search};
use super::{Greedy, Selection, Stop};
use crate::{Error, Likelihood};

/// Logarithms this close are equal to rounding.
const TIED: f64 = 1e-9;
/// Sets are compared at the scale of `L` at which the weakest pick of either multiplies the determinant by this.
const WEAKEST_GAIN: f64 = 10.0;

impl Greedy<'_> {
    pub(crate) fn by_better_rule(
        &self,
        likelihood: &dyn Likelihood,
        report: Report<'_>,
    ) -> Result<Selection, Error> {
        self.by_either_rule(|options| {
            if let Some(found) = options.eagerly(likelihood, report)? {
                return Ok(found);
            }
            let mut search = Search::new(options, likelihood)?;
            Ok((search.run(report)?, search.lazy.limits.has_bound))
        })
    }

    /// `search` gives a selection, and whether the budget kept out a pick.
    pub(super) fn by_either_rule(
        &self,
        search: impl Fn(Self) -> Result<(Selection, bool), Error>,
    ) -> Result<Selection, Error> {
        let (by_gain, was_held) = search(*self)?;
        let is_by_scores = self.relevance.is_some_and(|(_, weight)| weight == 1.0);
        if !was_held || by_gain.stop == Stop::Callback || is_by_scores {
            return Ok(by_gain);
        }

        let (by_ratio, _) = search(Self { is_per_cost: true, ..*self })?;
        let is_better = by_ratio.stop == Stop::Callback || self.prefers(&by_ratio, &by_gain);
        Ok(if is_better { by_ratio } else { by_gain })
    }

    /// Sets compare by their determinants. Between two sizes that would depend on the units of `L`, and gains below 1
    /// would favour the smaller set. So the scale is one at which every pick helps.
    fn prefers(&self, first: &Selection, second: &Selection) -> bool {
        let logs_of = |picks: &Selection| -> Vec<f64> {
            picks.items.iter().zip(&picks.gains).map(|(&item, &gain)| self.log_worth(item, gain)).collect()
        };
        let [first, second] = [first, second].map(logs_of);

        let weakest = first.iter().chain(&second).copied().fold(f64::INFINITY, f64::min);
        let log_det = |logs: &[f64]| logs.iter().map(|log| log - weakest + WEAKEST_GAIN.ln()).sum::<f64>();
        log_det(&first) > log_det(&second) + TIED
    }

    /// The logarithm of a pick's gain, with its score as a squared quality.
    fn log_worth(&self, item: usize, gain: f64) -> f64 {
        gain.ln() + self.relevance.map_or(0.0, |(scores, weight)| weight / (1.0 - weight) * scores[item])
    }
}
