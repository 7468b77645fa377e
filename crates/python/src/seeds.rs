//! The arguments that say which random numbers to use.

use std::ops::Range;

use dpp_core::streams::{self, Stream};
use pyo3::exceptions::PyOSError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyRange, PyType};
use rand::SeedableRng;
use rand::rngs::SysRng;

use crate::error::Error;
use crate::numbers::converted;

/// The value of `rng=`, unless that is `None`.
pub(crate) struct Rng {
    seed: u64,
    stream: u64,
}

impl FromPyObject<'_, '_> for Rng {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        static GENERATOR: PyOnceLock<Py<PyType>> = PyOnceLock::new();

        let py = value.py();
        if value.is_instance(GENERATOR.import(py, "numpy.random", "Generator")?)? {
            // This is the quickest method that every bit generator fills, with 53 bits a call.
            let bits = || value.call_method0(intern!(py, "random"))?.extract().map(f64::to_bits);
            return Ok(Self { seed: bits()?, stream: bits()? });
        }
        value.extract().map(|Seed(seed)| Self { seed, stream: 0 })
    }
}

/// The generator of one call. Without a seed it comes from the system each time, so forked processes share no state.
pub(crate) fn stream(rng: Option<Rng>) -> PyResult<Stream> {
    match rng {
        Some(Rng { seed, stream }) => Ok(streams::stream(seed, stream)),
        None => Stream::try_from_rng(&mut SysRng).map_err(|error| PyOSError::new_err(error.to_string())),
    }
}

/// An integer of 64 bits, or one that is drawn from whatever else `numpy.random.default_rng` takes.
pub(crate) struct Seed(pub(crate) u64);

impl FromPyObject<'_, '_> for Seed {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        value.extract().or_else(|_| converted("seed", value)?.extract()).map(Self)
    }
}

/// The numbers of some draws.
pub(crate) struct Draws(pub(crate) Range<u64>);

impl FromPyObject<'_, '_> for Draws {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let part = |name: &str| value.getattr(name).ok()?.extract::<u64>().ok();
        match (value.is_instance_of::<PyRange>(), part("start"), part("stop"), part("step")) {
            (true, Some(start), Some(stop), Some(1)) => Ok(Self(start..stop.max(start))),
            _ => Err(Error::new_err(format!(
                "the draws must be numbered by a range of step 1 from 0 or more, such as range(100), but are {value:?}"
            ))),
        }
    }
}
