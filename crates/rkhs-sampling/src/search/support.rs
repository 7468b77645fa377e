//! Keeps points in the support of a measure that does not fill its bounds, as a polygon does not.
//!
//! A point that leaves is drawn back to the boundary along the line to an anchor inside. So it can slide along an edge
//! and into a corner, with nothing known of the support but which points are in it.

use dpp_core::{Bracket, views};
use faer::MatRef;

use crate::Subspace;

/// An anchor is the mean of this many of the nearest points of the pool.
const NEIGHBOURS: usize = 32;
/// These bisections find the boundary to rounding error.
const BISECTIONS: u32 = 50;
/// The step of a difference quotient, as a share of the extent of the pool.
const STEP: f64 = 1e-6;

pub(super) struct Support<'a> {
    pub(super) space: &'a Subspace,
    pub(super) pool: MatRef<'a, f64>,
    /// The scale of each axis.
    pub(super) spreads: &'a [f64],
}

/// A point that was drawn back.
pub(super) struct Retraction {
    pub(super) point: Vec<f64>,
    /// Its derivative in each coordinate of the point that left.
    pub(super) derivatives: Vec<Vec<f64>>,
}

impl Support<'_> {
    fn contains(&self, point: &[f64]) -> bool {
        self.space.domain.measure.log_density(point) > f64::NEG_INFINITY
    }

    /// `None` if the point is in the support. It set out from `home`, which is.
    pub(super) fn retract(&self, point: &[f64], home: &[f64]) -> Option<Retraction> {
        if self.contains(point) {
            return None;
        }
        let anchor = self.anchor(home);
        let retracted = self.last_inside(&anchor, point);

        let derivative = |j: usize| {
            let step = STEP * self.spreads[j];
            let mut moved = point.to_vec();
            moved[j] += step;
            self.last_inside(&anchor, &moved)
                .iter()
                .zip(&retracted)
                .map(|(to, from)| (to - from) / step)
                .collect()
        };
        Some(Retraction { derivatives: (0..point.len()).map(derivative).collect(), point: retracted })
    }

    /// A point near `home` that is likely to lie well inside.
    fn anchor(&self, home: &[f64]) -> Vec<f64> {
        let distance = |row: usize| -> f64 {
            (0..home.len()).map(|j| ((self.pool[(row, j)] - home[j]) / self.spreads[j]).powi(2)).sum()
        };
        let mut rows: Vec<usize> = (0..self.pool.nrows()).collect();
        let count = NEIGHBOURS.min(rows.len());
        rows.select_nth_unstable_by(count - 1, |&a, &b| distance(a).total_cmp(&distance(b)));

        let nearest = views::select_rows(self.pool, &rows[..count]);
        let mean = |j: usize| {
            if self.space.domain.movable[j] { nearest.col(j).sum() / count as f64 } else { home[j] }
        };
        let anchor: Vec<f64> = (0..home.len()).map(mean).collect();
        if self.contains(&anchor) { anchor } else { home.to_vec() }
    }

    /// Where the line from a point inside to another leaves the support, or its end.
    fn last_inside(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        let along =
            |share: f64| Vec::from_iter(from.iter().zip(to).map(|(from, to)| from + share * (to - from)));
        along(
            Bracket { holds: 0.0, fails: 1.0 }.bisect(BISECTIONS, |share| self.contains(&along(share))).holds,
        )
    }
}
