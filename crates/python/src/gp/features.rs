use dpp_kernels::FeatureMap;
use gp_pathwise::FeatureSource;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arrays::{Pairs, Rows, Table};
use crate::error::{Error, Result};
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::release;

/// The number of stratified features that paths have unless the caller says otherwise.
const DEFAULT_COUNT: usize = 1024;

/// How the prior part of a path is written.
///
/// With per_path=True each path has random features of its own, so paths are independent but share no work. With
/// weight_space=True the update uses the features too, and the variance collapses once the data outnumber them.
///
/// >>> ks.Features.stratified(4096, per_path=True)
/// Features.stratified(4096, True, False)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Features(gp_pathwise::Features);

impl Features {
    pub(super) fn or_default(features: Option<&Self>) -> gp_pathwise::Features {
        features.map_or(gp_pathwise::Features::stratified(DEFAULT_COUNT), |features| features.0.clone())
    }

    fn with(mut features: gp_pathwise::Features, per_path: bool, weight_space: bool) -> Self {
        if per_path {
            features = features.per_path();
        }
        Self(if weight_space { features.weight_space() } else { features })
    }

    /// The constructor that gives these features, and its arguments.
    fn call<'py>(&self, py: Python<'py>) -> PyResult<(&'static str, Bound<'py, PyTuple>)> {
        let weight_space = self.0.is_weight_space();
        let random = |count: usize| (count, self.0.is_per_path(), weight_space).into_pyobject(py);
        Ok(match self.0.source() {
            FeatureSource::Stratified { count } => ("stratified", random(*count)?),
            FeatureSource::Random { count } => ("random", random(*count)?),
            FeatureSource::Orthogonal { count } => ("orthogonal", random(*count)?),
            FeatureSource::Quadrature { domain, tolerance } => {
                ("quadrature", (domain, tolerance, weight_space).into_pyobject(py)?)
            }
            FeatureSource::Fixed(basis) => ("fixed", (Basis(basis.clone()), weight_space).into_pyobject(py)?),
            _ => return Err(Error::new_err("these features have no constructor in Python")),
        })
    }
}

#[pymethods]
impl Features {
    /// Weighted Fourier features that reach the spectrum's tail, where the posterior variance lies. The default is
    /// 1,024.
    ///
    /// per_path=True gives each path features of its own, so that paths are independent; by default they share one set.
    /// weight_space=True uses the features for the update too, which is quicker but loses variance once the data outnumber them.
    #[staticmethod]
    #[pyo3(signature = (count, per_path=false, weight_space=false))]
    fn stratified(count: Count, per_path: bool, weight_space: bool) -> Self {
        Self::with(gp_pathwise::Features::stratified(*count), per_path, weight_space)
    }

    /// Independent Fourier features. Between dense data a typical path varies far too little.
    /// `per_path` and `weight_space` are as for `stratified`.
    #[staticmethod]
    #[pyo3(signature = (count, per_path=false, weight_space=false))]
    fn random(count: Count, per_path: bool, weight_space: bool) -> Self {
        Self::with(gp_pathwise::Features::random(*count), per_path, weight_space)
    }

    /// As `random`, with stratified lengths and orthogonal directions.
    /// `per_path` and `weight_space` are as for `stratified`.
    #[staticmethod]
    #[pyo3(signature = (count, per_path=false, weight_space=false))]
    fn orthogonal(count: Count, per_path: bool, weight_space: bool) -> Self {
        Self::with(gp_pathwise::Features::orthogonal(*count), per_path, weight_space)
    }

    /// As many deterministic features as it takes to be within `tolerance` of the kernel in the box `domain`.
    /// `weight_space` is as for `stratified`.
    #[staticmethod]
    #[pyo3(signature = (domain, tolerance, weight_space=false))]
    fn quadrature(domain: Pairs, tolerance: Number, weight_space: bool) -> Self {
        Self::with(gp_pathwise::Features::quadrature(&domain, *tolerance), false, weight_space)
    }

    /// A basis that is already built.
    /// `weight_space` is as for `stratified`.
    #[staticmethod]
    #[pyo3(signature = (basis, weight_space=false))]
    fn fixed(basis: &Basis, weight_space: bool) -> Self {
        Self::with(gp_pathwise::Features::fixed(basis.0.clone()), false, weight_space)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let (name, arguments) = self.call(py)?;
        Ok(format!("Features.{name}{}", arguments.repr()?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (name, arguments) = self.call(py)?;
        (py.get_type::<Self>().getattr(name)?, arguments).into_bound_py_any(py)
    }
}

/// The features of some paths, with Φ(x) · Φ(y) ≈ k(x, y). `Paths.basis` gives them.
///
/// >>> paths = ks.Gp(ks.kernels.Matern(1.5, 1.0)).sample_paths([0.0], 1)
/// >>> paths.basis(0).matrix([0.0, 0.5, 1.0]).shape
/// (3, 1024)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Basis(pub(crate) gp_pathwise::Basis);

#[pymethods]
impl Basis {
    /// The features at the rows of x, as points × features.
    fn matrix(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        let x = x.points(self.0.input_names())?;
        release(py, || Ok(Rows(self.0.matrix(x.as_ref())?)))
    }

    /// The number of features.
    #[getter]
    fn count(&self) -> usize {
        self.0.count()
    }

    fn __repr__(&self) -> String {
        format!("<Basis of {} features in {} dimension(s)>", self.0.count(), self.0.dim())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
