//! A model pickles as the bytes that Rust saves, so a pickle opens in later releases too.

use dpp_core::saved;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::Serialize;

use crate::error::Result;
use crate::running::release;

/// What `__reduce__` returns: a function, and its arguments.
pub(crate) type Reduced<'py> = Result<(Bound<'py, PyAny>, (Bound<'py, PyBytes>,))>;

pub(crate) fn reduce<'py>(py: Python<'py>, model: &(impl Serialize + Sync)) -> Reduced<'py> {
    let mut bytes = Vec::new();
    release(py, || Ok(saved::write(model, &mut bytes)?))?;
    Ok((py.import("kernel_sampling._native")?.getattr("from_bytes")?, (PyBytes::new(py, &bytes),)))
}
