//! The order in which items are preferred.

use std::cmp::Reverse;

use dpp_core::{InputError, check, vector};

use super::Greedy;

/// Scores are rounded to this many steps a unit, about `10⁻¹¹`, so that ties survive rounding error.
const TIE_STEPS: f64 = (1u64 << 36) as f64;

/// Ordered by score, then by lowest index.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Candidate {
    score: i64,
    item: Reverse<usize>,
}

impl Candidate {
    pub(super) fn item(self) -> usize {
        let Reverse(item) = self.item;
        item
    }
}

pub(super) struct Ranking<'a> {
    relevance: Option<(&'a [f64], f64)>,
    /// The largest `L_ii`, which makes scores the same in any units.
    unit: f64,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(options: &Greedy<'a>, diagonal: &[f64]) -> Result<Self, InputError> {
        if let Some((scores, weight)) = options.relevance {
            check::matches("the number of scores", diagonal.len(), scores.len())?;
            check::finite_slice("the list of scores", scores)?;
            check::that("the weight of relevance", weight, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
        }
        Ok(Self { relevance: options.relevance, unit: vector::largest(diagonal) })
    }

    pub(super) fn is_by_relevance_alone(&self) -> bool {
        self.relevance.is_some_and(|(_, weight)| weight == 1.0)
    }

    pub(super) fn candidate(&self, item: usize, gain: f64) -> Candidate {
        let log_gain = (gain / self.unit).max(f64::MIN_POSITIVE).ln();
        let diversity = (log_gain * TIE_STEPS).round() / TIE_STEPS;
        let score = match self.relevance {
            Some((scores, weight)) => weight * scores[item] + (1.0 - weight) * diversity,
            None => diversity,
        };
        Candidate { score: ordered_bits(score), item: Reverse(item) }
    }
}

/// The integer that orders as the float does, with both zeros equal.
fn ordered_bits(value: f64) -> i64 {
    let size = value.abs().to_bits() as i64;
    if value < 0.0 { -size } else { size }
}
