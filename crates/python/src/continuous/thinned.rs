use dpp_continuous::Measure;
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, PyTraverseError, PyVisit};

use super::strips::Strips;
use crate::arrays::{Points, Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::functions::Function;
use crate::numbers::Count;
use crate::running::{draw, release};
use crate::seeds::{Draws, Rng, Seed, stream};
use crate::values::value;

/// A stationary DPP of which each point is kept with a chance that depends on its place. `StationaryDpp.thinned` builds
/// it.
///
/// It pickles if its function does.
///
/// >>> dpp = ks.StationaryDpp.periodic(ks.Gauss(100, 0.05), [(0, 1), (0, 1)])
/// >>> bool((dpp.thinned(lambda point: float(point[0] < 0.5)).sample()[:, 0] < 0.5).all())
/// True
#[pyclass(frozen, module = "kernel_sampling")]
pub(super) struct ThinnedDpp {
    pub(super) dpp: dpp_continuous::ThinnedDpp,
    /// The process before thinning.
    #[pyo3(get)]
    pub(super) stationary: Py<PyAny>,
    pub(super) chance: Function,
}

pub(super) fn envelope(py: Python<'_>, k: dpp_continuous::KEnvelope) -> Result<Bound<'_, PyAny>> {
    Ok(value(
        py,
        "KEnvelope",
        (Vector(k.observed), Vector(k.lower), Vector(k.upper), Vector(k.mean), k.p_value),
    )?)
}

#[pymethods]
impl ThinnedDpp {
    /// Draws the points, as rows.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        self.chance.lend(py, || draw(py, rng, |rng| Ok(Rows(self.dpp.sample(rng)?))))
    }

    /// The rows of `sample` in strips along the first axis, each drawn when it is asked for.
    #[pyo3(signature = (*, rng=None))]
    fn strips(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Strips> {
        let rng = stream(rng)?;
        Ok(Strips::new(release(py, || Ok(self.dpp.strips(rng)))?, self.chance.clone_ref(py)))
    }

    /// Sets the inhomogeneous K of the pattern in the rows of x against that of some draws; 99 are usual.
    #[pyo3(signature = (x, radii, draws, *, rng=None))]
    fn k_envelope<'py>(
        &self,
        py: Python<'py>,
        x: Points,
        radii: Vector,
        draws: Count,
        rng: Option<Rng>,
    ) -> Result<Bound<'py, PyAny>> {
        let simulate = || draw(py, rng, |rng| Ok(self.dpp.k_envelope(x.as_ref(), &radii, *draws, rng)?));
        envelope(py, self.chance.lend(py, simulate)?)
    }

    /// Draws the process given that it has exactly this many points, which must be near its mean size.
    #[pyo3(signature = (count, *, rng=None))]
    fn sample_of_size(&self, py: Python<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        self.chance.lend(py, || draw(py, rng, |rng| Ok(Rows(self.dpp.sample_of_size(*count, rng)?))))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        let shape = Shape::of_points(None, self.dpp.stationary().window().dim());
        self.chance.lend(py, || batch(py, seed, range, shape, &self.dpp))
    }

    /// The mean number of points per unit volume at a point.
    fn intensity(&self, py: Python<'_>, point: Vector) -> Result<f64> {
        self.chance.release(py, || Ok(self.dpp.intensity(&point)?))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!(
            "<ThinnedDpp of {} by {}>",
            self.stationary.bind(py).repr()?,
            self.chance.callable.as_ref().into_pyobject(py)?.repr()?
        ))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let Function { callable, is_vectorized } = self.chance.clone_ref(py);
        (self.stationary.bind(py).getattr("thinned")?, (callable, is_vectorized)).into_bound_py_any(py)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.chance.traverse(&visit)
    }
}
