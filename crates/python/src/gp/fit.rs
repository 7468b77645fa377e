//! The options of a fit that go by the names of parameters, and its outcome.

use dpp_core::{Figure, check};
use dpp_kernels::AnyKernel;
use gp_pathwise::{Fit, Fitter};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{PyTraverseError, PyVisit};

use super::posterior::{Posterior, Solved, copy};
use crate::arrays::{Items, Vector};
use crate::error::{Error, Result};
use crate::functions::Function;
use crate::numbers::{Number, converted};
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::values::{class, member, value};

/// A dict by name, in its order, since a later entry overrides an earlier one.
pub(super) struct Named<V>(Vec<(String, V)>);

impl<'py, V: FromPyObjectOwned<'py, Error = PyErr>> FromPyObject<'_, 'py> for Named<V> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        converted("named", value)?.extract().map(Self)
    }
}

/// One name, or several.
pub(super) struct Names(Vec<String>);

impl FromPyObject<'_, '_> for Names {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        converted("names", value)?.extract().map(Self)
    }
}

pub(super) struct Prior(gp_pathwise::Prior);

impl FromPyObject<'_, '_> for Prior {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let is = |name: &str| value.is_instance(&class(value.py(), "Prior")?.getattr(name)?);
        let field = |name: &str| value.getattr(name)?.extract().map(|Number(number)| number);
        if is("Flat")? {
            Ok(Self(gp_pathwise::Prior::Flat))
        } else if is("LogNormal")? {
            Ok(Self(gp_pathwise::Prior::LogNormal { median: field("median")?, sigma: field("sigma")? }))
        } else if is("Gamma")? {
            Ok(Self(gp_pathwise::Prior::Gamma { shape: field("shape")?, rate: field("rate")? }))
        } else {
            Err(Error::new_err("a prior must be a Prior.Flat, a Prior.LogNormal or a Prior.Gamma"))
        }
    }
}

pub(super) fn with_settings(
    mut fitter: Fitter<AnyKernel>,
    bounds: Option<Named<Vector>>,
    priors: Option<Named<Prior>>,
    frozen: Option<Names>,
    start: Option<Named<Number>>,
) -> Result<Fitter<AnyKernel>> {
    for (name, Vector(ends)) in bounds.into_iter().flat_map(|Named(bounds)| bounds) {
        check::matches("the number of a parameter's bounds", 2, ends.len())?;
        fitter = fitter.with_bounds(&name, ends[0], ends[1]);
    }
    for (name, Prior(prior)) in priors.into_iter().flat_map(|Named(priors)| priors) {
        fitter = fitter.with_prior(&name, prior);
    }
    for (name, Number(value)) in start.into_iter().flat_map(|Named(start)| start) {
        fitter = fitter.with_start(&name, value);
    }
    for name in frozen.into_iter().flat_map(|Names(names)| names) {
        fitter = fitter.with_frozen(&name);
    }
    Ok(fitter)
}

/// The outcome of `Gp.fit`, in the units of the data.
///
/// >>> x = np.linspace(0, 10, 40)
/// >>> fit = ks.Gp(ks.kernels.Matern(2.5, 1.0)).fit(x, np.sin(x), known_noise=0.01, rng=0)
/// >>> fit.converged, list(fit.parameters)
/// (True, ['variance', 'lengthscale', 'mean'])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct GpFit {
    /// Its posterior is one with no data, since the true one is large and has moved to the field below.
    pub(super) fit: Fit<AnyKernel>,
    /// The posterior under the fitted kernel and noise.
    #[pyo3(get)]
    posterior: Py<Posterior>,
}

impl GpFit {
    pub(crate) fn new(py: Python<'_>, mut fit: Fit<AnyKernel>, mean: Function) -> Result<Self> {
        let empty = fit.posterior.prior().condition(fit.posterior.points().subrows(0, 0), &[], 0.0)?;
        let posterior = Solved::Factored(std::mem::replace(&mut fit.posterior, empty)).wrap(py, mean)?;
        Ok(Self { posterior: posterior.cast_into().map_err(PyErr::from)?.unbind(), fit })
    }
}

#[pymethods]
impl GpFit {
    /// The estimate of each parameter, by its name. Noise is a variance.
    #[getter]
    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let estimates = PyDict::new(py);
        for estimate in &self.fit.parameters {
            let bound = estimate.bound.map(|bound| member(py, "Bound", bound)).transpose()?;
            estimates.set_item(&estimate.name, value(py, "Estimate", (estimate.value, bound))?)?;
        }
        Ok(estimates)
    }

    /// Whether the result is a local maximum.
    #[getter]
    fn converged(&self) -> bool {
        self.fit.converged
    }

    /// Why the search ended.
    #[getter]
    fn stop<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        member(py, "Stop", self.fit.stop)
    }

    /// The steps taken, from all starts together.
    #[getter]
    fn iterations(&self) -> usize {
        self.fit.iterations
    }

    /// Which observations the parameters were fitted to, if there were too many to score all.
    #[getter]
    fn subset<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let subset = self.fit.subset.clone();
        subset.map(|rows| value(py, "Subset", (Items(rows.fitted), Items(rows.conditioned)))).transpose()
    }

    fn __deepcopy__(&self, memo: &Bound<'_, PyAny>) -> PyResult<Self> {
        let posterior = memo.py().import("copy")?.call_method1("deepcopy", (&self.posterior, memo))?;
        Ok(Self { fit: self.fit.clone(), posterior: posterior.cast_into()?.unbind() })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        visit.call(&self.posterior)
    }

    fn __repr__(&self) -> String {
        let estimates = self
            .fit
            .parameters
            .iter()
            .map(|estimate| format!("{}={}", estimate.name, Figure(estimate.value)));
        format!("<GpFit, {:?}: {}>", self.fit.stop, Vec::from_iter(estimates).join(", "))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        let mut whole = self.fit.clone();
        whole.posterior =
            Posterior::read(self.posterior.bind(py), |posterior| release(py, || copy(posterior)))?;
        reduce(py, &whole)
    }
}
