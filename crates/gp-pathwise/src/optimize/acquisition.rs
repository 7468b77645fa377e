//! What a trial is worth: the logarithm of its expected improvement, times its chance of being feasible.
//!
//! With several objectives a trial has to improve on each member of the front in some objective. So the improvement is the
//! least over the members of the greatest over the objectives: Zhan, Cheng and Liu, *Expected improvement matrix-based
//! infill criteria* (2017). For the logarithm, see Ament and others, *Unexpected improvements to expected improvement* (2023).

use dpp_core::{vector, views};
use faer::Mat;

use super::history::{Told, pareto_front};
use super::normal::{log_improvement, log_probability};
use super::surrogate::{Moments, Surrogate};
use crate::Error;

/// An objective is measured in the extent of the front, plus this many deviations of its values.
const LEAST_EXTENT: f64 = 0.1;

pub(super) struct Acquisition<'a> {
    /// Those of the objectives, and then those of the constraints.
    surrogates: &'a [Surrogate],
    objectives: usize,
    /// The means of the objectives at each member of the front, and its row.
    front: Vec<Vec<f64>>,
    pub(super) members: Vec<usize>,
    log_extents: Vec<f64>,
}

impl<'a> Acquisition<'a> {
    /// The front is found among some trials at the rows of `x`, by the models' means, so that noise does not set it.
    pub(super) fn new(
        surrogates: &'a [Surrogate],
        objectives: usize,
        x: &Mat<f64>,
        trials: &[Option<&Told>],
    ) -> Result<Self, Error> {
        let means = surrogates.iter().map(|surrogate| surrogate.means(x)).collect::<Result<Vec<_>, _>>()?;
        let seems_feasible =
            |row: usize| (objectives..means.len()).all(|j| means[j][row] <= surrogates[j].threshold());
        let is_feasible =
            |&row: &usize| trials[row].map_or_else(|| seems_feasible(row), |told| told.violation() == 0.0);

        let values = Mat::from_fn(objectives, x.nrows(), |j, row| means[j][row]);
        let members =
            pareto_front((0..x.nrows()).filter(is_feasible).collect(), |row| values.col_as_slice(row));
        let front = views::select_rows(values.transpose(), &members);
        let extents =
            front.col_iter().map(|values| values.max().unwrap_or(0.0) - values.min().unwrap_or(0.0));
        let log_extents = extents.map(|extent| (extent + LEAST_EXTENT).ln()).collect();

        let front = members.iter().map(|&row| values.col_as_slice(row).to_vec()).collect();
        Ok(Self { surrogates, objectives, front, members, log_extents })
    }

    /// The distance along a numeric axis over which the score may change much.
    pub(super) fn lengthscale(&self, axis: usize) -> f64 {
        self.surrogates.iter().map(|surrogate| surrogate.lengthscale(axis)).fold(1.0, f64::min)
    }

    /// The score at each row of `x`.
    pub(super) fn scores(&self, x: &Mat<f64>) -> Result<Vec<f64>, Error> {
        let all =
            self.surrogates.iter().map(|surrogate| surrogate.moments(x)).collect::<Result<Vec<_>, _>>()?;
        Ok((0..x.nrows()).map(|row| self.score(|j| all[j][row], |_, _| {})).collect())
    }

    /// Returns the score at a point, and writes its gradient.
    pub(super) fn score_and_gradient(&self, unit: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let mut gradients = vec![[gradient.to_vec(), gradient.to_vec()]; self.surrogates.len()];
        let each = self.surrogates.iter().zip(&mut gradients);
        let moments = each
            .map(|(surrogate, out)| surrogate.moments_and_gradients(unit, out))
            .collect::<Result<Vec<_>, _>>()?;

        gradient.fill(0.0);
        let chain_rule = |j: usize, slopes: Moments| {
            vector::axpy(gradient, slopes.mean, &gradients[j][0]);
            vector::axpy(gradient, slopes.deviation, &gradients[j][1]);
        };
        Ok(self.score(|j| moments[j], chain_rule))
    }

    /// The score from the moments of each output. `slopes` hears of each output that it depends on.
    fn score(&self, moments: impl Fn(usize) -> Moments, mut slopes: impl FnMut(usize, Moments)) -> f64 {
        // A function of `z = (bar − μ) / σ`, plus `power · ln σ`.
        let term = |j: usize, bar: f64, function: fn(f64) -> (f64, f64), power: f64| {
            let Moments { mean, deviation } = moments(j);
            let z = (bar - mean) / deviation;
            let (value, slope) = function(z);
            (
                value + power * deviation.ln(),
                Moments { mean: -slope / deviation, deviation: (power - slope * z) / deviation },
            )
        };

        let on_member = |member: &Vec<f64>| {
            let in_objective = |j: usize| {
                let (value, slopes) = term(j, member[j], log_improvement, 1.0);
                (value - self.log_extents[j], j, slopes)
            };
            (0..self.objectives).map(in_objective).max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let improvement = self.front.iter().filter_map(on_member).min_by(|a, b| a.0.total_cmp(&b.0));

        let feasibility = (self.objectives..self.surrogates.len()).map(|j| {
            let (value, slopes) = term(j, self.surrogates[j].threshold(), log_probability, 0.0);
            (value, j, slopes)
        });
        improvement
            .into_iter()
            .chain(feasibility)
            .inspect(|&(_, j, of_term)| slopes(j, of_term))
            .map(|(value, ..)| value)
            .sum()
    }
}
