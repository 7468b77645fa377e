//! A Python function where Rust takes a closure.

use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::error::nan_for;
use crate::numbers::Number;

/// It takes the GIL at each call, from any thread. So whatever may call it must run without the GIL.
pub(crate) fn of_a_point(function: Py<PyAny>) -> impl Fn(&[f64]) -> f64 + Send + Sync + 'static {
    move |point| {
        let call = |py: Python<'_>| function.bind(py).call1((Vector(point.to_vec()),))?.extract();
        // An abandoned job may outlive the interpreter.
        Python::try_attach(|py| call(py).map_or_else(nan_for, |Number(value)| value)).unwrap_or(f64::NAN)
    }
}
