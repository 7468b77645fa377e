use pyo3::prelude::*;

use crate::arrays::{Table, Vector};
use crate::error::Result;
use crate::numbers::Number;
use crate::pickling::{Reduced, reduce};
use crate::running::release;

/// The function that `Subspace.fit` found. Calling it gives its values at the rows of x.
///
/// >>> x = np.linspace(-1, 1, 8)
/// >>> ks.Subspace.h1_polynomials(3).fit(x, x**2)([0.5]).round(9)
/// array([0.25])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct SubspaceFit(pub(crate) rkhs_sampling::Fit);

#[pymethods]
impl SubspaceFit {
    fn __call__(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        self.eval(py, x)
    }

    /// The function at the rows of x.
    fn eval(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.0.space().input_names())?;
        release(py, || Ok(Vector(self.0.eval(x.as_ref())?)))
    }

    /// A bound on its distance from a function within `best_error` of the subspace, whose values were each within
    /// `value_error` of those given.
    fn error_bound(&self, py: Python<'_>, best_error: Number, value_error: Number) -> Result<f64> {
        release(py, || Ok(self.0.error_bound(*best_error, *value_error)?))
    }

    /// Its coefficients in the basis of `Subspace.basis_matrix`.
    #[getter]
    fn coefficients(&self) -> Vector {
        Vector(self.0.coefficients().to_vec())
    }

    /// The noise level that it allows for, given or estimated.
    #[getter]
    fn noise(&self) -> f64 {
        self.0.noise()
    }

    /// The constant μ of its points, at that noise level.
    #[getter]
    fn mu(&self) -> f64 {
        self.0.mu()
    }

    fn __repr__(&self) -> String {
        format!("<SubspaceFit of dimension {}, with μ = {:.4}>", self.0.space().dim(), self.0.mu())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
