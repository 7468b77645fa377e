//! The parameters of a stationary kernel: its variance, its lengthscales, and its angles or its fitted period.

use dpp_core::check;
use dpp_core::simd::{column_slice, with_columns};
use faer::{Mat, MatRef};

use super::evaluate::{Stationary, Variable};
use super::rotation::{Rotation, planes};
use crate::tunable::from_log;
use crate::{Error, Parameter, Role};

impl Stationary {
    fn fitted_period(&self) -> Option<f64> {
        self.period.filter(|_| self.fits_period)
    }

    fn angles(&self) -> &[f64] {
        self.rotation.as_ref().map_or(&[], |rotation| &rotation.angles)
    }

    /// How many of `count` parameters come before the period or the angles, if that is the right number.
    fn scales(&self, count: usize) -> Result<usize, Error> {
        let before = 1 + self.lengthscales.values().len();
        check::matches(
            "the number of parameters",
            before + usize::from(self.fits_period) + self.angles().len(),
            count,
        )?;
        Ok(before)
    }

    pub(super) fn log_parameters(&self) -> Vec<f64> {
        let mut logs = self.lengthscales.logs_after(self.variance);
        logs.extend(self.fitted_period().map(f64::ln));
        logs.extend(self.angles());
        logs
    }

    pub(super) fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        let (scales, rest) = logs.split_at(self.scales(logs.len())?);
        let (variance, lengthscales) = self.lengthscales.with_logs(self.variance, scales)?;
        let period = match self.fitted_period() {
            Some(old) => Some(from_log("the period", rest[0], old)?),
            None => self.period,
        };
        let rotation =
            self.rotation.as_ref().map(|_| Rotation::new(lengthscales.dim(), Some(rest))).transpose()?;
        Ok(Self { variance, lengthscales, period, rotation, ..self.clone() })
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
        // A turned axis runs through all coordinates.
        if self.rotation.is_some() {
            for parameter in &mut parameters[1..] {
                parameter.role = Role::Lengthscale { coordinates: (0..dim).collect() };
            }
            let name = |(i, j)| if dim == 2 { "angle".to_owned() } else { format!("angle[{i},{j}]") };
            parameters.extend(planes(dim).map(|plane| Parameter::new(name(plane), Role::Angle)));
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
        let (of_scales, of_rest) = gradient.split_at_mut(self.scales(gradient.len())?);
        self.along_axes(x, y, |x, y| {
            with_columns(weights, |weights| {
                for j in 0..y.nrows() {
                    let weights = column_slice(weights, j);
                    of_scales[0] +=
                        self.add_slopes(y.row(j), x, weights, Variable::Lengthscales, &mut of_scales[1..]);
                    if self.fits_period {
                        self.add_slopes(y.row(j), x, weights, Variable::Period, of_rest);
                    }
                }
            });

            if let Some(rotation) = &self.rotation {
                rotation.add_gradient(
                    self.moment(x, y, weights) + self.moment(y, x, weights.transpose()),
                    of_rest,
                );
            }
        });
        Ok(())
    }

    /// `Σ_j g_j y_jᵀ`, where `g_j` is the gradient of `Σ_i w_ij k(x_i, y_j)` in `y_j`.
    fn moment(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, weights: MatRef<'_, f64>) -> Mat<f64> {
        let mut gradients = Mat::zeros(y.ncols(), y.nrows());
        with_columns(weights, |weights| {
            for j in 0..y.nrows() {
                self.add_slopes(
                    y.row(j),
                    x,
                    column_slice(weights, j),
                    Variable::Point,
                    gradients.col_as_slice_mut(j),
                );
            }
        });
        dpp_core::dense::times(gradients.as_ref(), y)
    }
}
