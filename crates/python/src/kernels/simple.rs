//! Kernels that hold no other.

use std::any::Any;
use std::fmt::Debug;

use dpp_kernels::{AnyKernel, Kernel as _, Lengthscales, Tunable};
use pyo3::PyClass;
use pyo3::prelude::*;

use super::{Kernel, instance, with_base};
use crate::arrays::{Matrix, OneOrEach, Rows, Vector};
use crate::error::Result;
use crate::numbers::{Count, Number};
use crate::running::release;

impl From<OneOrEach> for Lengthscales {
    fn from(lengthscales: OneOrEach) -> Self {
        match lengthscales {
            OneOrEach::One(value) => value.into(),
            OneOrEach::Each(values) => values.into(),
        }
    }
}

fn or_one(variance: Option<Number>) -> f64 {
    variance.map_or(1.0, |Number(variance)| variance)
}

/// The lengthscales and the variance, as arguments in a `repr`.
fn scales(lengthscales: &[f64], dim: Option<usize>, variance: f64) -> String {
    match dim {
        Some(dim) if dim == lengthscales.len() => format!("{lengthscales:?}, variance={variance:?}"),
        _ => format!("{:?}, variance={variance:?}", lengthscales[0]),
    }
}

/// The same for the angles.
fn turn(angles: Option<&[f64]>) -> String {
    angles.map(|angles| format!(", angles={angles:?}")).unwrap_or_default()
}

fn holding<K, S>(kernel: K, class: fn(K) -> S) -> Result<PyClassInitializer<S>>
where
    K: Tunable + Clone + Debug + 'static,
    S: PyClass<BaseType = Kernel>,
{
    with_base(AnyKernel::new(kernel.clone()), class(kernel))
}

pub(super) fn wrap<'py>(py: Python<'py>, kernel: &dyn Any) -> Option<PyResult<Bound<'py, PyAny>>> {
    wrap_as(py, kernel, SquaredExponential)
        .or_else(|| wrap_as(py, kernel, Matern))
        .or_else(|| wrap_as(py, kernel, RationalQuadratic))
        .or_else(|| wrap_as(py, kernel, Periodic))
        .or_else(|| wrap_as(py, kernel, Linear))
        .or_else(|| wrap_as(py, kernel, Constant))
        .or_else(|| wrap_as(py, kernel, Categorical))
}

fn wrap_as<'py, K, S>(
    py: Python<'py>,
    kernel: &dyn Any,
    class: fn(K) -> S,
) -> Option<PyResult<Bound<'py, PyAny>>>
where
    K: Tunable + Clone + Debug + 'static,
    S: PyClass<BaseType = Kernel>,
{
    Some(instance(py, holding(kernel.downcast_ref::<K>()?.clone(), class)))
}

/// The kernel variance · exp(−r² / 2), where r is the distance in lengthscales. Also called RBF.
///
/// Like the others, it takes one lengthscale or one for each coordinate, and its variance is 1 by default. With
/// rotated=True the lengthscales lie along axes that a fit turns, and `angles` sets those in radians: in the plane, from
/// the first coordinate to the first axis, anticlockwise. Matern and RationalQuadratic take both too.
///
/// >>> ks.kernels.SquaredExponential(2.0).matrix([0.0], [2.0]).round(4)
/// array([[0.6065]])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct SquaredExponential(dpp_kernels::SquaredExponential);

#[pymethods]
impl SquaredExponential {
    #[new]
    #[pyo3(signature = (lengthscales, *, variance=None, rotated=false, angles=None))]
    fn new(
        lengthscales: OneOrEach,
        variance: Option<Number>,
        rotated: bool,
        angles: Option<Vector>,
    ) -> Result<PyClassInitializer<Self>> {
        let kernel = dpp_kernels::SquaredExponential::new(lengthscales)?.with_variance(or_one(variance))?;
        match angles {
            Some(angles) => holding(kernel.with_angles(&angles)?, Self),
            None if rotated => holding(kernel.rotated()?, Self),
            None => holding(kernel, Self),
        }
    }

    /// The angles of its axes in radians, if it is rotated.
    #[getter]
    fn angles(&self) -> Option<Vector> {
        self.0.angles().map(Vec::from).map(Vector)
    }

    /// The lengthscales: one, or one for each coordinate.
    #[getter]
    fn lengthscales(&self) -> Vector {
        Vector(self.0.lengthscales().to_vec())
    }

    /// The factor in front.
    #[getter]
    fn variance(&self) -> f64 {
        self.0.variance()
    }

    fn __repr__(&self) -> String {
        format!(
            "SquaredExponential({})",
            scales(self.0.lengthscales(), self.0.dim(), self.0.variance()) + &turn(self.0.angles())
        )
    }
}

