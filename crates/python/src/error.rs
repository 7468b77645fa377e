//! Rust's errors as Python's exceptions.

use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

use pyo3::create_exception;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

create_exception!(
    kernel_sampling,
    Error,
    PyValueError,
    "Bad input. The message names the cause and a remedy."
);

pub(crate) type Result<V> = std::result::Result<V, Failure>;

/// An exception that `?` can make from the error of any of our crates.
pub(crate) enum Failure {
    Python(PyErr),
    /// The message of an [`Error`].
    Ours(String),
}

impl Failure {
    pub(crate) fn new(message: impl Display) -> Self {
        Self::Ours(message.to_string())
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Python(error) => error,
            Failure::Ours(message) => {
                let raised = RAISED.lock().unwrap_or_else(PoisonError::into_inner).take();
                raised.unwrap_or_else(|| Error::new_err(message))
            }
        }
    }
}

trait Ours: Display {}
impl Ours for dpp_core::InputError {}
impl Ours for dpp_core::saved::Error {}
impl Ours for dpp_kernels::Error {}
impl Ours for dpp_finite::Error {}
impl Ours for dpp_continuous::Error {}
impl Ours for gp_pathwise::Error {}
impl Ours for rkhs_sampling::Error {}

impl<E: Ours> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

/// What a user's function raised. Rust sees a NaN in its place, and the error that follows gives way to this one.
static RAISED: Mutex<Option<PyErr>> = Mutex::new(None);

/// Keeps an exception for the error that a NaN is about to cause.
pub(crate) fn nan_for(raised: PyErr) -> f64 {
    let earlier = RAISED.lock().unwrap_or_else(PoisonError::into_inner).replace(raised);
    // Dropping an exception can run Python code, so the lock is given up first.
    drop(earlier);
    f64::NAN
}
