//! Data in which most points crowd together, as an optimiser's trials do near the optimum.
//!
//! By the points alone, a crowd with a few others around it cannot be told from a region with a few outliers. So a fit
//! keeps both scales open, lets a crowd count as one site, and never leaves the others out.

use std::collections::HashMap;

use faer::{Mat, MatRef};

use super::data::Axis;

/// Coordinates are rounded to this many steps of a length, so that ties on a grid fall alike in any units.
const STEPS: f64 = 1e6;
/// An outlier is at most this many steps away, so that squared distances are finite.
const FARTHEST: f64 = 1e100;
/// A site is a cell of a grid with about this many steps across the range.
const SITE_STEPS: f64 = 31_253.0;

pub(super) fn is_crowded(axes: &[Axis]) -> bool {
    axes.iter().any(Axis::is_crowded)
}

/// The points as columns, in whole steps of a length of each axis from its middle.
pub(super) fn in_steps(x: MatRef<'_, f64>, axes: &[Axis], length: fn(&Axis) -> f64) -> Mat<f64> {
    Mat::from_fn(axes.len(), x.nrows(), |j, i| match &axes[j] {
        Axis { extent: 0.0, .. } => 0.0,
        axis => ((x[(i, j)] - axis.middle) / length(axis) * STEPS).round().clamp(-FARTHEST, FARTHEST),
    })
}

fn squared_distance(steps: &Mat<f64>, i: usize, k: usize) -> f64 {
    steps.col_as_slice(i).iter().zip(steps.col_as_slice(k)).map(|(a, b)| (a - b).powi(2)).sum()
}

/// For each point, its share of the site that it lies in; 1 for all unless there is a crowd.
pub(super) fn site_shares(x: MatRef<'_, f64>, axes: &[Axis]) -> Vec<f64> {
    if !is_crowded(axes) {
        return vec![1.0; x.nrows()];
    }

    let steps = in_steps(x, axes, |axis| axis.range);
    let site = |i: usize| {
        Vec::from_iter(steps.col_as_slice(i).iter().map(|step| (step / SITE_STEPS).round() as i64))
    };
    let mut counts = HashMap::new();
    for i in 0..x.nrows() {
        *counts.entry(site(i)).or_insert(0.0) += 1.0;
    }
    (0..x.nrows()).map(|i| 1.0 / counts[&site(i)]).collect()
}

/// Moves `count` rows to the front, by farthest-point traversal from the first.
pub(super) fn lead_with_farthest(rows: &mut [usize], count: usize, x: MatRef<'_, f64>, axes: &[Axis]) {
    let steps = in_steps(x, axes, |axis| axis.range);
    let mut distances = vec![f64::INFINITY; x.nrows()];
    for place in 1..count.min(rows.len()) {
        let mut farthest = place;
        for later in place..rows.len() {
            let row = rows[later];
            distances[row] = distances[row].min(squared_distance(&steps, row, rows[place - 1]));
            if distances[row] > distances[rows[farthest]] {
                farthest = later;
            }
        }
        rows.swap(place, farthest);
    }
}
