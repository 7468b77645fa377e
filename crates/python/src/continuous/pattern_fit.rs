//! The fit that every family has.

use dpp_continuous::Fitter;
use pyo3::prelude::*;

use super::measures::Window;
use crate::arrays::Points;
use crate::error::Result;
use crate::numbers::Number;
use crate::running::release_showing;
use crate::values::{member, value};

pub(super) struct Options<'py> {
    pub(super) shape: Option<Number>,
    pub(super) by_contrast: bool,
    pub(super) largest_radius: Option<Number>,
    pub(super) progress: Option<Bound<'py, PyAny>>,
}

pub(super) fn fit<'py, M: Send>(
    py: Python<'py>,
    mut fitter: Fitter<M>,
    wrap: impl FnOnce(M) -> PyResult<Bound<'py, PyAny>>,
    Points(x): Points,
    window: &Window,
    options: Options<'_>,
) -> Result<Bound<'py, PyAny>> {
    if let Some(Number(shape)) = options.shape {
        fitter = fitter.with_shape(shape);
    }
    if options.by_contrast {
        fitter = fitter.by_contrast();
    }
    if let Some(Number(radius)) = options.largest_radius {
        fitter = fitter.by_contrast_up_to(radius);
    }

    let fit = release_showing(py, options.progress, || Ok(fitter.fit(x.as_ref(), &window.0)?))?;
    let model = wrap(fit.model)?;
    let optimum = member(py, "Optimum", fit.optimum)?;
    Ok(value(py, "PatternFit", (model, optimum, fit.shape_at_limit, fit.log_likelihood_ratio))?)
}
