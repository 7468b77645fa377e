//! Descents of the cost: minus the logarithm of the likelihood times the priors.

use std::ops::ControlFlow;

use dpp_core::monitor::Task;
use dpp_core::{Lbfgs, parallel};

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

pub(super) struct Objective<'a> {
    pub(super) evidence: &'a Evidence<'a>,
    pub(super) variables: &'a [Variable],
    pub(super) axes: &'a [Axis],
    pub(super) has_default_priors: bool,
}

impl Objective<'_> {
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
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) task: &'a Task,
    pub(super) max_iterations: usize,
    pub(super) descents: usize,
    pub(super) iterations: usize,
    /// Why the last descent ended.
    pub(super) stop: Stop,
}

impl Search<'_> {
    /// Follows each start to its end. Several go over threads.
    pub(super) fn follow<S: Sync>(
        &mut self,
        starts: &[S],
        to_end: impl Fn(&mut Search<'_>, &S) -> Result<Vec<f64>, Error> + Sync,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let before = *self;
        let follow = |start| {
            let mut search = before;
            to_end(&mut search, start).map(|logs| (logs, search))
        };

        let mut ends = Vec::new();
        for outcome in parallel::map(starts.len() > 1, starts, follow) {
            let (logs, after) = outcome?;
            self.descents += after.descents - before.descents;
            self.iterations += after.iterations - before.iterations;
            if self.stop != Stop::Callback {
                self.stop = after.stop;
            }
            ends.push(logs);
        }
        Ok(ends)
    }

    /// Descends until a step gains less than the tolerance, and returns the logarithms there.
    pub(super) fn descend(
        &mut self,
        objective: &Objective<'_>,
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
        let observations = objective.evidence.represented();
        let mut verdict = ControlFlow::Continue(());
        let report = |cost: f64| {
            verdict = self.task.step(self.descents, Some(("objective", -cost)));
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
