//! Rough descents from several starts, and a fine one from the best of their ends.

use dpp_core::parallel;
use rand::Rng;

use super::data::Axis;
use super::search::{Objective, Search};
use super::starts::Starts;
use super::variables::Variable;
use crate::Error;
use crate::fit::evidence::Evidence;
use crate::fit::outcome::Stop;

/// The starts are compared on at most this many observations, where a step takes a few milliseconds.
const FEW: usize = 256;
/// So many restarts run side by side, up to this product of the observations and the parameters. Beyond it, one descent
/// keeps the threads busy.
const SIDE_BY_SIDE: usize = 4;
const QUICK: usize = 4096;
/// The descent from a start ends when a step gains fewer nats than this.
const ROUGH: f64 = 3e-3;
/// Ends of descents whose logarithms are this close are at one maximum.
const SAME_PLACE: f64 = 0.3;

pub(super) struct Multistart<'a> {
    pub(super) variables: &'a [Variable],
    pub(super) axes: &'a [Axis],
    pub(super) restarts: usize,
    pub(super) has_priors: bool,
    /// Whether the first start comes from an earlier fit.
    pub(super) is_warm: bool,
}

struct Start {
    logs: Vec<f64>,
    is_guided: bool,
}

impl Multistart<'_> {
    fn objective<'a>(&'a self, evidence: &'a Evidence<'a>) -> Objective<'a> {
        Objective {
            evidence,
            variables: self.variables,
            axes: self.axes,
            has_default_priors: self.has_priors,
        }
    }

    /// Descends roughly from each start, on a few of the observations that are `fitted`. Returns the ends worth another
    /// look, the best first.
    pub(super) fn explore(
        &self,
        fitted: &Evidence<'_>,
        search: &mut Search<'_>,
        rng: &mut dyn Rng,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let on = |evidence| self.objective(evidence);
        let few = fitted.select(&fitted.telling_rows(FEW, self.axes, rng)?);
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
        let together = if few.len() * self.variables.len() <= QUICK { SIDE_BY_SIDE } else { 1 };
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
        let warm = self.is_warm.then(|| starts.first());
        Ok(self.distinct(warm.into_iter().chain(ends)))
    }

    /// Descends from the end that this evidence likes best.
    pub(super) fn refine(
        &self,
        evidence: &Evidence<'_>,
        ends: Vec<Vec<f64>>,
        search: &mut Search<'_>,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let objective = self.objective(evidence);
        let ends = if ends.len() > 1 { objective.ranked(ends) } else { ends };
        search.descend(&objective, &ends[0], tolerance)
    }

    /// With no priors a descent can strand on a plateau, where some lengthscale is too long to matter. So every other
    /// start first descends under them.
    pub(super) fn is_guided(&self, start: usize) -> bool {
        !self.has_priors && start.is_multiple_of(2)
    }

    /// The first of each group of ends that are at one maximum.
    fn distinct(&self, ends: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
        let mut kept: Vec<Vec<f64>> = Vec::new();
        for end in ends {
            let reach = |place: usize| SAME_PLACE * self.variables[place].unit(end[place], self.axes);
            let is_near = |other: &Vec<f64>| {
                (0..end.len()).all(|place| (end[place] - other[place]).abs() < reach(place))
            };
            if !kept.iter().any(is_near) {
                kept.push(end);
            }
        }
        kept
    }
}
