//! The order in which items are preferred.

use std::cmp::Reverse;

use dpp_core::{InputError, check, vector};

use super::Greedy;

/// Gains are compared to this many bits, or about eleven digits, so that ties survive rounding error.
const TIE_BITS: u32 = 36;
/// Adding this and taking it away rounds a logarithm as finely.
const TIE_SHIFT: f64 = (3u64 << (f64::MANTISSA_DIGITS - 2 - TIE_BITS)) as f64;

/// A float as the integer that orders as it does, with both zeros equal.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Score(i64);

impl Score {
    /// That of an item that cannot be picked.
    pub(super) const RULED_OUT: Self = Self(i64::MIN);
    /// That of an item that has not been scored.
    pub(super) const UNBOUNDED: Self = Self(i64::MAX);

    fn new(value: f64) -> Self {
        let size = value.abs().to_bits() as i64;
        Self(if value < 0.0 { -size } else { size })
    }

    /// That of a positive number, rounded. It takes no logarithm, which would be much of the work on a small input.
    fn rounded(value: f64) -> Self {
        const DROPPED: u32 = f64::MANTISSA_DIGITS - 1 - TIE_BITS;
        Self((value.to_bits() as i64 + (1 << (DROPPED - 1))) >> DROPPED)
    }

    #[inline(always)]
    pub(super) fn best(scores: &[Self]) -> Self {
        Self(scores.iter().fold(i64::MIN, |best, &Self(score)| best.max(score)))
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

    /// A bit for each of up to 64 items from `first` on, which is set if it beats this one at its score.
    #[inline(always)]
    pub(super) fn beaten_by(self, first: usize, scores: &[Score]) -> u64 {
        let Score(level) = self.score;
        let mut marks = 0;
        for (bit, &Score(score)) in scores.iter().enumerate() {
            let wins_ties = first + bit < self.item();
            marks |= u64::from(score > level - i64::from(wins_ties)) << bit;
        }
        marks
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
            check_scores(scores)?;
            check::that("the weight of relevance", weight, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
        }

        let costs = options.costs.filter(|_| options.is_per_cost).map(|(costs, _)| costs);
        let cost_unit = costs.map_or(1.0, vector::largest);
        Ok(Self { relevance: options.relevance, costs, unit: vector::largest(diagonal), cost_unit })
    }

    pub(super) fn is_by_relevance_alone(&self) -> bool {
        self.relevance.is_some_and(|(_, weight)| weight == 1.0)
    }

    #[inline]
    pub(super) fn score(&self, item: usize, gain: f64) -> Score {
        let mut worth = positive(gain / self.unit);
        if let Some(costs) = self.costs {
            worth /= positive(costs[item] / self.cost_unit);
        }

        match self.relevance {
            Some((scores, weight)) if weight > 0.0 => {
                let diversity = worth.ln() + TIE_SHIFT - TIE_SHIFT;
                Score::new(weight * scores[item] + (1.0 - weight) * diversity)
            }
            _ => Score::rounded(worth),
        }
    }
}

/// Each is finite or −∞.
pub(crate) fn check_scores(scores: &[f64]) -> Result<(), InputError> {
    match scores.iter().position(|&score| !(score < f64::INFINITY)) {
        Some(row) => Err(InputError::NotFinite { what: "the list of scores", row, column: 0 }),
        None => Ok(()),
    }
}

/// A share, with 0 and `0 / 0` taken as the least positive number.
fn positive(share: f64) -> f64 {
    share.max(f64::MIN_POSITIVE)
}
