//! Scores in any units, brought to a standard deviation of 1.

use dpp_core::float::binary_scale;
use dpp_core::{check, vector};

use crate::Error;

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
    /// Those of a list. It fails on a score that is not finite.
    pub fn of(scores: &[f64]) -> Result<Self, Error> {
        let Centered { unit, mean, values } = Centered::new(scores)?;
        Ok(Self { count: scores.len(), mean, deviation: unit * root_mean_square(&values) })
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
    fn new(scores: &[f64]) -> Result<Self, Error> {
        check::finite_slice("the list of scores", scores)?;
        let unit = binary_scale(vector::largest(scores));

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

fn root_mean_square(values: &[f64]) -> f64 {
    (vector::norm_squared(values) / values.len().max(1) as f64).sqrt()
}

/// The scores less their mean, over their standard deviation or over that of a whole that they are part of. Equal ones
/// are all 0.
pub(super) fn standardized(scores: &[f64], whole: Option<ScoreMoments>) -> Result<Vec<f64>, Error> {
    let Centered { unit, mut values, .. } = Centered::new(scores)?;
    let deviation = whole.map_or_else(|| root_mean_square(&values), |whole| whole.deviation / unit);
    if deviation >= f64::MIN_POSITIVE {
        vector::scale(&mut values, deviation.recip());
    }
    Ok(values)
}
