//! The search for a maximum of the evidence, from a start that may be in quite other units than the data.

use std::ops::ControlFlow;

use dpp_core::{Lbfgs, vector};
use dpp_kernels::Tunable;

use super::evidence::Evidence;
use crate::Error;

/// A parameter stays within `e⁶⁰`, about `10²⁶`, of where the climb starts.
const LOG_RANGE: f64 = 60.0;
/// The budget of all descents together.
const STEPS: usize = 200;
/// A first step changes a parameter by less than a factor of 2.
const FIRST_STEP: f64 = 0.5;
/// The curvature is of order `n`, so under this slope times `√n` about a hundredth of a nat is left to gain.
const LEVEL: f64 = 0.1;
/// The most that a step changes a logarithm. A longer one could jump over the maximum onto a plateau.
const STRIDE: f64 = 2.0;
/// A gain of log-likelihood that does not matter.
const NEGLIGIBLE: f64 = 1e-7;
/// A stride that changes the log-likelihood by less than this is on a plateau.
const FLAT: f64 = 1e-2;
/// The most strides in one direction.
const STRIDES: usize = 20;
/// The strides off a plateau that all lengthscales together may take: a factor of some 10⁵ in the points' units.
const UNIT_STRIDES: usize = 6;

pub(super) struct Climb {
    pub(super) logs: Vec<f64>,
    pub(super) iterations: usize,
    pub(super) converged: bool,
}

/// Parameters, and their negative log-likelihood.
struct Place {
    logs: Vec<f64>,
    cost: f64,
}

/// A line through the parameters, and how many strides along it may be off a plateau.
struct Direction {
    step: Vec<f64>,
    patience: usize,
}

impl<K: Tunable> Evidence<'_, K> {
    /// Alternates strides and descents of the cost, until neither gains.
    pub(super) fn climb(
        &self,
        given: Vec<f64>,
        callback: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Climb, Error> {
        let start = self.on_scale(given)?;
        let mut logs = self.stride_from(&start).unwrap_or(start).logs;
        let mut iterations = 0;
        loop {
            let bounds: Vec<_> = logs.iter().map(|log| (log - LOG_RANGE, log + LOG_RANGE)).collect();
            let search = Lbfgs::new(&bounds)?
                .with_first_step(FIRST_STEP)
                .with_longest_step(STRIDE)
                .with_tolerance(NEGLIGIBLE)
                .with_max_iterations(STEPS - iterations);
            let objective = |logs: &[f64], gradient: &mut [f64]| self.cost_and_gradient(logs, gradient);
            let descent = search.minimize_with(&logs, objective, |cost| callback(-cost))?;
            iterations += descent.iterations;

            let is_level = vector::largest(&descent.gradient) <= LEVEL * (self.y.len() as f64).sqrt();
            let end = Place { logs: descent.point, cost: descent.value };
            match descent.converged.then(|| self.stride_from(&end)).flatten() {
                Some(better) => logs = better.logs,
                None => {
                    let converged = descent.converged && is_level && end.cost.is_finite();
                    return Ok(Climb { logs: end.logs, iterations, converged });
                }
            }
        }
    }

    /// Multiplies the kernel and the noise by the best common factor, `yᵀ A⁻¹ y / n`, if the kernel allows it.
    fn on_scale(&self, logs: Vec<f64>) -> Result<Place, Error> {
        let posterior = self.floored(&logs)?.posterior;
        let cost = -posterior.log_marginal_likelihood();
        let count = self.y.len() as f64;
        let factor = posterior.misfit() / count;

        let rescaled = posterior.prior().kernel().rescaled(factor).map(|kernel| Place {
            logs: [kernel.log_parameters(), vec![logs[logs.len() - 1] + factor.ln()]].concat(),
            cost: 0.5
                * (count * (1.0 + (std::f64::consts::TAU * factor).ln()) + posterior.factor().log_det()),
        });
        let is_usable = |place: &Place| place.logs.len() == logs.len() && place.cost.is_finite();
        Ok(rescaled.filter(is_usable).unwrap_or(Place { logs, cost }))
    }

    /// A clearly better place, if strides along some directions find one. They see past a plateau, where a descent cannot.
    fn stride_from(&self, start: &Place) -> Option<Place> {
        let mut best: Option<Place> = None;
        for direction in self.directions() {
            for stride in [STRIDE, -STRIDE] {
                let from = best.as_ref().unwrap_or(start);
                let found = self.lowest_along(from, &direction, stride);
                best = found.filter(|found| found.cost <= from.cost - FLAT).or(best);
            }
        }
        best
    }

    fn lowest_along(&self, from: &Place, direction: &Direction, stride: f64) -> Option<Place> {
        let mut logs = from.logs.clone();
        let mut places: Vec<Place> = Vec::new();
        let mut patience = direction.patience;
        while places.len() < STRIDES && patience > 0 {
            vector::axpy(&mut logs, stride, &direction.step);
            let Ok(place) = self.on_scale(logs.clone()) else { break };
            if !((place.cost - from.cost).abs() < FLAT) {
                patience -= 1;
            }
            places.push(place);
        }
        places.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// All lengthscales together, as a change of the points' units would move them; then each parameter alone.
    fn directions(&self) -> Vec<Direction> {
        let logs = self.gp.kernel.log_parameters();
        let doubled = self.gp.kernel.rescaled(2.0).map_or_else(Vec::new, |kernel| kernel.log_parameters());
        let along = |moves: &dyn Fn(usize) -> bool, patience: usize| Direction {
            step: (0..=logs.len()).map(|p| f64::from(moves(p))).collect(),
            patience,
        };

        let mut directions = Vec::new();
        if !doubled.is_empty() {
            directions.push(along(&|p| p < logs.len() && doubled.get(p) == logs.get(p), UNIT_STRIDES));
        }
        let has_noise = self.noise.iter().any(|&noise| noise > 0.0);
        directions.extend((0..logs.len() + usize::from(has_noise)).map(|moved| along(&|p| p == moved, 1)));
        directions
    }
}
