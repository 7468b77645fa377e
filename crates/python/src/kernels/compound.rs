//! Kernels that hold others.

use dpp_kernels::AnyKernel;
use pyo3::prelude::*;

use super::{Kernel, with_base, wrap};
use crate::arrays::Items;
use crate::error::Result;

/// A kernel that sees only these coordinates of a point.
///
/// >>> hour = ks.kernels.OnCoordinates(ks.kernels.Periodic(24.0, 1.0), [1])
/// >>> hour.matrix([[5.0, 1.0]], [[9.0, 49.0]])
/// array([[1.]])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct OnCoordinates(dpp_kernels::OnCoordinates<AnyKernel>);

#[pymethods]
impl OnCoordinates {
    #[new]
    pub(super) fn new(kernel: &Kernel, coordinates: Items) -> Result<PyClassInitializer<Self>> {
        let kernel = dpp_kernels::OnCoordinates::new(kernel.0.clone(), &coordinates)?;
        with_base(AnyKernel::new(kernel.clone()), Self(kernel))
    }

    /// The kernel on the chosen coordinates.
    #[getter]
    fn kernel<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        wrap(py, self.0.kernel())
    }

    /// The chosen coordinates.
    #[getter]
    fn coordinates(&self) -> Items {
        Items(self.0.coordinates().to_vec())
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("OnCoordinates({}, {:?})", self.kernel(py)?.repr()?, self.0.coordinates()))
    }
}

/// The sum of two kernels, which `left + right` builds.
///
/// >>> (ks.kernels.Constant(1.0) + ks.kernels.Constant(2.0)).right
/// Constant(2.0)
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Sum {
    left: AnyKernel,
    right: AnyKernel,
}

#[pymethods]
impl Sum {
    #[new]
    pub(super) fn new(left: &Kernel, right: &Kernel) -> Result<PyClassInitializer<Self>> {
        let [left, right] = [left, right].map(|Kernel(kernel)| kernel.clone());
        with_base(AnyKernel::new(left.clone() + right.clone()), Self { left, right })
    }

    /// The first term.
    #[getter]
    fn left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        wrap(py, &self.left)
    }

    /// The second term.
    #[getter]
    fn right<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        wrap(py, &self.right)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("({} + {})", self.left(py)?.repr()?, self.right(py)?.repr()?))
    }
}

/// The product of two kernels, which `left * right` builds.
///
/// >>> (ks.kernels.Constant(3.0) * ks.kernels.Constant(2.0)).diagonal([0.0])
/// array([6.])
#[pyclass(frozen, extends = Kernel, module = "kernel_sampling.kernels")]
pub(super) struct Product {
    left: AnyKernel,
    right: AnyKernel,
}

#[pymethods]
impl Product {
    #[new]
    pub(super) fn new(left: &Kernel, right: &Kernel) -> Result<PyClassInitializer<Self>> {
        let [left, right] = [left, right].map(|Kernel(kernel)| kernel.clone());
        with_base(AnyKernel::new(left.clone() * right.clone()), Self { left, right })
    }

    /// The first factor.
    #[getter]
    fn left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        wrap(py, &self.left)
    }

    /// The second factor.
    #[getter]
    fn right<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        wrap(py, &self.right)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("{} * {}", self.left(py)?.repr()?, self.right(py)?.repr()?))
    }
}
