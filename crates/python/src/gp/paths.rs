use std::sync::Arc;

use dpp_kernels::AnyKernel;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use super::features::Basis;
use crate::arrays::{Rows, Table, Vector};
use crate::error::Result;
use crate::functions::Function;
use crate::numbers::Count;
use crate::pickling::{Reduced, reduce};
use crate::seeds::{Rng, stream};
use crate::values::value;

/// Functions drawn from a Gaussian process. Calling it gives every path at every row of x, as points × paths.
///
/// Approximate, through the features alone. A path has the same value at a point in any order or batch.
///
/// >>> posterior = ks.Gp(ks.kernels.Matern(2.5, 0.3)).condition([0.0, 0.5, 1.0], [1.0, -1.0, 1.0], 0.0)
/// >>> paths = posterior.sample_paths(4, rng=0)
/// >>> paths([0.5]).round(6)
/// array([[-1., -1., -1., -1.]])
/// >>> paths.minimize(0, [(0, 1)], rng=0).value <= -1
/// True
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Paths {
    pub(crate) model: Arc<gp_pathwise::Paths<AnyKernel>>,
    pub(crate) mean: Function,
}

#[pymethods]
impl Paths {
    fn __call__(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        self.eval(py, x)
    }

    /// Every path at every row of x, as points × paths.
    fn eval(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        let x = x.points(self.model.input_names())?;
        self.mean.release(py, || Ok(Rows(self.model.eval(x.as_ref())?)))
    }

    /// One path at every row of x.
    fn eval_path(&self, py: Python<'_>, path: Count, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.model.input_names())?;
        self.mean.release(py, || Ok(Vector(self.model.eval_path(*path, x.as_ref())?)))
    }

    /// One path's value and gradient at a point.
    fn value_and_gradient(&self, py: Python<'_>, path: Count, point: Table<'_>) -> Result<(f64, Vector)> {
        let point = point.point(self.model.input_names())?;
        self.mean.release(py, || {
            point
                .with_gradient(|point, gradient| Ok(self.model.value_and_gradient(*path, point, gradient)?))
        })
    }

    /// Searches a box for a path's minimum, which is one step of Thompson sampling. The result is a local minimum.
    ///
    /// `bounds` has (low, high) for each coordinate, and equal ones hold it fixed. By default there are 8 starts.
    #[pyo3(signature = (path, bounds, *, starts=None, rng=None))]
    fn minimize<'py>(
        &self,
        py: Python<'py>,
        path: Count,
        bounds: Table<'_>,
        starts: Option<Count>,
        rng: Option<Rng>,
    ) -> Result<Bound<'py, PyAny>> {
        let bounds = bounds.bounds(self.model.input_names())?;
        let mut rng = stream(rng)?;
        let minimum = self.mean.release(py, || match starts {
            Some(Count(starts)) => Ok(self.model.minimize_with(*path, &bounds, starts, &mut rng)?),
            None => Ok(self.model.minimize(*path, &bounds, &mut rng)?),
        })?;
        Ok(value(py, "Minimum", (Vector(minimum.point), minimum.value))?)
    }

    /// The features of a path's prior part.
    fn basis(&self, path: Count) -> Result<Basis> {
        Ok(Basis(self.model.basis(*path)?.clone()))
    }

    /// The number of paths.
    #[getter]
    fn count(&self) -> usize {
        self.model.count()
    }

    /// The names of the inputs, if its data came in a table.
    #[getter]
    fn input_names(&self) -> Option<&[String]> {
        self.model.input_names()
    }

    fn __deepcopy__(&self, memo: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self { model: Arc::clone(&self.model), mean: self.mean.deep_copy(memo)? })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.mean.traverse(&visit)
    }

    fn __repr__(&self) -> String {
        format!("<Paths: {} functions>", self.model.count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &*self.model)
    }
}
