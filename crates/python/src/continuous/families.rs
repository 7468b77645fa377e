//! The families of stationary kernels.

use dpp_continuous::{AnyFamily, PatternLikelihood, SpectralDensity as _};
use pyo3::PyClass;
use pyo3::prelude::*;
use pyo3::types::PyType;

use super::measures::Window;
use super::pattern_fit::Request;
use crate::arrays::{Points, Vector};
use crate::error::{Error, Result};
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::release;

/// The isotropic kernel of a stationary DPP. Each family takes an intensity and a range alpha, and most take a shape.
///
/// >>> ks.Gauss(100, 0.05).pair_correlation([0.0, 0.05, 1.0], 2).round(3)
/// array([0.   , 0.865, 1.   ])
#[pyclass(frozen, subclass, module = "kernel_sampling")]
pub(crate) struct SpectralDensity(pub(crate) AnyFamily);

#[pymethods]
impl SpectralDensity {
    /// The mean number of points per unit volume.
    #[getter]
    fn intensity(&self) -> f64 {
        self.0.intensity()
    }

    /// The range.
    #[getter]
    fn alpha(&self) -> f64 {
        self.0.alpha()
    }

    /// The largest range at which the model exists, in `dim` dimensions.
    fn largest_alpha(&self, dim: Count) -> Result<f64> {
        Ok(self.0.largest_alpha(*dim)?)
    }

