//! Scores in any units, brought to a standard deviation of 1.

use dpp_core::float::binary_scale;
use dpp_core::vector;

use crate::Error;
use crate::greedy::check_scores;

/// The number, mean and standard deviation of some scores. Those of parts give those of the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ScoreMoments {
    /// Their number.
    pub count: usize,
    /// Their mean, or 0 for none.
    pub mean: f64,
    /// Their standard deviation.
    pub deviation: f64,
}

impl ScoreMoments {
    /// Those of a list. It leaves out scores of −∞, and fails on any other that is not finite.
    pub fn of(scores: &[f64]) -> Result<Self, Error> {
        let Centered { unit, mean, values } = Centered::new(scores, &[])?;
        Ok(Self { count: values.len(), mean, deviation: unit * root_mean_square(&values) })
    }

    /// Those of this list and another together.
    pub fn merged(self, other: Self) -> Self {
        let count = self.count.saturating_add(other.count);
        let [own, others] = [self.count, other.count].map(|part| part as f64 / count.max(1) as f64);
        let within = (own.sqrt() * self.deviation).hypot(others.sqrt() * other.deviation);
        let between = 2.0 * (own * others).sqrt() * (0.5 * self.mean - 0.5 * other.mean);
        let mean = if self.mean == other.mean { self.mean } else { own * self.mean + others * other.mean };
        Self { count, mean, deviation: within.hypot(between) }
    }
}

/// Scores less their mean, in a unit in which no square overflows.
struct Centered {
    unit: f64,
    mean: f64,
    values: Vec<f64>,
}

impl Centered {
    /// Of those that [count](counts).
    fn new(scores: &[f64], is_excluded: &[bool]) -> Result<Self, Error> {
        check_scores(scores)?;
        let scores = Vec::from_iter(
            (0..scores.len()).filter(|&item| counts(scores, is_excluded, item)).map(|item| scores[item]),
        );
        let unit = binary_scale(vector::largest(&scores));

        // Differences from the first score keep their digits at any offset.
        let first = scores.first().map_or(0.0, |score| score / unit);
        let mut values: Vec<f64> = scores.iter().map(|score| score / unit - first).collect();
        let offset = values.iter().sum::<f64>() / scores.len().max(1) as f64;
        for value in &mut values {
            *value -= offset;
        }
        Ok(Self { unit, mean: unit * (first + offset), values })
    }
}

fn counts(scores: &[f64], is_excluded: &[bool], item: usize) -> bool {
    scores[item].is_finite() && is_excluded.get(item) != Some(&true)
}

fn root_mean_square(values: &[f64]) -> f64 {
    (vector::norm_squared(values) / values.len().max(1) as f64).sqrt()
}

/// The scores less their mean, over their standard deviation or over that of a whole that they are part of. Equal ones
/// are all 0. Those of excluded items play no part, and become −∞.
pub(super) fn standardized(
    scores: &[f64],
    is_excluded: &[bool],
    whole: Option<ScoreMoments>,
) -> Result<Vec<f64>, Error> {
    let Centered { unit, mut values, .. } = Centered::new(scores, is_excluded)?;
    let deviation = whole.map_or_else(|| root_mean_square(&values), |whole| whole.deviation / unit);
    if deviation >= f64::MIN_POSITIVE {
        vector::scale(&mut values, deviation.recip());
    }
    let mut values = values.into_iter();
    let value = |item| {
        counts(scores, is_excluded, item).then(|| values.next()).flatten().unwrap_or(f64::NEG_INFINITY)
    };
    Ok((0..scores.len()).map(value).collect())
}
