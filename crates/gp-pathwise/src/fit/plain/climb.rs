//! The search for a maximum of the evidence, from a start that may be in quite other units than the data.

use std::ops::ControlFlow;

use dpp_core::float::SINGLE_PRECISION;
use dpp_core::{Lbfgs, vector};
use dpp_kernels::{Parameter, Role, Tunable};

use crate::Error;
use crate::fit::evidence::Evidence;
use crate::fit::outcome::Stop;

/// A parameter stays within `e⁶⁰`, about `10²⁶`, of where the climb starts.
const LOG_RANGE: f64 = 60.0;
/// The budget of all descents together.
const STEPS: usize = 200;
/// A first step changes a parameter by less than a factor of 2.
const FIRST_STEP: f64 = 0.5;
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
    pub(super) stop: Stop,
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

pub(super) struct Climber<'a, K> {
    evidence: &'a Evidence<'a, K>,
    /// The direction that multiplies the kernel and the noise alike, if there is one.
    scaling: Option<Vec<f64>>,
    /// The direction that multiplies all lengthscales.
    stretching: Vec<f64>,
}

impl<'a, K: Tunable> Climber<'a, K> {
    pub(super) fn new(evidence: &'a Evidence<'a, K>, parameters: &[Parameter]) -> Self {
        let along = |moves: fn(&Role) -> bool| -> Vec<f64> {
            parameters.iter().map(|parameter| f64::from(moves(parameter.role()))).collect()
        };
        let variances = along(|role| *role == Role::Variance);
        let lengthscales = along(|role| matches!(role, Role::Lengthscale { .. }));

        let scales = scales_whole_kernel(evidence, &variances).unwrap_or(false);
        Self {
            evidence,
            scaling: scales.then(|| [variances, vec![1.0]].concat()),
            stretching: [lengthscales, vec![0.0]].concat(),
        }
    }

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
            let objective =
                |logs: &[f64], gradient: &mut [f64]| self.evidence.cost_and_gradient(logs, gradient);
            let mut verdict = ControlFlow::Continue(());
            let descent = search.minimize_with(&logs, objective, |cost| {
                verdict = callback(-cost);
                verdict
            })?;
            iterations += descent.iterations;

            let stop = match verdict {
                ControlFlow::Break(()) => Stop::Callback,
                ControlFlow::Continue(()) => Stop::of(&descent, &descent.gradient, self.evidence.len()),
            };
            let may_go_on = descent.converged && verdict.is_continue();
            let end = Place { logs: descent.point, cost: descent.value };
            match may_go_on.then(|| self.stride_from(&end)).flatten() {
                Some(better) => logs = better.logs,
                None => return Ok(Climb { logs: end.logs, iterations, stop }),
            }
        }
    }

    /// Multiplies the kernel and the noise by the best common factor, `yᵀ A⁻¹ y / n`, if the kernel allows it.
    fn on_scale(&self, logs: Vec<f64>) -> Result<Place, Error> {
        let solved = self.evidence.solve(&logs)?;
        let factor = solved.misfit / self.evidence.len() as f64;

        if let Some(scaling) = &self.scaling {
            let mut scaled = Place { logs: logs.clone(), cost: solved.cost(factor) };
            vector::axpy(&mut scaled.logs, factor.ln(), scaling);
            if scaled.cost.is_finite() && self.evidence.model(&scaled.logs).is_ok() {
                return Ok(scaled);
            }
        }
        Ok(Place { logs, cost: solved.cost(1.0) })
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
        let mut directions = Vec::new();
        if self.stretching.contains(&1.0) {
            directions.push(Direction { step: self.stretching.clone(), patience: UNIT_STRIDES });
        }

        let count = self.stretching.len();
        let has_noise = self.evidence.noise.iter().any(|&noise| noise > 0.0);
        for moved in 0..count - usize::from(!has_noise) {
            directions
                .push(Direction { step: (0..count).map(|p| f64::from(p == moved)).collect(), patience: 1 });
        }
        directions
    }
}

/// Whether these parameters multiply the kernel. A term of the user's own may have no variance among them.
fn scales_whole_kernel<K: Tunable>(evidence: &Evidence<'_, K>, variances: &[f64]) -> Result<bool, Error> {
    let mut logs = evidence.kernel.log_parameters();
    vector::axpy(&mut logs, 2f64.ln(), variances);

    let plain = evidence.kernel.diagonal(evidence.x.as_ref())?;
    let doubled = evidence.kernel.with_log_parameters(&logs)?.diagonal(evidence.x.as_ref())?;
    Ok(plain
        .iter()
        .zip(doubled)
        .all(|(plain, doubled)| (doubled - 2.0 * plain).abs() <= SINGLE_PRECISION * plain))
}