    /// Fits this family to the pattern in the rows of x, by maximum likelihood.
    ///
    /// `covariates` maps n points to an n × p array, with no constant column, in which the log-intensity is linear.
    /// `shape` holds nu or sigma at a value. by_contrast=True takes minimum contrast instead, as spatstat does, and so
    /// does a `largest_radius` for it. progress=True shows a bar.
    #[classmethod]
    #[pyo3(signature = (x, window, *, covariates=None, shape=None, by_contrast=false, largest_radius=None, progress=None))]
    fn fit<'py>(
        family: &Bound<'py, PyType>,
        x: Points,
        window: &Window,
        covariates: Option<Py<PyAny>>,
        shape: Option<Number>,
        by_contrast: bool,
        largest_radius: Option<Number>,
        progress: Option<Bound<'py, PyAny>>,
    ) -> Result<Bound<'py, PyAny>> {
        let py = family.py();
        let request = Request { py, x, window, covariates, shape, by_contrast, largest_radius, progress };
        match family.name()?.to_cow()?.as_ref() {
            "Gauss" => request.fit(dpp_continuous::Gauss::fitter(), wrap),
            "Matern" => request.fit(dpp_continuous::Matern::fitter(), wrap),
            "Cauchy" => request.fit(dpp_continuous::Cauchy::fitter(), wrap),
            "Bessel" => request.fit(dpp_continuous::Bessel::fitter(), wrap),
            "PowerExponential" => request.fit(dpp_continuous::PowerExponential::fitter(), wrap),
            _ => Err(Error::new_err("only a family can be fitted; call Gauss.fit or the like").into()),
        }
    }

    /// The log-likelihood of the pattern in the rows of x, less that of the Poisson process that fits it best.
    fn log_likelihood_ratio(&self, py: Python<'_>, x: Points, window: &Window) -> Result<f64> {
        release(py, || Ok(self.0.log_likelihood_ratio(x.as_ref(), &window.0)?))
    }

    /// The kernel at each distance, in `dim` dimensions.
    fn kernel(&self, py: Python<'_>, distances: Vector, dim: Count) -> Result<Vector> {
        release(py, || distances.map(|distance| Ok(self.0.kernel(distance, *dim)?)))
    }

    /// The density of pairs of points at each distance, over that of independent ones.
    fn pair_correlation(&self, py: Python<'_>, distances: Vector, dim: Count) -> Result<Vector> {
        release(py, || distances.map(|distance| Ok(self.0.pair_correlation(distance, *dim)?)))
    }

    /// Ripley's K at each radius.
    fn k_function(&self, py: Python<'_>, radii: Vector, dim: Count) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.k_function(&radii, *dim)?)))
    }

    /// The distance beyond which the pair correlation stays above 0.99.
    fn reach(&self, py: Python<'_>, dim: Count) -> Result<f64> {
        release(py, || Ok(self.0.reach(*dim)?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

fn with_base<S: PyClass<BaseType = SpectralDensity>>(model: AnyFamily, subclass: S) -> PyClassInitializer<S> {
    PyClassInitializer::from(SpectralDensity(model)).add_subclass(subclass)
}

/// A model as an instance of its class.
pub(crate) fn wrap(py: Python<'_>, model: AnyFamily) -> PyResult<Bound<'_, PyAny>> {
    Ok(match model {
        AnyFamily::Gauss(own) => Bound::new(py, with_base(model, Gauss(own)))?.into_any(),
        AnyFamily::Matern(own) => Bound::new(py, with_base(model, Matern(own)))?.into_any(),
        AnyFamily::Cauchy(own) => Bound::new(py, with_base(model, Cauchy(own)))?.into_any(),
        AnyFamily::Bessel(own) => Bound::new(py, with_base(model, Bessel(own)))?.into_any(),
        AnyFamily::PowerExponential(own) => {
            Bound::new(py, with_base(model, PowerExponential(own)))?.into_any()
        }
        _ => return Err(Error::new_err("this family has no class in Python")),
    })
}

/// The Gaussian kernel intensity · exp(−r² / alpha²).
///
/// >>> window = ks.Window.boxed([(0, 1), (0, 1)])
/// >>> x = ks.StationaryDpp.on(ks.Gauss(300, 0.03), window).sample(rng=0)
/// >>> 0.015 < ks.Gauss.fit(x, window).model.alpha < 0.04
/// True
#[pyclass(frozen, extends = SpectralDensity, module = "kernel_sampling")]
pub(super) struct Gauss(dpp_continuous::Gauss);

#[pymethods]
impl Gauss {
    #[new]
    fn new(intensity: Number, alpha: Number) -> Result<PyClassInitializer<Self>> {
        let model = dpp_continuous::Gauss::new(*intensity, *alpha)?;
        Ok(with_base(AnyFamily::Gauss(model), Self(model)))
    }

    fn __repr__(&self) -> String {
        format!("Gauss({:?}, {:?})", self.0.intensity(), self.0.alpha())
    }
}

/// The Whittle–Matérn kernel of smoothness nu. That of a Gaussian process is `kernels.Matern`.
///
/// >>> round(ks.Matern(100, 0.01, 1.0).largest_alpha(2), 4)
/// 0.0282
#[pyclass(frozen, extends = SpectralDensity, module = "kernel_sampling")]
pub(super) struct Matern(dpp_continuous::Matern);

#[pymethods]
impl Matern {
    #[new]
    fn new(intensity: Number, alpha: Number, nu: Number) -> Result<PyClassInitializer<Self>> {
        let model = dpp_continuous::Matern::new(*intensity, *alpha, *nu)?;
        Ok(with_base(AnyFamily::Matern(model), Self(model)))
    }

    /// The shape.
    #[getter]
    fn nu(&self) -> f64 {
        self.0.nu()
    }

    fn __repr__(&self) -> String {
        format!("Matern({:?}, {:?}, {:?})", self.0.intensity(), self.0.alpha(), self.0.nu())
    }
}

/// The kernel intensity · (1 + r² / alpha²)^(−nu − d/2), whose repulsion reaches far.
///
/// >>> ks.Cauchy(100, 0.05, 1.0).kernel([0.05], 2).round(9)
/// array([25.])
#[pyclass(frozen, extends = SpectralDensity, module = "kernel_sampling")]
pub(super) struct Cauchy(dpp_continuous::Cauchy);

#[pymethods]
impl Cauchy {
    #[new]
    fn new(intensity: Number, alpha: Number, nu: Number) -> Result<PyClassInitializer<Self>> {
        let model = dpp_continuous::Cauchy::new(*intensity, *alpha, *nu)?;
        Ok(with_base(AnyFamily::Cauchy(model), Self(model)))
    }

    /// The shape.
    #[getter]
    fn nu(&self) -> f64 {
        self.0.nu()
    }

    fn __repr__(&self) -> String {
        format!("Cauchy({:?}, {:?}, {:?})", self.0.intensity(), self.0.alpha(), self.0.nu())
    }
}

/// The Bessel kernel. At sigma = 0 and the largest range it is the most repulsive stationary DPP.
///
/// >>> round(ks.Bessel(100, 0.01, 0.0).largest_alpha(2), 4)
/// 0.0564
#[pyclass(frozen, extends = SpectralDensity, module = "kernel_sampling")]
pub(super) struct Bessel(dpp_continuous::Bessel);

#[pymethods]
impl Bessel {
    #[new]
    fn new(intensity: Number, alpha: Number, sigma: Number) -> Result<PyClassInitializer<Self>> {
        let model = dpp_continuous::Bessel::new(*intensity, *alpha, *sigma)?;
        Ok(with_base(AnyFamily::Bessel(model), Self(model)))
    }

    /// The shape.
    #[getter]
    fn sigma(&self) -> f64 {
        self.0.sigma()
    }

    fn __repr__(&self) -> String {
        format!("Bessel({:?}, {:?}, {:?})", self.0.intensity(), self.0.alpha(), self.0.sigma())
    }
}

/// The kernel whose spectral density is proportional to exp(−(alpha · ξ)^nu).
///
/// >>> ks.PowerExponential(100, 0.1, 3)
/// PowerExponential(100.0, 0.1, 3.0)
#[pyclass(frozen, extends = SpectralDensity, module = "kernel_sampling")]
pub(super) struct PowerExponential(dpp_continuous::PowerExponential);

#[pymethods]
impl PowerExponential {
    #[new]
    fn new(intensity: Number, alpha: Number, nu: Number) -> Result<PyClassInitializer<Self>> {
        let model = dpp_continuous::PowerExponential::new(*intensity, *alpha, *nu)?;
        Ok(with_base(AnyFamily::PowerExponential(model), Self(model)))
    }

    /// The shape.
    #[getter]
    fn nu(&self) -> f64 {
        self.0.nu()
    }

    fn __repr__(&self) -> String {
        format!("PowerExponential({:?}, {:?}, {:?})", self.0.intensity(), self.0.alpha(), self.0.nu())
    }
}
