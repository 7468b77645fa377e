//! Coordinates in which the kernel is isotropic and the window fills most of its box. They keep volumes.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use dpp_core::{check, dense};
use faer::{Mat, MatRef, mat};

use crate::{Error, SpectralDensity, Window};

/// The angles that are tried in a pass. Each pass narrows the search to the two steps about the best.
const ANGLES: i32 = 32;
const PASSES: usize = 4;
/// A frame is turned only if that brings its box to this share of the area.
const WORTHWHILE: f64 = 0.95;
/// Beyond this ratio of the longest axis to the shortest, the inverse of a map keeps under four digits.
const LARGEST_CONDITION: f64 = 1e12;

pub(super) struct Frame {
    /// Its axes, as columns.
    pub(super) axes: Mat<f64>,
    /// The inverse of that.
    pub(super) coordinates: Mat<f64>,
}

impl Frame {
    pub(super) fn identity(dim: usize) -> Self {
        Self { axes: Mat::identity(dim, dim), coordinates: Mat::identity(dim, dim) }
    }

    /// Splits a linear map into a frame and a factor on all lengths.
    pub(super) fn of_map(map: MatRef<'_, f64>) -> Result<(Self, f64), Error> {
        let dim = map.nrows();
        let scale = (dense::determinant(map.to_owned()).log_modulus / dim as f64).exp();
        check::that("the determinant of the map", scale, scale >= f64::MIN_POSITIVE, "other than 0")?;

        let axes = Mat::from_fn(dim, dim, |i, j| map[(i, j)] / scale);
        let mut coordinates = Mat::identity(dim, dim);
        dense::solve(axes.clone(), coordinates.as_mut());

        let condition = axes.norm_max() * coordinates.norm_max();
        check::that(
            "the condition number of the map",
            condition,
            condition < LARGEST_CONDITION,
            "below 1e12",
        )?;
        Ok((Self { axes, coordinates }, scale))
    }

    /// The window's extent along each axis.
    pub(super) fn extent(&self, window: &Window) -> Vec<f64> {
        window.ranges_under(self.coordinates.as_ref()).iter().map(|(low, high)| high - low).collect()
    }

    /// The point at which each coordinate is the least that the window has.
    pub(super) fn origin(&self, window: &Window) -> Vec<f64> {
        let ranges = window.ranges_under(self.coordinates.as_ref());
        let offset =
            |j: usize| ranges.iter().enumerate().map(|(k, (low, _))| self.axes[(j, k)] * low).sum::<f64>();
        window.corner().iter().enumerate().map(|(j, corner)| corner + offset(j)).collect()
    }

    /// In the plane, turns it to make the window's box small. A draw's time goes with the cube of that box's area, so
    /// this matters for a strip that runs across the axes.
    pub(super) fn fitted_to(self, window: &Window, margin: f64) -> Self {
        if self.axes.nrows() != 2 {
            return self;
        }
        let area =
            |angle: f64| self.turned(angle).extent(window).iter().map(|side| side + margin).product::<f64>();

        let mut best = 0.0;
        let mut least = area(best);
        let mut step = FRAC_PI_2 / f64::from(ANGLES);
        for _ in 0..PASSES {
            let centre = best;
            for angle in (-ANGLES / 2..=ANGLES / 2).map(|k| centre + f64::from(k) * step) {
                let trial = area(angle);
                if trial < least {
                    best = angle;
                    least = trial;
                }
            }
            step *= 2.0 / f64::from(ANGLES);
        }
        if least < WORTHWHILE * area(0.0) { self.turned(best) } else { self }
    }

    fn turned(&self, angle: f64) -> Self {
        let (sine, cosine) = angle.sin_cos();
        let rotation = mat![[cosine, -sine], [sine, cosine]];
        Self {
            axes: dense::times(self.axes.as_ref(), rotation.as_ref()),
            coordinates: dense::times(rotation.transpose(), self.coordinates.as_ref()),
        }
    }
}

/// A frame in which the kernel is isotropic, and the model in it.
pub(super) fn isotropic(
    model: &Arc<dyn SpectralDensity>,
    anisotropy: Option<MatRef<'_, f64>>,
    dim: usize,
) -> Result<(Frame, Arc<dyn SpectralDensity>), Error> {
    let Some(map) = anisotropy else { return Ok((Frame::identity(dim), Arc::clone(model))) };
    check::matches("the order of the map", dim, map.nrows())?;
    let (frame, scale) = Frame::of_map(map)?;
    Ok((frame, Arc::new(Stretched { model: Arc::clone(model), scale })))
}

/// The model with the kernel `C(r / scale)`.
struct Stretched {
    model: Arc<dyn SpectralDensity>,
    scale: f64,
}

impl SpectralDensity for Stretched {
    fn intensity(&self) -> f64 {
        self.model.intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.scale.powi(dim as i32) * self.model.density(self.scale * radius, dim)
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.model.kernel(distance / self.scale, dim)
    }
}
