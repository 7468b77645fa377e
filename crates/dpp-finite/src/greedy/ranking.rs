//! The order in which items are preferred.

use std::cmp::Reverse;

use dpp_core::{InputError, check, vector};

use super::Greedy;

/// Scores are rounded to this many steps a unit, about `10⁻¹¹`, so that ties survive rounding error.
const TIE_STEPS: f64 = (1u64 << 36) as f64;

/// A float as the integer that orders as it does, with both zeros equal.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Score(i64);

impl Score {
    /// That of an item that cannot be picked.
    pub(super) const RULED_OUT: Self = Self(i64::MIN);

    fn new(value: f64) -> Self {
        let size = value.abs().to_bits() as i64;
        Self(if value < 0.0 { -size } else { size })
    }
}

/// Ordered by score, then by lowest index.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Candidate {
    score: Score,
    item: Reverse<usize>,
}

impl Candidate {
    pub(super) fn new(item: usize, score: Score) -> Option<Self> {
        (score != Score::RULED_OUT).then_some(Self { score, item: Reverse(item) })
    }

    pub(super) fn item(self) -> usize {
        let Reverse(item) = self.item;
        item
    }
}

pub(super) struct Ranking<'a> {
    relevance: Option<(&'a [f64], f64)>,
    costs: Option<&'a [f64]>,
    /// The largest `L_ii` and the largest cost, which make scores the same in any units.
    unit: f64,
    cost_unit: f64,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(options: &Greedy<'a>, diagonal: &[f64]) -> Result<Self, InputError> {
        if let Some((scores, weight)) = options.relevance {
            check::matches("the number of scores", diagonal.len(), scores.len())?;
            check::finite_slice("the list of scores", scores)?;
            check::that("the weight of relevance", weight, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
        }

        let costs = options.costs.map(|(costs, _)| costs);
        let cost_unit = costs.map_or(1.0, vector::largest);
        Ok(Self { relevance: options.relevance, costs, unit: vector::largest(diagonal), cost_unit })
    }

    pub(super) fn is_by_relevance_alone(&self) -> bool {
        self.relevance.is_some_and(|(_, weight)| weight == 1.0)
    }

    pub(super) fn score(&self, item: usize, gain: f64) -> Score {
        let log_cost = self.costs.map_or(0.0, |costs| finite_log(costs[item] / self.cost_unit));
        let diversity = ((finite_log(gain / self.unit) - log_cost) * TIE_STEPS).round() / TIE_STEPS;
        Score::new(match self.relevance {
            Some((scores, weight)) => weight * scores[item] + (1.0 - weight) * diversity,
            None => diversity,
        })
    }
}

/// The logarithm of a share, with 0 and `0 / 0` taken as the least positive number.
fn finite_log(share: f64) -> f64 {
    share.max(f64::MIN_POSITIVE).ln()
}
