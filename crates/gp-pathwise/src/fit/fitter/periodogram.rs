//! Where to look for a period. The likelihood has a narrow peak there, which no descent finds from afar.

use dpp_core::vector;
use faer::{MatRef, c64};

use super::data::{Axis, typical_length};

/// Frequencies are tried at this many steps for each cycle over the data's range.
const OVERSAMPLING: usize = 6;
/// A period must fit this many times into the range. Anything longer looks like a trend.
const LEAST_CYCLES: f64 = 1.5;
/// The highest peaks that are kept.
const PEAKS: usize = 4;

/// The periods along some coordinates at which the values have the most power, and twice the first, in case it is only
/// a harmonic.
pub(super) fn likely_periods(
    x: MatRef<'_, f64>,
    values: &[f64],
    axes: &[Axis],
    coordinates: &[usize],
) -> Vec<f64> {
    let range = typical_length(axes, coordinates, |axis| axis.range);
    let longest = range * OVERSAMPLING as f64;

    // Up to one cycle for every two points, beyond which a grid only repeats its lower frequencies.
    let mut power = vec![0.0; values.len().saturating_sub(1) * OVERSAMPLING / 2 + 1];
    for &j in coordinates.iter().filter(|&&j| axes[j].extent > 0.0) {
        let turns: Vec<f64> =
            x.col(j).iter().map(|coordinate| (coordinate - axes[j].middle) / longest).collect();
        add_power(&turns, &detrended(&turns, values), &mut power);
    }

    let first = (LEAST_CYCLES * OVERSAMPLING as f64) as usize;
    let is_peak = |&k: &usize| power[k] > power[k - 1] && power[k] >= power[k + 1];
    let mut peaks: Vec<usize> = (first..power.len() - 1).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| power[b].total_cmp(&power[a]));

    let mut periods: Vec<f64> = peaks.iter().take(PEAKS).map(|&k| longest / summit(&power, k)).collect();
    periods.extend(periods.first().map(|period| 2.0 * period));
    periods
}

/// The top of the parabola through a peak and its neighbours.
fn summit(power: &[f64], k: usize) -> f64 {
    k as f64 + 0.5 * (power[k + 1] - power[k - 1]) / (2.0 * power[k] - power[k - 1] - power[k + 1])
}

/// The values less their least-squares line, with a largest size of 1.
fn detrended(t: &[f64], values: &[f64]) -> Vec<f64> {
    let centered = |list: &[f64]| -> Vec<f64> {
        let mean = list.iter().sum::<f64>() / list.len() as f64;
        list.iter().map(|entry| entry - mean).collect()
    };
    let t = centered(t);
    let mut rest = centered(values);

    let slope = vector::dot(&t, &rest) / vector::norm_squared(&t).max(f64::MIN_POSITIVE);
    vector::axpy(&mut rest, -slope, &t);
    let largest = vector::largest(&rest).max(f64::MIN_POSITIVE);
    vector::scale(&mut rest, largest.recip());
    rest
}

/// Adds `|Σ_i v_i exp(2πi k t_i)|²` to entry `k`.
fn add_power(turns: &[f64], values: &[f64], power: &mut [f64]) {
    let rotations: Vec<c64> = turns.iter().map(|turn| c64::cis(std::f64::consts::TAU * turn)).collect();
    let mut terms: Vec<c64> = values.iter().map(|&value| value.into()).collect();
    for total in power {
        let mut sum = c64::ZERO;
        for (term, rotation) in terms.iter_mut().zip(&rotations) {
            sum += *term;
            *term *= rotation;
        }
        *total += sum.norm_sqr();
    }
}
