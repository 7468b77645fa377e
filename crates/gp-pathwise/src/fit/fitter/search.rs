//! Descents of the cost: minus the logarithm of the likelihood times the priors.

use std::ops::ControlFlow;

use dpp_core::{Lbfgs, parallel};
use dpp_kernels::Tunable;

use super::data::Axis;
use super::variables::Variable;
use crate::Error;
use crate::fit::evidence::Evidence;
use crate::fit::outcome::{Bound, Stop};

/// A first step changes a parameter by less than a factor of 2.
const FIRST_STEP: f64 = 0.5;
/// The most that a step changes a logarithm. A longer one could jump over the maximum onto a plateau.
const LONGEST_STEP: f64 = 2.0;
/// Costs are compared to this many nats, so that rounding does not decide between equals.
const RESOLUTION: f64 = 1e-3;

/// What the callback of [`Fitter::fit_with`](crate::Fitter::fit_with) sees after each step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of descents that have ended.
    pub descent: usize,
    /// Their number in all.
    pub descent_count: usize,
    /// The observations that this descent uses.
    pub observations: usize,
    /// The log marginal likelihood of those, less the penalties of the priors.
    pub objective: f64,
}

pub(super) struct Objective<'a, K> {
    pub(super) evidence: &'a Evidence<'a, K>,
    pub(super) variables: &'a [Variable],
    pub(super) axes: &'a [Axis],
    pub(super) has_default_priors: bool,
}

impl<K: Tunable> Objective<'_, K> {
    fn penalty(&self, logs: &[f64], gradient: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for ((variable, &log), slope) in self.variables.iter().zip(logs).zip(gradient) {
            total += variable.penalty(log, self.has_default_priors, slope);
        }
        total
    }

    /// The candidates in ascending order of cost, the earlier first among equals.
    pub(super) fn ranked(&self, candidates: impl IntoIterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
        let cost = |logs: &[f64]| self.evidence.cost(logs) + self.penalty(logs, &mut vec![0.0; logs.len()]);
        let mut costed: Vec<(f64, Vec<f64>)> =
            candidates.into_iter().map(|logs| (cost(&logs), logs)).collect();

        let least = costed.iter().map(|(cost, _)| *cost).fold(f64::INFINITY, f64::min);
        costed.sort_by_key(|(cost, _)| ((cost - least) / RESOLUTION) as u64);
        costed.into_iter().map(|(_, logs)| logs).collect()
    }
}

/// The descents of one fit.
pub(super) struct Search<'a> {
    pub(super) callback: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
    pub(super) max_iterations: usize,
    pub(super) descent_count: usize,
    pub(super) descents: usize,
    pub(super) iterations: usize,
    /// Why the last descent ended.
    pub(super) stop: Stop,
}

/// Descents that ran on another thread, with the steps that the callback has yet to see.
struct Recording {
    logs: Vec<f64>,
    steps: Vec<Progress>,
    descents: usize,
    iterations: usize,
    stop: Stop,
}

impl Search<'_> {
    /// Follows each start to its end. Several go over threads, and the callback sees their steps afterwards, in order.
    pub(super) fn follow<S: Sync>(
        &mut self,
        starts: &[S],
        to_end: impl Fn(&mut Search<'_>, &S) -> Result<Vec<f64>, Error> + Sync,
    ) -> Result<Vec<Vec<f64>>, Error> {
        if let [start] = starts {
            return Ok(vec![to_end(self, start)?]);
        }

        let Self { max_iterations, descent_count, stop, .. } = *self;
        let record = |start| {
            let mut steps = Vec::new();
            let callback = &mut |step| {
                steps.push(step);
                ControlFlow::Continue(())
            };
            let mut search =
                Search { callback, max_iterations, descent_count, descents: 0, iterations: 0, stop };
            let logs = to_end(&mut search, start)?;
            let Search { descents, iterations, stop, .. } = search;
            Ok::<_, Error>(Recording { logs, steps, descents, iterations, stop })
        };
        parallel::map(true, starts, record).into_iter().map(|recording| Ok(self.replay(recording?))).collect()
    }

    fn replay(&mut self, Recording { logs, steps, descents, iterations, stop }: Recording) -> Vec<f64> {
        let mut show =
            |step: Progress| (self.callback)(Progress { descent: self.descents + step.descent, ..step });
        let is_stopped = self.stop == Stop::Callback || steps.into_iter().try_for_each(&mut show).is_break();

        self.stop = if is_stopped { Stop::Callback } else { stop };
        self.descents += descents;
        self.iterations += iterations;
        logs
    }

    /// Descends until a step gains less than the tolerance, and returns the logarithms there.
    pub(super) fn descend<K: Tunable>(
        &mut self,
        objective: &Objective<'_, K>,
        start: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        // The search sees each variable from its start, in its own unit.
        let variables = objective.variables;
        let places = || 0..variables.len();
        let units: Vec<f64> = places().map(|p| variables[p].unit(start[p], objective.axes)).collect();
        let offset = |p: usize, log: f64| (log - start[p]) / units[p];
        let bounds: Vec<_> =
            places().map(|p| (offset(p, variables[p].low), offset(p, variables[p].high))).collect();
        let logs_at = |offsets: &[f64]| -> Vec<f64> {
            places().map(|p| variables[p].clamp(start[p] + units[p] * offsets[p])).collect()
        };

        let cost = |offsets: &[f64], gradient: &mut [f64]| {
            let logs = logs_at(offsets);
            let cost =
                objective.evidence.cost_and_gradient(&logs, gradient)? + objective.penalty(&logs, gradient);
            for p in places() {
                gradient[p] *= if variables[p].is_free() { units[p] } else { 0.0 };
            }
            Ok::<f64, Error>(cost)
        };
        let observations = objective.evidence.len();
        let mut verdict = ControlFlow::Continue(());
        let report = |cost: f64| {
            let Self { descents: descent, descent_count, .. } = *self;
            verdict = (self.callback)(Progress { descent, descent_count, observations, objective: -cost });
            verdict
        };
        let descent = Lbfgs::new(&bounds)?
            .with_first_step(FIRST_STEP)
            .with_longest_step(LONGEST_STEP)
            .with_tolerance(tolerance)
            .with_max_iterations(self.max_iterations)
            .minimize_with(&vec![0.0; start.len()], cost, report)?;

        let logs = logs_at(&descent.point);
        let unblocked = |p: usize| match variables[p].bound(logs[p]) {
            Some(Bound::Lower) => descent.gradient[p].min(0.0),
            Some(Bound::Upper) => descent.gradient[p].max(0.0),
            None => descent.gradient[p],
        };
        let slopes: Vec<f64> = places().map(unblocked).collect();
        self.stop =
            if verdict.is_break() { Stop::Callback } else { Stop::of(&descent, &slopes, observations) };
        self.descents += 1;
        self.iterations += descent.iterations;
        Ok(logs)
    }
}
