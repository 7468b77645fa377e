//! Descents by L-BFGS that watch the sets held back.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use dpp_core::monitor::Task;
use dpp_core::{InputError, Lbfgs};

use super::objective::Objective;
use super::outcome::FitStop;
use super::variables::Variables;

/// A descent stops when so many steps have not gained the sets held back this much each, in nats.
const PATIENCE: usize = 15;
const LEAST_GAIN: f64 = 1e-3;
/// A step that gains less for each set has converged.
const TOLERANCE: f64 = 1e-7;
/// No variable is far above ½, and those of rare items are far below.
const FIRST_STEP: f64 = 0.01;

/// Whether a descent may move `D`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Diagonal {
    Held,
    Free,
}

/// The best point that a descent has tried.
#[derive(Clone)]
pub(super) struct Best {
    pub(super) point: Vec<f64>,
    /// The mean log-probability of the sets held back, or without those the objective.
    pub(super) merit: f64,
    /// The steps that led to it, in this descent and those before.
    pub(super) steps: usize,
}

impl Best {
    /// A point that is yet to be judged.
    pub(super) fn start(point: Vec<f64>, steps: usize) -> Self {
        Self { point, merit: f64::NEG_INFINITY, steps }
    }
}

/// What was found at a point.
#[derive(Clone, Copy)]
struct Trial {
    loss: f64,
    log_prob: f64,
    held_out_log_prob: Option<f64>,
}

/// What the descents of one fit share.
pub(super) struct Search {
    pub(super) objective: Objective,
    pub(super) variables: Variables,
    task: Task,
    max_iterations: usize,
    pub(super) iterations: usize,
    pub(super) is_called_off: bool,
}

impl Search {
    pub(super) fn new(objective: Objective, variables: Variables, max_iterations: usize) -> Self {
        let task = Task::new("steps", Some(max_iterations));
        Self { objective, variables, task, max_iterations, iterations: 0, is_called_off: false }
    }

    /// Takes at most this many steps, and none once the budget is spent or the monitor has ended the fit.
    pub(super) fn descend(
        &mut self,
        start: Best,
        diagonal: Diagonal,
        steps: usize,
    ) -> Result<(Best, FitStop), InputError> {
        let steps = if self.is_called_off { 0 } else { steps.min(self.max_iterations - self.iterations) };
        let lbfgs = Lbfgs::new(&vec![(f64::NEG_INFINITY, f64::INFINITY); start.point.len()])?
            .with_first_step(FIRST_STEP)
            .with_tolerance(TOLERANCE)
            .with_max_iterations(steps);

        let best = RefCell::new(Best::start(start.point.clone(), start.steps));
        let steps = Cell::new(start.steps);
        let trials = RefCell::new(Vec::new());
        let loss = |point: &[f64], gradient: &mut [f64]| {
            let trial = evaluate(&self.objective, &self.variables, point, diagonal, gradient);
            let merit = trial.held_out_log_prob.unwrap_or(-trial.loss);
            if trial.loss.is_finite() && merit > best.borrow().merit {
                best.replace(Best { point: point.to_vec(), merit, steps: steps.get() });
            }
            trials.borrow_mut().push(trial);
            Ok::<f64, InputError>(trial.loss)
        };

        let mut merits = Vec::new();
        let mut is_overfitting = false;
        let after_step = |loss: f64| {
            let taken = trials.take().into_iter().find(|trial| trial.loss == loss);
            let Trial { log_prob, held_out_log_prob, .. } =
                taken.expect("a step ends at a point that it tried");
            self.iterations += 1;
            steps.set(steps.get() + 1);
            let objective = held_out_log_prob
                .map_or(("log-probability", log_prob), |held| ("held-out log-probability", held));
            self.is_called_off = self.task.step(self.iterations, Some(objective)).is_break();

            merits.push(best.borrow().merit);
            is_overfitting = held_out_log_prob.is_some() && has_stalled(&merits);
            if self.is_called_off || is_overfitting {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };

        let descent = lbfgs.minimize_with(&start.point, loss, after_step)?;
        let stop = match (descent.converged, is_overfitting) {
            (true, _) => FitStop::Converged,
            (false, true) => FitStop::HeldOut,
            (false, false) => FitStop::Budget,
        };
        Ok((best.into_inner(), stop))
    }
}

/// The loss is the negative log-posterior for each set that is fitted.
fn evaluate(
    objective: &Objective,
    variables: &Variables,
    point: &[f64],
    diagonal: Diagonal,
    gradient: &mut [f64],
) -> Trial {
    let parameters = variables.parameters(point);
    let (log_likelihood, mut slopes) = objective.evaluate(&parameters);
    let log_prior = variables.log_prior(&parameters, &mut slopes);
    if diagonal == Diagonal::Held {
        slopes.diagonal.fill(0.0);
    }

    let total = objective.observations.total;
    variables.write_gradient(point, &slopes, -total.fitted.recip(), gradient);
    Trial {
        loss: -(log_likelihood.fitted + log_prior) / total.fitted,
        log_prob: log_likelihood.fitted / total.fitted,
        held_out_log_prob: (total.held > 0.0).then(|| log_likelihood.held / total.held),
    }
}

/// From the best merit after each step.
fn has_stalled(merits: &[f64]) -> bool {
    let recent = merits.last_chunk::<{ PATIENCE + 1 }>();
    recent.is_some_and(|recent| recent[PATIENCE] < recent[0] + LEAST_GAIN)
}
