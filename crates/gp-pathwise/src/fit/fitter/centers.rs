//! The value of each kernel parameter that the scales of the data suggest. Priors, bounds and starts are set around it.

use std::collections::BTreeSet;

use dpp_core::views;
use dpp_kernels::{Parameter, Role};
use faer::{Mat, MatRef};

use super::data::{Axis, Spread, typical_length, typical_variance};
use crate::Error;
use crate::fit::tuned::Tuned;

/// A lengthscale is this share of the data's extent, times the root of the dimension, as distances grow.
const LENGTHSCALE_SHARE: f64 = 0.2;
/// The points on which the terms of a kernel are weighed.
const WEIGHED_POINTS: usize = 64;

pub(super) struct Centers<'a> {
    pub(super) kernel: &'a dyn Tuned,
    /// The logarithms of its own parameters.
    pub(super) given: Vec<f64>,
    pub(super) parameters: &'a [Parameter],
    pub(super) x: MatRef<'a, f64>,
    pub(super) axes: &'a [Axis],
    pub(super) spreads: &'a [Spread],
    /// The coordinate that holds the index of an output.
    pub(super) outputs: Option<usize>,
}

impl Centers<'_> {
    /// The logarithms, given those that are `held` at a value.
    pub(super) fn logs(&self, held: &[Option<f64>]) -> Result<Vec<f64>, Error> {
        let variance = typical_variance(self.spreads);
        let mut logs = self.given.clone();
        for (place, parameter) in self.parameters.iter().enumerate() {
            match parameter.role() {
                Role::Variance | Role::Factor | Role::RelativeVariance { .. } if variance.is_some() => {
                    logs[place] = 0.0
                }
                Role::Ratio | Role::Correlation => logs[place] = held[place].unwrap_or(0.0),
                Role::Lengthscale { coordinates } => {
                    let suggested = self.lengthscale(parameter, coordinates);
                    logs[place] = held[place].or(suggested).unwrap_or(logs[place]);
                }
                _ => {}
            }
        }

        if let Some(variance) = variance {
            self.balance(&mut logs, held, variance)?;
            self.scale_outputs(&mut logs, variance);
        }
        Ok(logs.into_iter().zip(held).map(|(log, held)| held.unwrap_or(log)).collect())
    }

    /// `None` along coordinates in which all points are equal.
    fn lengthscale(&self, parameter: &Parameter, coordinates: &[usize]) -> Option<f64> {
        let siblings = self.parameters.iter().filter(|other| other.part() == parameter.part());
        let inputs = siblings.flat_map(|other| match other.role() {
            Role::Lengthscale { coordinates } => &coordinates[..],
            _ => &[],
        });
        let dim = BTreeSet::from_iter(inputs.filter(|&&j| self.axes[j].extent > 0.0)).len();

        let extent = typical_length(self.axes, coordinates, Axis::breadth);
        (extent > 0.0).then(|| (LENGTHSCALE_SHARE * (dim as f64).sqrt() * extent).ln())
    }

    /// Gives each term of the kernel an equal share of the variance. Where a variance is held, a factor makes up for it.
    fn balance(&self, logs: &mut [f64], held: &[Option<f64>], variance: f64) -> Result<(), Error> {
        let variances = self.places(&Role::Variance);
        let factors = self.places(&Role::Factor);
        let shift =
            |wanted: f64, found: f64| Some(wanted.ln() - found.ln()).filter(|shift| shift.is_finite());

        let shares = self.shares(logs)?;
        for &place in &variances {
            logs[place] += shift(variance / variances.len() as f64, shares[place]).unwrap_or(0.0);
        }

        let balanced = self.shares(logs)?;
        for &place in variances.iter().chain(&factors) {
            logs[place] = held[place].unwrap_or(logs[place]);
        }
        for &place in variances.iter().chain(&factors).filter(|&&place| held[place].is_none()) {
            logs[place] += shift(balanced[place], self.shares(logs)?[place]).unwrap_or(0.0);
        }
        Ok(())
    }

    fn scale_outputs(&self, logs: &mut [f64], typical: f64) {
        for (log, parameter) in logs.iter_mut().zip(self.parameters) {
            if let Role::RelativeVariance { coordinate, category } = *parameter.role()
                && self.outputs == Some(coordinate)
            {
                *log = self.spreads[category].variance.unwrap_or(typical).ln() - typical.ln();
            }
        }
    }

    fn places(&self, role: &Role) -> Vec<usize> {
        (0..self.parameters.len()).filter(|&place| self.parameters[place].role() == role).collect()
    }

    /// The slope of the mean prior variance in each logarithm. For a variance or a factor, that is its terms' share.
    fn shares(&self, logs: &[f64]) -> Result<Vec<f64>, Error> {
        let rows: Vec<usize> = (0..self.x.nrows()).step_by(self.x.nrows().div_ceil(WEIGHED_POINTS)).collect();
        let x = views::select_rows(self.x, &rows);
        let weights = Mat::from_fn(rows.len(), rows.len(), |i, j| f64::from(i == j) / rows.len() as f64);

        let mut shares = vec![0.0; logs.len()];
        let kernel = self.kernel.at(logs)?;
        kernel.add_slopes(x.as_ref(), x.as_ref(), weights.as_ref(), &mut shares)?;
        Ok(shares)
    }
}
