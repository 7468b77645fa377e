use std::sync::Arc;

use dpp_continuous::Measure;
use pyo3::prelude::*;

use crate::arrays::{Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::functions::of_a_point;
use crate::numbers::Count;
use crate::running::{draw, release};
use crate::seeds::{Draws, Rng, Seed};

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
    dpp: Arc<dpp_continuous::ThinnedDpp>,
    /// The process before thinning.
    #[pyo3(get)]
    stationary: Py<PyAny>,
    chance: Py<PyAny>,
}

impl ThinnedDpp {
    /// `stationary` is the Python object that holds `dpp`.
    pub(super) fn new(
        py: Python<'_>,
        dpp: &dpp_continuous::StationaryDpp,
        stationary: Py<PyAny>,
        chance: Py<PyAny>,
    ) -> Self {
        Self { dpp: Arc::new(dpp.clone().thinned(of_a_point(chance.clone_ref(py)))), stationary, chance }
    }
}

#[pymethods]
impl ThinnedDpp {
    /// Draws the points, as rows.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, &self.dpp, rng, |dpp, rng| Ok(Rows(dpp.sample(rng)?)))
    }

    /// Draws the process given that it has exactly this many points, which must be near its mean size.
    #[pyo3(signature = (count, *, rng=None))]
    fn sample_of_size(&self, py: Python<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        draw(py, &self.dpp, rng, move |dpp, rng| Ok(Rows(dpp.sample_of_size(*count, rng)?)))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        let dpp = Arc::clone(&self.dpp);
        let shape = Shape::of_points(None, dpp.stationary().window().dim());
        batch(py, seed, range, shape, move |rng| Ok(dpp.sample(rng)?))
    }

    /// The mean number of points per unit volume at a point.
    fn intensity(&self, py: Python<'_>, point: Vector) -> Result<f64> {
        release(py, || Ok(self.dpp.intensity(&point)?))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!(
            "<ThinnedDpp of {} by {}>",
            self.stationary.bind(py).repr()?,
            self.chance.bind(py).repr()?
        ))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Py<PyAny>,))> {
        Ok((self.stationary.bind(py).getattr("thinned")?, (self.chance.clone_ref(py),)))
    }
}
