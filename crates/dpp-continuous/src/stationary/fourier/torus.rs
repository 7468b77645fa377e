//! The box on which the kernel is periodic. It may be turned, and under anisotropy it is slanted.

use dpp_core::views;
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use crate::stationary::frame::Frame;
use crate::{Error, Measure, UniformMeasure, Window};

/// Rounding may carry a point of a slanted box this share of a side out of it.
const SLACK: f64 = 1e-9;

#[derive(Clone)]
pub(super) struct Torus {
    origin: Vec<f64>,
    /// Its sides, as rows.
    periods: Mat<f64>,
    /// Row `j` gives an offset from the origin as a multiple of side `j`.
    inverse: Mat<f64>,
    log_volume: f64,
    /// The smallest upright box around it.
    around: UniformMeasure,
}

impl Torus {
    /// The upright one with these sides that starts where the window does.
    pub(super) fn upright(window: &Window, sides: &[f64]) -> Result<Self, Error> {
        let dim = sides.len();
        let torus = Self::new(window.corner(), &Frame::identity(dim), sides)?;

        // A side that is the window's own must end exactly where that does, or its last points would be cropped.
        let mut bounds = window.bounds();
        for ((low, high), &side) in bounds.iter_mut().zip(sides) {
            if side != *high - *low {
                *high = *low + side;
            }
        }
        Ok(Self { around: UniformMeasure::new(&bounds)?, ..torus })
    }

    /// The one with these sides along the axes of a frame.
    pub(super) fn new(origin: Vec<f64>, frame: &Frame, sides: &[f64]) -> Result<Self, Error> {
        let dim = sides.len();
        let periods = Mat::from_fn(dim, dim, |side, j| sides[side] * frame.axes[(j, side)]);
        let inverse = Mat::from_fn(dim, dim, |side, j| frame.coordinates[(side, j)] / sides[side]);

        let mut bounds: Vec<(f64, f64)> = origin.iter().map(|&x| (x, x)).collect();
        for period in periods.row_iter() {
            for ((low, high), step) in bounds.iter_mut().zip(period.iter()) {
                *low += step.min(0.0);
                *high += step.max(0.0);
            }
        }

        let log_volume = dpp_geometry::log_box(sides);
        Ok(Self { origin, periods, inverse, log_volume, around: UniformMeasure::new(&bounds)? })
    }

    pub(super) fn periods(&self) -> MatRef<'_, f64> {
        self.periods.as_ref()
    }

    /// Replaces multiples of the sides, from 0 to 1, by the point that they give.
    pub(super) fn place(&self, point: &mut [f64]) {
        let turns = point.to_vec();
        for (j, (x, &(low, high))) in point.iter_mut().zip(self.around.ranges()).enumerate() {
            let offset: f64 = self.periods.col(j).iter().zip(&turns).map(|(step, turns)| step * turns).sum();
            *x = (self.origin[j] + offset).clamp(low, high);
        }
    }

    /// Points in multiples of the sides, which run from 0 to 1 over the box.
    pub(super) fn turns(&self, x: MatRef<'_, f64>) -> Mat<f64> {
        Mat::from_fn(x.nrows(), x.ncols(), |i, side| {
            self.origin
                .iter()
                .enumerate()
                .map(|(j, origin)| self.inverse[(side, j)] * (x[(i, j)] - origin))
                .sum()
        })
    }
}

impl Measure for Torus {
    fn dim(&self) -> usize {
        self.origin.len()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        point.fill_with(|| rng.random());
        self.place(point);
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        let is_inside = self.around.contains(point)
            && self.turns(views::row(point)).row(0).iter().all(|t| (-SLACK..=1.0 + SLACK).contains(t));
        if is_inside { -self.log_volume } else { f64::NEG_INFINITY }
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.around.bounds()
    }
}
