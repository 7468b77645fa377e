//! Where the descents begin.

use std::f64::consts::FRAC_PI_4;

use dpp_kernels::Role;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::periodogram::likely_periods;
use super::search::Objective;
use super::variables::Variable;
use crate::fit::evidence::Evidence;

/// The first start is the best of these factors on all lengthscales, and of these on the noise.
const LENGTHSCALE_LADDER: [f64; 6] = [1.0, 3.0, 0.3, 0.1, 0.03, 0.01];
const NOISE_LADDER: [f64; 3] = [1.0, 20.0, 120.0];
/// A rung this far from the best, in the logarithm of a lengthscale, may lead to another maximum.
const APART: f64 = 2.0;
/// A rotated kernel tries each rung at these turns, with one lengthscale shorter by this factor.
const TURNS: [f64; 4] = [0.0, FRAC_PI_4, 2.0 * FRAC_PI_4, -FRAC_PI_4];
const ASPECT: f64 = 2.0;
/// The deviation of a random start's logarithms from their centres.
const SCATTER: f64 = 1.0;
/// A random start lowers the noise by up to this many powers of `e`, or raises it by up to this many.
const NOISE_SCATTER: std::ops::Range<f64> = -6.0..4.0;

/// The values worth trying for one period, the best first.
struct Periods {
    place: usize,
    logs: Vec<f64>,
}

pub(super) struct Starts<'a> {
    variables: &'a [Variable],
    /// The place of the first factor on the noise.
    first_noise: usize,
    periods: Vec<Periods>,
    /// The centres, with the best periods.
    center: Vec<f64>,
    /// The best rung of the ladders.
    screened: Vec<f64>,
    /// The best of the rungs that are far from it.
    rival: Option<Vec<f64>>,
}

impl<'a> Starts<'a> {
    /// Looks for periods in `all` the observations, and compares candidates on a `few`.
    pub(super) fn new(all: &Objective<'a>, few: &Objective<'a>) -> Self {
        let variables = all.variables;
        let mut center: Vec<f64> = variables.iter().map(|variable| variable.center).collect();

        let mut periods = Vec::new();
        for (place, variable) in variables.iter().enumerate() {
            if let Role::Period { coordinates } = &variable.role
                && variable.is_free()
            {
                let Evidence { x, residuals, .. } = all.evidence;
                let allowed = variable.low.exp()..=variable.high.exp();
                let likely = likely_periods(x.as_ref(), residuals, all.axes, coordinates, &allowed);
                let logs = likely.into_iter().map(f64::ln).chain([variable.center]);
                let candidates = logs.map(|log| replaced(&center, place, variable.clamp(log)));
                let logs: Vec<f64> = few.ranked(candidates).iter().map(|logs| logs[place]).collect();
                center[place] = logs[0];
                periods.push(Periods { place, logs });
            }
        }

        let first_noise = variables.len() - all.evidence.output_count;
        let mut starts = Self { variables, first_noise, periods, center, screened: Vec::new(), rival: None };
        let is_crowded = variables.iter().any(|variable| variable.crowd_shift < 0.0);
        let mut rungs =
            if is_crowded { starts.ranked_at_both_scales(few) } else { few.ranked(starts.ladders()) };
        starts.screened = rungs.remove(0);
        starts.rival = rungs
            .into_iter()
            .find(|rung| (0..first_noise).any(|p| (rung[p] - starts.screened[p]).abs() > APART));
        starts
    }

    fn ladders(&self) -> Vec<Vec<f64>> {
        let rungs = LENGTHSCALE_LADDER
            .iter()
            .flat_map(|&stretch| NOISE_LADDER.map(|noise| self.rung(stretch, noise)));
        if self.variables.iter().any(|variable| variable.role == Role::Angle && variable.is_free()) {
            rungs.flat_map(|rung| TURNS.map(|turn| self.turned(&rung, turn))).collect()
        } else {
            rungs.collect()
        }
    }

    /// Equal lengthscales hide the angles, so the one before them is shortened.
    fn turned(&self, logs: &[f64], turn: f64) -> Vec<f64> {
        let is_angle =
            |place: usize| self.variables.get(place).is_some_and(|variable| variable.role == Role::Angle);
        let shift = |place: usize| match (is_angle(place), is_angle(place + 1)) {
            (true, _) => turn,
            (false, true) => -ASPECT.ln(),
            (false, false) => 0.0,
        };
        logs.iter().enumerate().map(|(place, log)| self.variables[place].clamp(log + shift(place))).collect()
    }

    /// The best rung on the scale of all points and the best on that of a crowd, the better first, and then the other
    /// rungs on its scale. The centre moves to that scale.
    fn ranked_at_both_scales(&mut self, few: &Objective<'a>) -> Vec<Vec<f64>> {
        let mut better = few.ranked(self.ladders());
        let shifted = self.moved(|place, _| self.variables[place].crowd_shift);
        let center = std::mem::replace(&mut self.center, shifted);
        let mut worse = few.ranked(self.ladders());

        if few.ranked([better[0].clone(), worse[0].clone()])[0] == better[0] {
            self.center = center;
        } else {
            std::mem::swap(&mut better, &mut worse);
        }
        better.insert(1, worse.swap_remove(0));
        better
    }

    fn rung(&self, stretch: f64, noise: f64) -> Vec<f64> {
        self.moved(|place, role| match role {
            Role::Lengthscale { .. } => stretch.ln(),
            _ if place >= self.first_noise => noise.ln(),
            _ => 0.0,
        })
    }

    fn moved(&self, mut shift: impl FnMut(usize, &Role) -> f64) -> Vec<f64> {
        let places = self.variables.iter().zip(&self.center).enumerate();
        places
            .map(|(place, (variable, center))| variable.clamp(center + shift(place, &variable.role)))
            .collect()
    }

    /// The best of the ladders, with whatever the user gave in its place.
    pub(super) fn first(&self) -> Vec<f64> {
        let pairs = self.variables.iter().zip(&self.screened);
        pairs.map(|(variable, &screened)| variable.clamp(variable.start.unwrap_or(screened))).collect()
    }

    /// A later start, numbered from 1. Every other one tries the next best periods.
    pub(super) fn restart(&self, number: usize, rng: &mut dyn Rng) -> Vec<f64> {
        if number == 1 && self.first() != self.screened {
            return self.screened.clone();
        }

        if let (3, Some(rival)) = (number, &self.rival) {
            return rival.clone();
        }

        let noise = rng.random_range(NOISE_SCATTER);
        let mut logs = self.moved(|place, role| match role {
            Role::Period { .. } => 0.0,
            _ if place >= self.first_noise => noise,
            _ => SCATTER * rng.sample::<f64, _>(StandardNormal),
        });
        if number.is_multiple_of(2) {
            for periods in &self.periods {
                logs[periods.place] = periods.logs[number / 2 % periods.logs.len()];
            }
        }
        logs
    }
}

fn replaced(logs: &[f64], place: usize, log: f64) -> Vec<f64> {
    let mut logs = logs.to_vec();
    logs[place] = log;
    logs
}
