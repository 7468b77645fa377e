//! The fit that every family has.

use dpp_continuous::{AnyFamily, Fitter, SpectralDensity};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::measures::Window;
use crate::arrays::Points;
use crate::error::Result;
use crate::functions::{self, Function};
use crate::numbers::Number;
use crate::running::release_showing;
use crate::values::{member, value};

pub(super) struct Request<'a, 'py> {
    pub(super) py: Python<'py>,
    pub(super) x: Points,
    pub(super) window: &'a Window,
    pub(super) covariates: Option<Py<PyAny>>,
    pub(super) shape: Option<Number>,
    pub(super) by_contrast: bool,
    pub(super) largest_radius: Option<Number>,
    pub(super) progress: Option<Bound<'py, PyAny>>,
}

impl<'py> Request<'_, 'py> {
    /// `wrap` gives a model its class.
    pub(super) fn fit<M: SpectralDensity>(
        self,
        mut fitter: Fitter<M>,
        wrap: fn(Python<'py>, AnyFamily) -> PyResult<Bound<'py, PyAny>>,
    ) -> Result<Bound<'py, PyAny>> {
        let Self { py, x, window, covariates, shape, by_contrast, largest_radius, progress } = self;
        if let Some(Number(shape)) = shape {
            fitter = fitter.with_shape(shape);
        }
        if by_contrast {
            fitter = fitter.by_contrast();
        }
        if let Some(Number(radius)) = largest_radius {
            fitter = fitter.by_contrast_up_to(radius);
        }

        if covariates.is_some() {
            fitter = fitter.with_covariates(functions::rows);
        }

        let function = Function { callable: covariates, is_vectorized: true };
        let fit =
            function.lend(py, || release_showing(py, progress, || Ok(fitter.fit(x.as_ref(), &window.0)?)))?;
        let model = fit.model.family().map(|model| wrap(py, model)).transpose()?;
        let optimum = member(py, "Optimum", fit.optimum)?;
        let intervals = fit.intervals.iter().map(|interval| (&interval.name, (interval.low, interval.high)));
        let fields = (
            model,
            optimum,
            fit.shape_at_limit,
            fit.log_likelihood_ratio,
            fit.has_trend,
            Window(window.0.clone()),
            function.callable,
            PyTuple::new(py, &fit.coefficients)?,
            PyTuple::new(py, intervals)?,
        );
        Ok(value(py, "PatternFit", fields)?)
    }
}
