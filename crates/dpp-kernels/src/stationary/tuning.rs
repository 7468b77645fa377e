//! The parameters of a stationary kernel: its variance, its lengthscales, and its period if that is fitted.

use dpp_core::check;
use dpp_core::simd::{column_slice, with_columns};
use faer::MatRef;

use super::evaluate::{Stationary, Variable};
use crate::tunable::from_log;
use crate::{Error, Parameter, Role};

impl Stationary {
    fn fitted_period(&self) -> Option<f64> {
        self.period.filter(|_| self.fits_period)
    }

    /// How many of `count` parameters come before the period, if that is the right number.
    fn before_period(&self, count: usize) -> Result<usize, Error> {
        let before = 1 + self.lengthscales.values().len();
        check::matches("the number of parameters", before + usize::from(self.fits_period), count)?;
        Ok(before)
    }

    pub(super) fn log_parameters(&self) -> Vec<f64> {
        let mut logs = self.lengthscales.logs_after(self.variance);
        logs.extend(self.fitted_period().map(f64::ln));
        logs
    }

    pub(super) fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        let (scales, rest) = logs.split_at(self.before_period(logs.len())?);
        let (variance, lengthscales) = self.lengthscales.with_logs(self.variance, scales)?;
        let period = match self.fitted_period() {
            Some(old) => Some(from_log("the period", rest[0], old)?),
            None => self.period,
        };
        Ok(Self { variance, lengthscales, period, ..self.clone() })
    }

    pub(super) fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        let mut parameters = self.lengthscales.parameters(dim)?;

        // A periodic kernel's lengthscales divide a chord of the unit circle, and so have no units.
        if self.period.is_some() {
            for parameter in &mut parameters[1..] {
                parameter.role = Role::Ratio;
            }
        }
        if self.fits_period {
            parameters.push(Parameter::new("period", Role::Period { coordinates: (0..dim).collect() }));
        }
        Ok(parameters)
    }

    pub(super) fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let (of_scales, of_period) = gradient.split_at_mut(self.before_period(gradient.len())?);
        with_columns(weights, |weights| {
            for j in 0..y.nrows() {
                let weights = column_slice(weights, j);
                of_scales[0] +=
                    self.add_slopes(y.row(j), x, weights, Variable::Lengthscales, &mut of_scales[1..]);
                if self.fits_period {
                    self.add_slopes(y.row(j), x, weights, Variable::Period, of_period);
                }
            }
        });
        Ok(())
    }
}
