//! The observations as a fit needs them: centred, with their scales, and without copies.

use dpp_core::float::rounding;
use dpp_core::{InputError, check, vector};
use faer::{ColRef, MatRef};

use crate::Error;
use crate::observations::Observations;

/// A variance in this range leaves room for all the bounds around it.
const USABLE_VARIANCES: std::ops::Range<f64> = 1e-280..1e280;
/// The extent of a coordinate ignores this share of the points at either end, which may be outliers.
const TRIMMED: f64 = 0.1;

/// The values of one output.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    /// What was taken from them.
    pub(super) level: f64,
    /// Their mean square after that, unless they are all equal.
    pub(super) variance: Option<f64>,
}

/// Takes each output's mean from its residuals if `is_centred`, and measures what is left.
pub(super) fn center(
    observations: &mut Observations,
    outputs: &[usize],
    output_count: usize,
    is_centred: bool,
) -> Result<Vec<Spread>, Error> {
    let overall = mean(&observations.residuals);
    let mut spreads = Vec::new();
    for output in 0..output_count {
        let rows: Vec<usize> = (0..outputs.len()).filter(|&row| outputs[row] == output).collect();
        let Observations { values, mut residuals, .. } = observations.select(&rows);
        let level = match (is_centred, rows.is_empty()) {
            (false, _) => 0.0,
            (true, true) => overall,
            (true, false) => mean(&residuals),
        };
        for (residual, &row) in residuals.iter_mut().zip(&rows) {
            *residual -= level;
            observations.residuals[row] = *residual;
        }
        check::slice_in_range("a value less the mean", &residuals)?;

        let varies = vector::largest(&residuals) > rounding(0) * vector::largest(&values);
        let variance = varies.then(|| vector::norm(&residuals).powi(2) / rows.len() as f64);
        if variance.is_some_and(|variance| !USABLE_VARIANCES.contains(&variance)) {
            return Err(InputError::Overflow { what: "the variance of the values" }.into());
        }
        spreads.push(Spread { level, variance });
    }
    Ok(spreads)
}

/// Exact for equal values, and accurate for any offset.
fn mean(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    values[0] + values.iter().map(|value| (value - values[0]) / count).sum::<f64>()
}

/// The geometric mean of the outputs' variances, if any has one.
pub(super) fn typical_variance(spreads: &[Spread]) -> Option<f64> {
    let logs: Vec<f64> = spreads.iter().filter_map(|spread| spread.variance).map(f64::ln).collect();
    (!logs.is_empty()).then(|| mean(&logs).exp())
}

/// The rows to keep when the noise is to be fitted. If no repeated point ever differs in value, the repeats are copies.
/// As evidence they would prove that there is no noise.
pub(super) fn without_copies(
    observations: &Observations,
    x: MatRef<'_, f64>,
    outputs: &[usize],
    spreads: &[Spread],
) -> Vec<usize> {
    let mut exact = observations.clone();
    exact.noise.fill(0.0);
    for (residual, &output) in exact.residuals.iter_mut().zip(outputs) {
        *residual = spreads[output].variance.map_or(0.0, |variance| *residual / variance.sqrt());
    }
    exact.distinct(x).unwrap_or_else(|_| (0..outputs.len()).collect())
}

/// Where the points lie along one coordinate.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) middle: f64,
    /// From the least to the greatest.
    pub(super) range: f64,
    /// The range of evenly spread points with the same bulk. It is 0 if they differ only by rounding.
    pub(super) extent: f64,
}

impl Axis {
    pub(super) fn of(coordinates: ColRef<'_, f64>) -> Result<Self, Error> {
        let mut sorted: Vec<f64> = coordinates.iter().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let last = sorted.len() - 1;
        let range = sorted[last] - sorted[0];
        check::slice_in_range("the range of the points", &[range])?;

        let cut = (TRIMMED * last as f64) as usize;
        let bulk = (sorted[last - cut] - sorted[cut]) / (1.0 - 2.0 * TRIMMED);
        let is_real = |length: &f64| *length > rounding(0) * sorted[last / 2].abs();
        let extent = [bulk.min(range), range].into_iter().find(is_real).unwrap_or(0.0);
        Ok(Self { middle: sorted[last / 2], range, extent })
    }
}

/// The root mean square of a length over some coordinates.
pub(super) fn typical_length(axes: &[Axis], coordinates: &[usize], length: fn(&Axis) -> f64) -> f64 {
    let lengths: Vec<f64> = coordinates.iter().map(|&j| length(&axes[j])).collect();
    vector::norm(&lengths) / (lengths.len().max(1) as f64).sqrt()
}
