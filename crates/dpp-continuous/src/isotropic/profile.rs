//! Radial Fourier transforms at all distances at once.
//!
//! With frequencies and distances on geometric grids of one ratio, a wave depends only on the sum of their two indices.
//! So one row of waves serves every distance, and the trapezoidal rule in the logarithm is a convolution with it.

use std::ops::Range;

use dpp_core::simd::{ln_1p, vectorized};
use dpp_core::vector;
use dpp_geometry::log_sphere;

use super::plane_wave::{PERIODS, faded_wave};

/// The logarithm of the ratio. It resolves a wave up to 200 periods, well beyond [`PERIODS`].
const STEP: f64 = 0.005;
/// The frequencies begin this many times below those that matter, and end this many times above.
const ROOM: f64 = 200.0;
/// The entries before the shortest distance, and after the longest, that interpolation needs.
const GUARD: usize = 2;

pub(crate) struct Transform {
    /// Ascending.
    pub(crate) frequencies: Vec<f64>,
    /// The volume of frequencies that each stands for.
    volumes: Vec<f64>,
    waves: Vec<f64>,
    log_first_distance: f64,
    distances: usize,
}

/// A transform as a function of the distance.
#[derive(Clone)]
pub(crate) struct Profile {
    /// Its value at 0.
    pub(crate) origin: f64,
    first_distance: f64,
    /// For each step, the cubic through the four values around it, from the constant term up.
    cubics: Vec<[f64; 4]>,
}

impl Transform {
    /// For a density whose bulk lies about the frequency `typical`, and that is smooth except perhaps at `edge`. That
    /// falls midway between two frequencies, so a jump there leaves an error of second order.
    pub(crate) fn new(dim: usize, distances: Range<f64>, typical: f64, edge: f64) -> Self {
        let lowest = typical.min(distances.end.recip()) / ROOM;
        let highest = (typical * ROOM).max(PERIODS / distances.start);
        let log_first = edge.ln() + STEP * (((lowest / edge).ln() / STEP).floor() + 0.5);
        let count = ((highest.ln() - log_first) / STEP) as usize + GUARD;
        let frequencies: Vec<f64> = (0..count).map(|j| (log_first + STEP * j as f64).exp()).collect();

        // The first frequency stands for all below it too, whose volumes are a geometric series.
        let sphere = log_sphere(dim).exp();
        let mut volumes: Vec<f64> = frequencies.iter().map(|f| sphere * STEP * f.powi(dim as i32)).collect();
        volumes[0] /= -(-STEP * dim as f64).exp_m1();

        let log_first_distance = distances.start.ln() - STEP * GUARD as f64;
        let periods = (0u32..).map(|k| (log_first + log_first_distance + STEP * f64::from(k)).exp());
        Self {
            frequencies,
            volumes,
            waves: periods.take_while(|&periods| periods < PERIODS).map(|p| faded_wave(dim, p)).collect(),
            log_first_distance,
            distances: ((distances.end / distances.start).ln() / STEP) as usize + 2 * GUARD + 1,
        }
    }

    /// The integral of a function with these values at the frequencies.
    pub(crate) fn integral(&self, values: &[f64]) -> f64 {
        vector::dot(&self.volumes, values)
    }

    /// What the last of these values adds to their integral.
    pub(crate) fn last_mass(&self, values: &[f64]) -> f64 {
        self.volumes.last().zip(values.last()).map_or(0.0, |(volume, value)| volume * value)
    }

    /// The transform of a function with these values at the frequencies.
    pub(crate) fn profile(&self, values: &[f64]) -> Profile {
        let support = values.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
        let masses: Vec<f64> = values[..support].iter().zip(&self.volumes).map(|(a, b)| a * b).collect();
        let at_distance = |i: usize| {
            let waves = self.waves.get(i..).unwrap_or_default();
            let len = waves.len().min(masses.len());
            vector::dot(&waves[..len], &masses[..len])
        };

        let table: Vec<f64> = (0..self.distances).map(at_distance).collect();
        Profile {
            origin: masses.iter().sum(),
            first_distance: (self.log_first_distance + STEP).exp(),
            cubics: table.windows(4).map(|y| cubic([y[0], y[1], y[2], y[3]])).collect(),
        }
    }
}

/// A step from 1 at `x = 1` down to 0 at its `end`, with two continuous derivatives.
pub(crate) fn faded(x: f64, end: f64) -> f64 {
    let t = ((x - 1.0) / (end - 1.0)).clamp(0.0, 1.0);
    1.0 - t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t)
}

/// The coefficients of the polynomial with these values at −1, 0, 1 and 2.
fn cubic([before, start, end, after]: [f64; 4]) -> [f64; 4] {
    let second = 0.5 * (before + end) - start;
    let third = (after - before + 3.0 * (start - end)) / 6.0;
    [start, 0.5 * (end - before) - third, second, third]
}

impl Profile {
    /// The value at a distance, or at the nearest one that it has.
    pub(crate) fn at(&self, distance: f64) -> f64 {
        self.interpolate((distance / self.first_distance).ln().max(0.0) / STEP)
    }

    /// As [`at`](Self::at), in place for many squared distances.
    pub(crate) fn at_squares(&self, values: &mut [f64]) {
        let scale = self.first_distance.powi(-2);
        vectorized(
            #[inline(always)]
            || {
                for value in values.iter_mut() {
                    *value = 0.5 / STEP * ln_1p((*value * scale - 1.0).max(0.0));
                }
                for value in values {
                    *value = self.interpolate(*value);
                }
            },
        );
    }

    /// The value after this many steps.
    #[inline(always)]
    fn interpolate(&self, steps: f64) -> f64 {
        let index = (steps as u32).min(self.cubics.len() as u32 - 1);
        let t = (steps - f64::from(index)).min(1.0);
        let [a, b, c, d] = self.cubics[index as usize];
        a + t * (b + t * (c + t * d))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Bessel, Cauchy, Error, Gauss, Matern, SpectralDensity};

    #[test]
    fn the_profile_of_a_density_is_its_kernel() -> Result<(), Error> {
        for dim in 1..=3 {
            let edge = (0.5 * dim as f64).sqrt() / (0.3 * std::f64::consts::PI);
            let models: [(&dyn SpectralDensity, f64); 4] = [
                (&Gauss::new(1.0, 0.3)?, 1e-6),
                (&Matern::new(1.0, 0.3, 0.1)?, 1e-6),
                (&Cauchy::new(1.0, 0.3, 1.0)?, 1e-6),
                (&Bessel::new(1.0, 0.3, 0.0)?, 2e-4),
            ];
            for (model, tolerance) in models {
                let transform = Transform::new(dim, 1e-4..5.0, 1.0, edge);
                let values: Vec<f64> = transform.frequencies.iter().map(|&f| model.density(f, dim)).collect();
                let profile = transform.profile(&values);
                for distance in [1e-4, 0.01, 0.2, 0.77, 5.0f64] {
                    let error = profile.at(distance) - model.kernel(distance, dim)?;
                    assert!(error.abs() < tolerance, "{error} at {distance} in {dim} dimensions");
                }
            }
        }
        Ok(())
    }
}