/// The Matérn kernel of smoothness nu. The values 0.5, 1.5 and 2.5 are the fastest.
/// `variance`, `rotated` and `angles` are as for `SquaredExponential`.
///
/// With rotated=True the lengthscales lie along axes that a fit turns, and `angles` sets those in radians.
///
/// >>> ks.kernels.Matern(2.5, [1.0, 2.0])
/// Matern(2.5, [1.0, 2.0], variance=1.0)
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Matern(dpp_kernels::Matern);

#[pymethods]
impl Matern {
    #[new]
    #[pyo3(signature = (nu, lengthscales, *, variance=None, rotated=false, angles=None))]
    fn new(
        nu: Number,
        lengthscales: OneOrEach,
        variance: Option<Number>,
        rotated: bool,
        angles: Option<Vector>,
    ) -> Result<PyClassInitializer<Self>> {
        let kernel = dpp_kernels::Matern::new(*nu, lengthscales)?.with_variance(or_one(variance))?;
        match angles {
            Some(angles) => holding(kernel.with_angles(&angles)?, Self),
            None if rotated => holding(kernel.rotated()?, Self),
            None => holding(kernel, Self),
        }
    }

    /// The angles of its axes in radians, if it is rotated.
    #[getter]
    fn angles(&self) -> Option<Vector> {
        self.0.angles().map(Vec::from).map(Vector)
    }

    /// The smoothness.
    #[getter]
    fn nu(&self) -> f64 {
        self.0.nu()
    }

    /// The lengthscales: one, or one for each coordinate.
    #[getter]
    fn lengthscales(&self) -> Vector {
        Vector(self.0.lengthscales().to_vec())
    }

    /// The factor in front.
    #[getter]
    fn variance(&self) -> f64 {
        self.0.variance()
    }

    fn __repr__(&self) -> String {
        format!(
            "Matern({:?}, {})",
            self.0.nu(),
            scales(self.0.lengthscales(), self.0.dim(), self.0.variance()) + &turn(self.0.angles())
        )
    }
}

/// The kernel variance · (1 + r² / 2α)^(−α), where r is the distance in lengthscales.
/// `variance`, `rotated` and `angles` are as for `SquaredExponential`.
///
/// >>> ks.kernels.RationalQuadratic(0.5, 1.0).matrix([0.0], [0.75])
/// array([[0.8]])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct RationalQuadratic(dpp_kernels::RationalQuadratic);

#[pymethods]
impl RationalQuadratic {
    #[new]
    #[pyo3(signature = (alpha, lengthscales, *, variance=None, rotated=false, angles=None))]
    fn new(
        alpha: Number,
        lengthscales: OneOrEach,
        variance: Option<Number>,
        rotated: bool,
        angles: Option<Vector>,
    ) -> Result<PyClassInitializer<Self>> {
        let kernel =
            dpp_kernels::RationalQuadratic::new(*alpha, lengthscales)?.with_variance(or_one(variance))?;
        match angles {
            Some(angles) => holding(kernel.with_angles(&angles)?, Self),
            None if rotated => holding(kernel.rotated()?, Self),
            None => holding(kernel, Self),
        }
    }

    /// The angles of its axes in radians, if it is rotated.
    #[getter]
    fn angles(&self) -> Option<Vector> {
        self.0.angles().map(Vec::from).map(Vector)
    }

    /// The shape α.
    #[getter]
    fn alpha(&self) -> f64 {
        self.0.alpha()
    }

    /// The lengthscales: one, or one for each coordinate.
    #[getter]
    fn lengthscales(&self) -> Vector {
        Vector(self.0.lengthscales().to_vec())
    }

    /// The factor in front.
    #[getter]
    fn variance(&self) -> f64 {
        self.0.variance()
    }

    fn __repr__(&self) -> String {
        format!(
            "RationalQuadratic({:?}, {})",
            self.0.alpha(),
            scales(self.0.lengthscales(), self.0.dim(), self.0.variance()) + &turn(self.0.angles())
        )
    }
}

/// A kernel that repeats in every coordinate. A fit changes the period only if fitted_period is set.
/// The `variance` is 1 by default.
///
/// >>> ks.kernels.Periodic(7.0, 1.0).matrix([0.0], [14.0])
/// array([[1.]])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Periodic(dpp_kernels::Periodic);

#[pymethods]
impl Periodic {
    #[new]
    #[pyo3(signature = (period, lengthscales, *, variance=None, fitted_period=false))]
    fn new(
        period: Number,
        lengthscales: OneOrEach,
        variance: Option<Number>,
        fitted_period: bool,
    ) -> Result<PyClassInitializer<Self>> {
        let kernel = dpp_kernels::Periodic::new(*period, lengthscales)?.with_variance(or_one(variance))?;
        holding(if fitted_period { kernel.with_fitted_period() } else { kernel }, Self)
    }

