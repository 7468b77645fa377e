//! A fit from beginning to end.

use std::sync::Arc;

use dpp_core::check;
use dpp_core::monitor::Task;
use dpp_kernels::Tunable;
use faer::MatRef;
use rand::Rng;

use super::Fitter;
use super::data::typical_variance;
use super::multistart::Multistart;
use super::problem::Problem;
use super::search::Search;
use crate::fit::evidence::{Evidence, Form};
use crate::fit::floor::Floor;
use crate::fit::outcome::{Estimate, Fit, Stop, Subset};
use crate::gp::Mean;
use crate::posterior::factored::Terms;
use crate::{Error, Gp};

/// The likelihood is exact up to this many observations, and the posterior up to this many.
const EXACT_LIKELIHOOD: usize = 2048;
const EXACT_POSTERIOR: usize = 4096;
/// Vecchia's likelihood first scores this many observations, since its neighbours depend on the lengthscales.
const PILOT: usize = 4096;
/// Its descents end when a step gains fewer nats than these. A nat is lost in its sampling error.
const ROUGH_LOCALLY: f64 = 1.0;
const FINE_LOCALLY: f64 = 0.03;
/// The last descent on the exact likelihood ends when a step gains fewer nats than this.
const FINE: f64 = 1e-5;
/// Far more starts than any fit needs. The limit turns a mistaken count into an error.
const MOST_RESTARTS: usize = 10_000;

impl<K: Tunable> Fitter<K> {
    pub(super) fn run(&self, x: MatRef<'_, f64>, y: &[f64], rng: &mut dyn Rng) -> Result<Fit<K>, Error> {
        check::nonzero("the size of the subset", self.subset_size)?;
        check::that(
            "the number of restarts",
            self.restarts as f64,
            self.restarts <= MOST_RESTARTS,
            "at most 10,000",
        )?;
        check::positive("the tolerance", self.tolerance)?;
        let problem = self.problem(x, y)?;
        let all = problem.evidence(x);

        let mut fitted =
            all.select(&all.telling_rows(self.subset_size.min(EXACT_LIKELIHOOD), &problem.axes, rng)?);
        let is_local = fitted.len() < all.len().min(self.subset_size);
        let multistart = Multistart {
            variables: &problem.variables,
            axes: &problem.axes,
            restarts: self.restarts,
            has_priors: self.has_priors,
            is_warm: !self.warm_start.is_empty(),
        };
        let guided = (0..=self.restarts).filter(|&start| multistart.is_guided(start)).count();
        let task = Task::new("descents", Some(self.restarts + 2 + guided + usize::from(is_local)));
        let mut search = Search {
            task: &task,
            max_iterations: self.max_iterations,
            descents: 0,
            iterations: 0,
            stop: Stop::NoVariation,
        };
        let mut logs = Vec::from_iter(problem.variables.iter().map(|variable| variable.center));
        if typical_variance(&problem.spreads).is_some() {
            let mut ends = multistart.explore(&fitted, &mut search, rng)?;
            if is_local {
                for (budget, tolerance) in
                    [(PILOT.min(self.subset_size), ROUGH_LOCALLY), (self.subset_size, FINE_LOCALLY)]
                {
                    if search.stop != Stop::Callback {
                        let series = (budget >= super::DEFAULT_SUBSET).then(|| all.as_series()).flatten();
                        fitted = series.map_or_else(|| all.locally(&ends[0], budget), Ok)?;
                        ends = vec![multistart.refine(&fitted, ends, &mut search, tolerance)?];
                    }
                }
            } else if search.stop != Stop::Callback {
                ends = vec![multistart.refine(&fitted, ends, &mut search, FINE)?];
            }
            logs = ends.swap_remove(0);
        }

        let in_data = |rows: &[usize]| -> Vec<usize> { rows.iter().map(|&row| problem.kept[row]).collect() };
        let scored = in_data(&fitted.scored());
        let levels = problem.levels(&fitted.cost_and_shifts(&logs)?.1);
        let (_, noise) = all.model(&logs)?;
        let kernel = problem.kernel.with_log_parameters(&logs[..logs.len() - all.output_count])?;
        let gp = Gp { kernel: Arc::new(kernel), mean: self.mean(levels.as_deref()), ..self.gp.clone() };

        // A fitted noise was fitted beside a floor as large as the jitter, so there the jitter is a part of the model.
        let terms = Terms {
            tolerance: Some(self.tolerance),
            dense: EXACT_POSTERIOR,
            has_floor: self.known_noise.is_none(),
        };
        let values = Vec::from_iter(problem.kept.iter().map(|&row| y[row]));
        let posterior = gp.condition_on(all.x.as_ref(), &values, (&noise).into(), terms)?;
        Ok(Fit {
            posterior,
            iterations: search.iterations,
            converged: search.stop == Stop::Converged,
            stop: search.stop,
            parameters: self.estimates(&problem, &logs, levels.as_deref()),
            subset: (scored.len() < all.len())
                .then(|| Subset { fitted: scored, conditioned: problem.kept.clone() }),
        })
    }

    fn mean(&self, levels: Option<&[f64]>) -> Mean {
        match (levels, self.outputs) {
            (None, _) => self.gp.mean.clone(),
            (Some(levels), None) => Mean::Constant(levels[0]),
            (Some(levels), Some(coordinate)) => Mean::PerOutput { coordinate, levels: levels.into() },
        }
    }

    fn estimates(&self, problem: &Problem<K>, logs: &[f64], levels: Option<&[f64]>) -> Vec<Estimate> {
        let mut estimates: Vec<Estimate> =
            problem.variables.iter().zip(logs).map(|(variable, &log)| variable.estimate(log)).collect();
        if self.known_noise.is_some() {
            estimates.truncate(logs.len() - problem.spreads.len());
        }
        for (output, &value) in levels.unwrap_or_default().iter().enumerate() {
            estimates.push(Estimate { name: self.name_for(output, "mean"), value, bound: None });
        }
        estimates
    }
}

impl<K: Tunable> Problem<K> {
    fn evidence(&self, x: MatRef<'_, f64>) -> Evidence<'_> {
        let kept = self.observations.select(&self.kept);
        let variances = self.spreads.iter().filter_map(|spread| spread.variance);
        Evidence {
            kernel: &self.kernel,
            x: dpp_core::views::select_rows(x, &self.kept),
            residuals: kept.residuals,
            noise: kept.noise,
            floor: Floor { of_values: variances.reduce(f64::min).unwrap_or_default() },
            outputs: self.kept.iter().map(|&row| self.outputs[row]).collect(),
            output_count: self.spreads.len(),
            shift_deviations: self.shift_deviations.clone(),
            rows: (0..self.kept.len()).collect(),
            form: Form::Dense,
        }
    }

    /// The mean of each output, if it is fitted.
    fn levels(&self, shifts: &[f64]) -> Option<Vec<f64>> {
        let levels = self.spreads.iter().zip(shifts).map(|(spread, shift)| spread.level + shift);
        self.shift_deviations.is_some().then(|| levels.collect())
    }
}
