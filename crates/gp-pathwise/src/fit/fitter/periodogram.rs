//! Where to look for a period. The likelihood has a narrow peak there, which no descent finds from afar.

use std::ops::{Range, RangeInclusive};

use dpp_core::vector;
use faer::{ColRef, MatRef, c64};

use super::data::{Axis, typical_length};

/// Frequencies are tried at this many steps for each cycle over the data's range.
const OVERSAMPLING: usize = 6;
/// A period must fit this many times into the range. Anything longer looks like a trend.
const LEAST_CYCLES: f64 = 1.5;
/// The highest peaks that are kept, in each of two bands.
const PEAKS: usize = 4;
/// Unevenly spaced points show periods down to twice the gap that this share of their gaps are below.
const SHORT_GAPS: f64 = 0.25;
/// The most products of a frequency and a point for the second band, which take about a tenth of a second.
const MOST_TERMS: usize = 1 << 26;
/// The most frequencies in that band. One pair of near-copies among a few points would ask for many millions.
const MOST_FREQUENCIES: usize = 1 << 20;

/// The allowed periods along some coordinates at which the values have the most power, and twice the first, in case it
/// is only a harmonic.
pub(super) fn likely_periods(
    x: MatRef<'_, f64>,
    values: &[f64],
    axes: &[Axis],
    coordinates: &[usize],
    allowed: &RangeInclusive<f64>,
) -> Vec<f64> {
    let varying = || coordinates.iter().copied().filter(|&j| axes[j].extent > 0.0);
    let longest = typical_length(axes, coordinates, |axis| axis.range) * OVERSAMPLING as f64;

    // Frequency `k` has the period `longest / k`. A grid only repeats its lower frequencies beyond one cycle for every
    // two points, where the first band ends. Gaps in the data lengthen the range but not the spacing, and the second
    // band covers that. It has many more false peaks, so the two do not compete.
    let first = (LEAST_CYCLES * OVERSAMPLING as f64).max(longest / allowed.end()) as usize;
    let even = values.len().saturating_sub(1) * OVERSAMPLING / 2;
    let gap = varying().map(|j| short_gap(x.col(j))).fold(f64::INFINITY, f64::min);
    let terms = values.len() * coordinates.len().max(1);
    let affordable = first.saturating_add((MOST_TERMS / terms).min(MOST_FREQUENCIES));
    let finest = ((0.5 * longest / gap).round() as usize).min(affordable).max(even);
    let end = finest.min((longest / allowed.start() + 1.0).ceil() as usize);
    if end <= first {
        return Vec::new();
    }

    let lowest = first - 1;
    let mut power = vec![0.0; end + 1 - lowest];
    for j in varying() {
        let turns: Vec<f64> =
            x.col(j).iter().map(|coordinate| (coordinate - axes[j].middle) / longest).collect();
        add_power(&turns, &detrended(&turns, values), lowest, &mut power);
    }

    let middle = even.clamp(first, end) - lowest;
    let mut peaks = [highest_peaks(&power, 1..middle), highest_peaks(&power, middle..end - lowest)].concat();
    peaks.sort_by(|&a, &b| power[b].total_cmp(&power[a]));

    let mut periods: Vec<f64> =
        peaks.iter().map(|&k| longest / (lowest as f64 + summit(&power, k))).collect();
    periods.extend(periods.first().map(|period| 2.0 * period));
    periods
}

fn short_gap(coordinates: ColRef<'_, f64>) -> f64 {
    let mut sorted: Vec<f64> = coordinates.iter().copied().collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut gaps: Vec<f64> =
        sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    gaps.get((SHORT_GAPS * gaps.len() as f64) as usize).copied().unwrap_or(f64::INFINITY)
}

fn highest_peaks(power: &[f64], band: Range<usize>) -> Vec<usize> {
    let mut peaks: Vec<usize> =
        band.filter(|&k| power[k] > power[k - 1] && power[k] >= power[k + 1]).collect();
    peaks.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
    peaks.truncate(PEAKS);
    peaks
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

/// Adds `|Σ_i v_i exp(2πi k t_i)|²` to each entry, for `k` from `lowest` on.
fn add_power(turns: &[f64], values: &[f64], lowest: usize, power: &mut [f64]) {
    let rotations: Vec<c64> = turns.iter().map(|turn| c64::cis(std::f64::consts::TAU * turn)).collect();
    let mut terms: Vec<c64> = turns
        .iter()
        .zip(values)
        .map(|(turn, value)| value * c64::cis(std::f64::consts::TAU * lowest as f64 * turn))
        .collect();
    for total in power {
        let mut sum = c64::ZERO;
        for (term, rotation) in terms.iter_mut().zip(&rotations) {
            sum += *term;
            *term *= rotation;
        }
        *total += sum.norm_sqr();
    }
}
