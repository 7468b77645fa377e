//! A region of the plane as trapezoids, which are easy to measure, to draw from and to look a point up in.

use dpp_core::variates;
use rand::{Rng, RngExt};

use super::sweep::Trapezoid;

pub(super) struct Tiling {
    pub(super) trapezoids: Vec<Trapezoid>,
    /// The running sums of their areas.
    areas: Vec<f64>,
    /// For each of some vertical strips of one width, the trapezoids that reach into it.
    strips: Vec<Vec<usize>>,
    strip_width: f64,
    slack: f64,
}

impl Tiling {
    /// The abscissae run from 0 to `width`. A point within `slack` of a trapezoid counts as inside.
    pub(super) fn new(trapezoids: Vec<Trapezoid>, width: f64, slack: f64) -> Self {
        // A strip is as wide as the mean trapezoid, so that each is listed about twice.
        let widths: f64 = trapezoids.iter().map(|trapezoid| trapezoid.right - trapezoid.left).sum();
        let count = ((trapezoids.len() as f64 * width / widths.max(width)) as usize).max(1);
        let areas = variates::running_sums(trapezoids.iter().map(Trapezoid::area));
        let mut tiling = Self {
            trapezoids,
            areas,
            strips: vec![Vec::new(); count],
            strip_width: width / count as f64,
            slack,
        };

        for (index, trapezoid) in tiling.trapezoids.iter().enumerate() {
            for strip in tiling.strip(trapezoid.left - slack)..=tiling.strip(trapezoid.right + slack) {
                tiling.strips[strip].push(index);
            }
        }
        tiling
    }

    fn strip(&self, x: f64) -> usize {
        ((x / self.strip_width) as usize).min(self.strips.len() - 1)
    }

    pub(super) fn area(&self) -> f64 {
        self.areas.last().copied().unwrap_or(0.0)
    }

    pub(super) fn contains(&self, [x, y]: [f64; 2]) -> bool {
        let slack = self.slack;
        self.strips[self.strip(x)].iter().map(|&index| &self.trapezoids[index]).any(|trapezoid| {
            let [bottom, top] = trapezoid.extent(x - slack, x + slack);
            (trapezoid.left - slack..=trapezoid.right + slack).contains(&x)
                && (bottom - slack..=top + slack).contains(&y)
        })
    }

    /// A map from the unit square that keeps shares of area.
    pub(super) fn at(&self, [along, up]: [f64; 2]) -> [f64; 2] {
        let index = self.areas.partition_point(|&area| area < along * self.area()).min(self.areas.len() - 1);
        let trapezoid = &self.trapezoids[index];
        let part = (1.0 - (self.areas[index] - along * self.area()) / trapezoid.area()).clamp(0.0, 1.0);

        let [near, far] = trapezoid.gaps();
        let gap = ((1.0 - part) * near * near + part * far * far).sqrt();
        let share = part * (near + far) / (near + gap).max(f64::MIN_POSITIVE);
        let x = trapezoid.left + share * (trapezoid.right - trapezoid.left);

        let [floor, ceiling] = trapezoid.span(x);
        [x, floor + up * (ceiling - floor)]
    }

    pub(super) fn sample(&self, rng: &mut dyn Rng) -> [f64; 2] {
        let trapezoid = &self.trapezoids[variates::categorical(&self.areas, rng)];

        // The abscissa has a linear density: a mixture of one that falls to 0 and one that rises from it.
        let [near, far] = trapezoid.gaps();
        let rising = rng.random::<f64>().sqrt();
        let share = if rng.random::<f64>() * (near + far) < far { rising } else { 1.0 - rising };
        let x = trapezoid.left + share * (trapezoid.right - trapezoid.left);

        let [floor, ceiling] = trapezoid.span(x);
        [x, floor + rng.random::<f64>() * (ceiling - floor)]
    }
}
