//! The exact likelihood of a series under a Markov kernel, in linear time.

use std::f64::consts::TAU;

use dpp_core::float::nan_as_infinity;
use dpp_core::{parallel, vector};
use dpp_kernels::Kernel;

use super::floor::Floor;
use crate::Error;
use crate::local::series::Markov;

/// The step of a central difference in a logarithm. It is long, since a cost under next to no noise keeps few digits.
const STEP: f64 = 1e-3;

/// Observations in the order of time.
pub(super) struct Series<'a> {
    pub(super) times: &'a [f64],
    pub(super) residuals: &'a [f64],
    pub(super) noise: &'a [f64],
    pub(super) floor: Floor,
    /// That of the prior on a shift of the mean, which is 0 if the mean is fixed.
    pub(super) shift_deviation: f64,
}

impl Series<'_> {
    /// `−ln p(y)` with the noise times a factor, and the best shift of the mean.
    pub(super) fn cost(&self, kernel: &dyn Kernel, factor: f64) -> Result<(f64, f64), Error> {
        let markov = Markov::of(kernel, 1).ok_or(Error::NoFeatures)?;
        let floor = self.floor.at(markov.variance());
        let chol = markov.factor(self.times, |i| factor * self.noise[i] + floor)?;

        let mut residuals = self.residuals.to_vec();
        let mut level = vec![self.shift_deviation; residuals.len()];
        chol.whiten(&mut residuals);
        chol.whiten(&mut level);
        let shift = vector::dot(&level, &residuals) / (1.0 + vector::norm_squared(&level));
        vector::axpy(&mut residuals, -shift, &level);

        let misfit = nan_as_infinity(vector::norm_squared(&residuals) + shift * shift);
        Ok((
            0.5 * (misfit + chol.log_det() + residuals.len() as f64 * TAU.ln()),
            shift * self.shift_deviation,
        ))
    }
}

/// Returns a cost and writes its central differences, over threads. It is ∞ unless all its values are finite.
pub(super) fn with_differences(
    cost: impl Fn(&[f64]) -> f64 + Sync,
    logs: &[f64],
    gradient: &mut [f64],
) -> f64 {
    let at = |(place, step): (usize, f64)| {
        let mut moved = logs.to_vec();
        moved[place] += step;
        cost(&moved)
    };
    let steps = (0..logs.len()).flat_map(|place| [(place, STEP), (place, -STEP)]);
    let costs = parallel::map(true, steps.chain([(0, 0.0)]), at);
    if !vector::largest(&costs).is_finite() {
        return f64::INFINITY;
    }

    for (slope, pair) in gradient.iter_mut().zip(costs.chunks(2)) {
        *slope = (pair[0] - pair[1]) / (2.0 * STEP);
    }
    costs[2 * logs.len()]
}
