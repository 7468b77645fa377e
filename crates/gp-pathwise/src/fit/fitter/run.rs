//! A fit from beginning to end.

use std::sync::Arc;

use dpp_core::monitor::Task;
use dpp_core::{check, parallel};
use dpp_kernels::Tunable;
use faer::MatRef;
use rand::Rng;

use super::Fitter;
use super::data::typical_variance;
use super::problem::Problem;
use super::search::{Objective, Search};
use super::starts::Starts;
use crate::fit::evidence::{Evidence, Form};
use crate::fit::floor::Floor;
use crate::fit::outcome::{Estimate, Fit, Stop, Subset};
use crate::gp::Mean;
use crate::posterior::factored::Terms;
use crate::{Error, Gp};

/// The starts are compared on at most this many observations, where a step takes a few milliseconds.
const FEW: usize = 256;
/// So many restarts run side by side, up to this product of the observations and the parameters. Beyond it, one descent
/// keeps the threads busy.
const SIDE_BY_SIDE: usize = 4;
const QUICK: usize = 4096;
/// The likelihood is exact up to this many observations, and the posterior up to this many.
const EXACT_LIKELIHOOD: usize = 2048;
const EXACT_POSTERIOR: usize = 4096;
/// Vecchia's likelihood first scores this many observations, since its neighbours depend on the lengthscales.
const PILOT: usize = 4096;
/// Its descents end at these gains. A nat is lost in its sampling error.
const ROUGH_LOCALLY: f64 = 1.0;
const FINE_LOCALLY: f64 = 0.03;
/// A descent ends when a step gains fewer nats than this: from each start, and then from the best.
const ROUGH: f64 = 3e-3;
const FINE: f64 = 1e-5;
/// Far more starts than any fit needs. The limit turns a mistaken count into an error.
const MOST_RESTARTS: usize = 10_000;
/// Ends of descents whose logarithms are this close are at one maximum.
const SAME_PLACE: f64 = 0.3;

struct Start {
    logs: Vec<f64>,
    is_guided: bool,
}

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
        let guided = (0..=self.restarts).filter(|&start| self.is_guided(start)).count();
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
            let mut ends = self.explore(&problem, &fitted, &mut search, rng)?;
            if is_local {
                for (budget, tolerance) in
                    [(PILOT.min(self.subset_size), ROUGH_LOCALLY), (self.subset_size, FINE_LOCALLY)]
                {
                    if search.stop != Stop::Callback {
                        let series = (budget >= super::DEFAULT_SUBSET).then(|| all.as_series()).flatten();
                        fitted = series.map_or_else(|| all.locally(&ends[0], budget), Ok)?;
                        ends = vec![self.refine(&problem, &fitted, ends, &mut search, tolerance)?];
                    }
                }
            } else if search.stop != Stop::Callback {
                ends = vec![self.refine(&problem, &fitted, ends, &mut search, FINE)?];
            }
            logs = ends.swap_remove(0);
        }

        let in_data = |rows: &[usize]| -> Vec<usize> { rows.iter().map(|&row| problem.kept[row]).collect() };
        let scored = in_data(&fitted.scored());
        let levels = problem.levels(&fitted.cost_and_shifts(&logs)?.1);
        let (kernel, noise) = all.model(&logs)?;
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

    fn objective<'a>(&self, problem: &'a Problem<K>, evidence: &'a Evidence<'a, K>) -> Objective<'a, K> {
        Objective {
            evidence,
            variables: &problem.variables,
            axes: &problem.axes,
            has_default_priors: self.has_priors,
        }
    }

    /// Descends roughly from each start, on a few of the observations that are `fitted`. Returns the ends worth another
    /// look, the best first.
    fn explore(
        &self,
        problem: &Problem<K>,
        fitted: &Evidence<'_, K>,
        search: &mut Search<'_>,
        rng: &mut dyn Rng,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let on = |evidence| self.objective(problem, evidence);
        let few = fitted.select(&fitted.telling_rows(FEW, &problem.axes, rng)?);
        let starts = Starts::new(&on(fitted), &on(&few));

        let to_end = |search: &mut Search<'_>, Start { logs, is_guided }: &Start| {
            let mut logs = logs.clone();
            if *is_guided {
                logs = search.descend(&Objective { has_default_priors: true, ..on(&few) }, &logs, ROUGH)?;
            }
            if search.stop == Stop::Callback { Ok(logs) } else { search.descend(&on(&few), &logs, ROUGH) }
        };

        let first = Start { logs: starts.first(), is_guided: self.is_guided(0) };
        let mut ends = vec![to_end(search, &first)?];
        let together = if few.len() * problem.variables.len() <= QUICK { SIDE_BY_SIDE } else { 1 };
        for restarts in parallel::ranges(self.restarts, together) {
            if search.stop == Stop::Callback {
                break;
            }
            let start =
                |number| Start { logs: starts.restart(number, rng), is_guided: self.is_guided(number) };
            let batch: Vec<Start> = restarts.map(|restart| restart + 1).map(start).collect();
            ends.extend(search.follow(&batch, to_end)?);
        }

        let mut ends = on(&few).ranked(ends);
        if search.stop == Stop::Callback || few.len() == fitted.len() {
            ends.truncate(1);
            return Ok(ends);
        }

        // A warm start knows more than a few observations do.
        let warm = (!self.warm_start.is_empty()).then(|| starts.first());
        Ok(distinct(warm.into_iter().chain(ends), problem))
    }

    /// Descends from the end that this evidence likes best.
    fn refine(
        &self,
        problem: &Problem<K>,
        evidence: &Evidence<'_, K>,
        ends: Vec<Vec<f64>>,
        search: &mut Search<'_>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let objective = self.objective(problem, evidence);
        let ends = if ends.len() > 1 { objective.ranked(ends) } else { ends };
        search.descend(&objective, &ends[0], tolerance)
    }

    /// With no priors a descent can strand on a plateau, where some lengthscale is too long to matter. So every other
    /// start first descends under them.
    fn is_guided(&self, start: usize) -> bool {
        !self.has_priors && start.is_multiple_of(2)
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
    fn evidence(&self, x: MatRef<'_, f64>) -> Evidence<'_, K> {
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

/// The first of each group of ends that are at one maximum.
fn distinct<K>(ends: impl Iterator<Item = Vec<f64>>, problem: &Problem<K>) -> Vec<Vec<f64>> {
    let mut kept: Vec<Vec<f64>> = Vec::new();
    for end in ends {
        let reach = |place: usize| SAME_PLACE * problem.variables[place].unit(end[place], &problem.axes);
        let is_near =
            |other: &Vec<f64>| (0..end.len()).all(|place| (end[place] - other[place]).abs() < reach(place));
        if !kept.iter().any(is_near) {
            kept.push(end);
        }
    }
    kept
}