    /// The period.
    #[getter]
    fn period(&self) -> f64 {
        self.0.period()
    }

    /// Whether a fit may change the period.
    #[getter]
    fn fitted_period(&self) -> bool {
        self.0.has_fitted_period()
    }

    /// The lengthscales: one, or one for each coordinate.
    #[getter]
    fn lengthscales(&self) -> Vector {
        Vector(self.0.lengthscales().to_vec())
    }

    /// The factor in front.
    #[getter]
    fn variance(&self) -> f64 {
        self.0.variance()
    }

    fn __repr__(&self) -> String {
        let fitted = if self.0.has_fitted_period() { ", fitted_period=True" } else { "" };
        format!(
            "Periodic({:?}, {}{fitted})",
            self.0.period(),
            scales(self.0.lengthscales(), self.0.dim(), self.0.variance())
        )
    }
}

/// The kernel variance · Σ x_j y_j / ℓ_j², with coordinates measured from origin, or from 0.
/// The `variance` is 1 by default.
///
/// >>> ks.kernels.Linear(1.0, origin=[1.0]).matrix([3.0], [4.0])
/// array([[6.]])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Linear(dpp_kernels::Linear);

#[pymethods]
impl Linear {
    #[new]
    #[pyo3(signature = (lengthscales, *, variance=None, origin=None))]
    fn new(
        lengthscales: OneOrEach,
        variance: Option<Number>,
        origin: Option<Vector>,
    ) -> Result<PyClassInitializer<Self>> {
        let mut kernel = dpp_kernels::Linear::new(lengthscales)?.with_variance(or_one(variance))?;
        if let Some(Vector(origin)) = origin {
            kernel = kernel.with_origin(&origin)?;
        }
        holding(kernel, Self)
    }

    /// The origin, if one was given.
    #[getter]
    fn origin(&self) -> Option<Vector> {
        self.0.origin().map(|origin| Vector(origin.to_vec()))
    }

    /// The lengthscales: one, or one for each coordinate.
    #[getter]
    fn lengthscales(&self) -> Vector {
        Vector(self.0.lengthscales().to_vec())
    }

    /// The factor in front.
    #[getter]
    fn variance(&self) -> f64 {
        self.0.variance()
    }

    fn __repr__(&self) -> String {
        let origin = self.0.origin().map(|origin| format!(", origin={origin:?}")).unwrap_or_default();
        format!("Linear({}{origin})", scales(self.0.lengthscales(), self.0.dim(), self.0.variance()))
    }
}

/// The kernel with one value. In a sum it stands for an uncertain level.
///
/// >>> ks.kernels.Constant(4.0).variance
/// 4.0
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Constant(dpp_kernels::Constant);

#[pymethods]
impl Constant {
    #[new]
    fn new(variance: Number) -> Result<PyClassInitializer<Self>> {
        holding(dpp_kernels::Constant::new(*variance)?, Self)
    }

    /// The value.
    #[getter]
    fn variance(&self) -> f64 {
        self.0.variance()
    }

    fn __repr__(&self) -> String {
        format!("Constant({:?})", self.0.variance())
    }
}

/// A covariance between `count` categories or outputs, at first independent. A point is one index.
///
/// Put it on one column with OnCoordinates, and multiply by a kernel on the others.
///
/// >>> ks.kernels.Categorical.from_covariance([[1.0, -0.5], [-0.5, 1.0]]).matrix([0], [1])
/// array([[-0.5]])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Categorical(dpp_kernels::Categorical);

#[pymethods]
impl Categorical {
    #[new]
    fn new(py: Python<'_>, count: Count) -> Result<PyClassInitializer<Self>> {
        holding(release(py, || Ok(dpp_kernels::Categorical::new(*count)?))?, Self)
    }

    /// The kernel with this symmetric, positive definite covariance.
    #[staticmethod]
    fn from_covariance<'py>(py: Python<'py>, covariance: Matrix<'_>) -> Result<Bound<'py, PyAny>> {
        let covariance = covariance.view();
        let kernel = release(py, || Ok(dpp_kernels::Categorical::from_covariance(covariance)?))?;
        Ok(instance(py, holding(kernel, Self))?)
    }

    /// The number of categories.
    #[getter]
    fn count(&self) -> usize {
        self.0.count()
    }

    /// Their covariance.
    #[getter]
    fn covariance(&self) -> Rows {
        Rows(self.0.covariance().to_owned())
    }

    fn __repr__(&self) -> String {
        format!("<Categorical on {} categories>", self.0.count())
    }
}
