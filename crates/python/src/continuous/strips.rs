use std::sync::Mutex;

use faer::Mat;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use crate::arrays::Rows;
use crate::error::Result;
use crate::functions::Function;

type Strip = std::result::Result<Mat<f64>, dpp_continuous::Error>;

/// An iterator over the strips of one draw, each an array of points. `StationaryDpp.strips` gives it.
#[pyclass(frozen, module = "kernel_sampling")]
pub(super) struct Strips {
    /// It is taken out while a strip is drawn, so a draw that was interrupted cannot go on with a part missing.
    rest: Mutex<Option<Box<dyn Iterator<Item = Strip> + Send>>>,
    chance: Function,
}

impl Strips {
    pub(super) fn new(strips: impl Iterator<Item = Strip> + Send + 'static, chance: Function) -> Self {
        Self { rest: Mutex::new(Some(Box::new(strips.fuse()))), chance }
    }
}

#[pymethods]
impl Strips {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> Result<Option<Rows>> {
        let mut rest = self.rest.lock().ok().and_then(|mut rest| rest.take()).ok_or_else(|| {
            PyValueError::new_err(
                "this draw was interrupted, or is in use on another thread; call `strips` again",
            )
        })?;
        let strip = self.chance.release(py, || Ok(rest.next().transpose()?))?;
        if let Ok(mut slot) = self.rest.lock() {
            *slot = Some(rest);
        }
        Ok(strip.map(Rows))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.chance.traverse(&visit)
    }
}
