//! The module `kernel_sampling.kernels`.

mod compound;
mod simple;

use dpp_core::check;
use dpp_kernels::{AnyKernel, Kernel as _, Structure};
use pyo3::PyClass;
use pyo3::prelude::*;

use crate::arrays::{Items, Points, Rows, Table, Vector};
use crate::error::{Error, Result};
use crate::numbers::Number;
use crate::pickling::{Reduced, reduce};
use crate::running::release;

const MODULE: &str = "kernel_sampling.kernels";
/// Far more parts than a useful kernel has. Every call walks them by recursion, and `k + k` doubles them at no cost.
const MOST_PARTS: usize = 10_000;
/// Up to this depth a kernel can be saved, also within a model.
const DEEPEST: usize = 250;

pub(crate) fn register(native: &Bound<'_, PyModule>) -> PyResult<()> {
    let module = PyModule::new(native.py(), MODULE)?;
    module.add_class::<Kernel>()?;
    module.add_class::<simple::SquaredExponential>()?;
    module.add_class::<simple::Matern>()?;
    module.add_class::<simple::RationalQuadratic>()?;
    module.add_class::<simple::Periodic>()?;
    module.add_class::<simple::Linear>()?;
    module.add_class::<simple::Constant>()?;
    module.add_class::<simple::Categorical>()?;
    module.add_class::<compound::OnCoordinates>()?;
    module.add_class::<compound::Sum>()?;
    module.add_class::<compound::Product>()?;
    native.setattr("_kernels", module)
}

/// A symmetric, positive semidefinite function of two points. `a + b`, `a * b` and `2 * a` are kernels too.
///
/// >>> kernel = ks.kernels.Matern(2.5, 0.3) + ks.kernels.Constant(1.0)
/// >>> kernel.diagonal([[0.0, 0.0]])
/// array([2.])
#[pyclass(frozen, subclass, module = "kernel_sampling.kernels")]
pub(crate) struct Kernel(pub(crate) AnyKernel);

#[pymethods]
impl Kernel {
    /// The dimension that points must have, if the kernel fixes it.
    #[getter]
    fn dim(&self) -> Option<usize> {
        self.0.dim()
    }

    /// The matrix k(x_i, y_j) between the rows of x and of y.
    fn matrix(&self, py: Python<'_>, x: Table<'_>, y: Table<'_>) -> Result<Rows> {
        let names = x.names()?;
        let x = x.points(names.as_deref())?;
        let y = y.points(names.as_deref())?;
        release(py, || Ok(Rows(self.0.matrix(x.as_ref(), y.as_ref())?)))
    }

    /// The symmetric matrix k(x_i, x_j).
    fn gram(&self, py: Python<'_>, x: Points) -> Result<Rows> {
        release(py, || Ok(Rows(self.0.gram(x.as_ref())?)))
    }

    /// The values k(x_i, x_i).
    fn diagonal(&self, py: Python<'_>, x: Points) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.diagonal(x.as_ref())?)))
    }

    fn __add__(&self, py: Python<'_>, other: &Self) -> Result<Py<compound::Sum>> {
        Ok(Py::new(py, compound::Sum::new(self, other)?)?)
    }

    fn __mul__(&self, py: Python<'_>, other: Factor<'_>) -> Result<Py<compound::Product>> {
        let product = match other {
            Factor::Kernel(other) => compound::Product::new(self, &other)?,
            Factor::Number(number) => {
                compound::Product::new(&Self(AnyKernel::new(dpp_kernels::Constant::new(*number)?)), self)?
            }
        };
        Ok(Py::new(py, product)?)
    }

    fn __rmul__(&self, py: Python<'_>, number: Number) -> Result<Py<compound::Product>> {
        self.__mul__(py, Factor::Number(number))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// What a kernel can be multiplied by.
#[derive(FromPyObject)]
enum Factor<'py> {
    Kernel(PyRef<'py, Kernel>),
    Number(Number),
}

/// An instance of a subclass that stands for this kernel.
fn with_base<S: PyClass<BaseType = Kernel>>(kernel: AnyKernel, subclass: S) -> Result<PyClassInitializer<S>> {
    let Extent { parts, depth } = Extent::of(&kernel);
    check::that("the number of parts of a kernel", parts as f64, parts <= MOST_PARTS, "at most 10,000")?;
    check::that(
        "the depth of a kernel's parts",
        depth as f64,
        depth <= DEEPEST,
        "at most 250, so add them in groups",
    )?;
    Ok(PyClassInitializer::from(Kernel(kernel)).add_subclass(subclass))
}

#[derive(Default)]
struct Extent {
    parts: usize,
    depth: usize,
}

impl Extent {
    fn of(kernel: &dyn dpp_kernels::Kernel) -> Self {
        let [left, right] = match kernel.structure() {
            Structure::Sum(a, b) | Structure::Product(a, b) => [a, b].map(Self::of),
            Structure::OnCoordinates(inner, _) => [Self::of(inner), Self::default()],
            _ => Default::default(),
        };
        Self { parts: 1 + left.parts + right.parts, depth: 1 + left.depth.max(right.depth) }
    }
}

/// A kernel as an instance of its class.
pub(crate) fn wrap<'py>(py: Python<'py>, kernel: &dyn dpp_kernels::Kernel) -> PyResult<Bound<'py, PyAny>> {
    let unknown = || Error::new_err("this kernel has no class in Python");
    let copy = |part| AnyKernel::copy_of(part).map(Kernel).ok_or_else(unknown);
    match kernel.structure() {
        Structure::Sum(a, b) => instance(py, compound::Sum::new(&copy(a)?, &copy(b)?)),
        Structure::Product(a, b) => instance(py, compound::Product::new(&copy(a)?, &copy(b)?)),
        Structure::OnCoordinates(inner, coordinates) => {
            instance(py, compound::OnCoordinates::new(&copy(inner)?, Items(coordinates.to_vec())))
        }
        Structure::Simple(kernel) => simple::wrap(py, kernel).ok_or_else(unknown)?,
        _ => Err(unknown()),
    }
}

fn instance<S: PyClass>(py: Python<'_>, parts: Result<PyClassInitializer<S>>) -> PyResult<Bound<'_, PyAny>> {
    Ok(Bound::new(py, parts?)?.into_any())
}
