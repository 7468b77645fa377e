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
/// Points crowd along a coordinate if their extent is less than this share of their range.
const CROWDED: f64 = 0.4;

/// The values of one output.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    /// What was taken from them.
    pub(super) level: f64,
    /// Their mean square after that, unless they are all equal.
    pub(super) variance: Option<f64>,
}

/// Takes each output's mean from its residuals if `is_centred`, and measures what is left. Each row counts with its
/// weight.
pub(super) fn center(
    observations: &mut Observations,
    outputs: &[usize],
    output_count: usize,
    weights: &[f64],
    is_centred: bool,
) -> Result<Vec<Spread>, Error> {
    let overall = mean(&observations.residuals, weights);
    let mut spreads = Vec::new();
    for output in 0..output_count {
        let rows: Vec<usize> = (0..outputs.len()).filter(|&row| outputs[row] == output).collect();
        let Observations { values, mut residuals, .. } = observations.select(&rows);
        let weights: Vec<f64> = rows.iter().map(|&row| weights[row]).collect();
        let level = match (is_centred, rows.is_empty()) {
            (false, _) => 0.0,
            (true, true) => overall,
            (true, false) => mean(&residuals, &weights),
        };
        for (residual, &row) in residuals.iter_mut().zip(&rows) {
            *residual -= level;
            observations.residuals[row] = *residual;
        }
        check::slice_in_range("a value less the mean", &residuals)?;

        let varies = vector::largest(&residuals) > rounding(0) * vector::largest(&values);
        let variance = varies
            .then(|| mean(&Vec::from_iter(residuals.iter().map(|residual| residual * residual)), &weights));
        if variance.is_some_and(|variance| !USABLE_VARIANCES.contains(&variance)) {
            return Err(InputError::Overflow { what: "the variance of the values" }.into());
        }
        spreads.push(Spread { level, variance });
    }
    Ok(spreads)
}

/// Exact for equal values, and accurate for any offset.
fn mean(values: &[f64], weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    values[0]
        + values
            .iter()
            .zip(weights)
            .map(|(value, weight)| (value - values[0]) * (weight / total))
            .sum::<f64>()
}

/// The geometric mean of the outputs' variances, if any has one.
pub(super) fn typical_variance(spreads: &[Spread]) -> Option<f64> {
    let logs: Vec<f64> = spreads.iter().filter_map(|spread| spread.variance).map(f64::ln).collect();
    (!logs.is_empty()).then(|| mean(&logs, &vec![1.0; logs.len()]).exp())
}

/// The rows to keep when the noise is to be fitted. If no repeated point ever differs in value, the repeats are copies.
/// As evidence they would prove that there is no noise.
pub(super) fn without_copies(
    mut exact: Observations,
    x: MatRef<'_, f64>,
    outputs: &[usize],
    spreads: &[Spread],
) -> Vec<usize> {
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

    pub(super) fn is_crowded(&self) -> bool {
        self.extent > 0.0 && self.extent < CROWDED * self.range
    }

    /// The extent of all the points, if those outside a crowd are no outliers.
    pub(super) fn breadth(&self) -> f64 {
        if self.is_crowded() { self.range } else { self.extent }
    }
}

/// The root mean square of a length over some coordinates.
pub(super) fn typical_length(axes: &[Axis], coordinates: &[usize], length: fn(&Axis) -> f64) -> f64 {
    let lengths: Vec<f64> = coordinates.iter().map(|&j| length(&axes[j])).collect();
    vector::norm(&lengths) / (lengths.len().max(1) as f64).sqrt()
}
