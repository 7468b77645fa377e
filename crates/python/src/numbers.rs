//! Single numbers, as Python and NumPy have them.

use std::ops::Deref;

use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use crate::error::Error;

/// Calls a function of `_arrays.py`, which converts or refuses whatever is not yet in the form that Rust reads.
pub(crate) fn converted<'py>(function: &str, value: Borrowed<'_, 'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    value.py().import("kernel_sampling._arrays")?.call_method1(function, (value,))
}

/// A real number. Unlike `f64` it refuses NumPy's complex ones.
#[derive(Clone, Copy)]
pub(crate) struct Number(pub(crate) f64);

impl Deref for Number {
    type Target = f64;

    fn deref(&self) -> &f64 {
        &self.0
    }
}

impl FromPyObject<'_, '_> for Number {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if value.is_instance_of::<PyFloat>() {
            value.extract()
        } else {
            converted("number", value)?.extract()
        }
        .map(Self)
    }
}

/// A size or an index.
#[derive(Clone, Copy)]
pub(crate) struct Count(pub(crate) usize);

impl Deref for Count {
    type Target = usize;

    fn deref(&self) -> &usize {
        &self.0
    }
}

impl FromPyObject<'_, '_> for Count {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if value.is_exact_instance_of::<PyInt>()
            && let Ok(count) = value.extract()
        {
            return Ok(Self(count));
        }
        converted("count", value)?.extract().map(Self).map_err(|_| Error::new_err("this count is too large"))
    }
}
