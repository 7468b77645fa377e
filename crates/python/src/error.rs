//! Rust's errors as Python's exceptions.

use std::fmt::Display;

use pyo3::create_exception;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

create_exception!(
    kernel_sampling,
    Error,
    PyValueError,
    "Bad input. The message names the cause and a remedy."
);

/// What a message of Rust's names, and what Python has for it.
const NAMES: [(&str, &str); 9] = [
    ("`with_budget`", "`budget=`"),
    ("`with_tolerance`", "`tolerance=`"),
    ("`by_contrast`", "with `by_contrast=True`"),
    ("`by_contrast_up_to`", "`largest_radius=`"),
    ("`with_known_noise`", "`known_noise=`"),
    ("`Gp::with_mean`", "`Gp` as its `mean`"),
    ("`Spectrum::nearest`", "`Dpp.nearest_to_likelihood`"),
    ("`ExtendedSpectrum::nearest_to_contraction`", "`Dpp.nearest_to_correlation`"),
    ("`Dpp::", "`Dpp."),
];

pub(crate) type Result<V> = std::result::Result<V, Failure>;

/// An exception that `?` can make from the error of any of our crates.
pub(crate) struct Failure(PyErr);

impl Failure {
    pub(crate) fn new(message: impl Display) -> Self {
        Self(Error::new_err(message.to_string()))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(Failure(exception): Failure) -> Self {
        exception
    }
}

trait Ours: Display {}
impl Ours for dpp_core::InputError {}
impl Ours for dpp_core::saved::Error {}
impl Ours for dpp_kernels::Error {}
impl Ours for dpp_finite::Error {}
impl Ours for dpp_continuous::Error {}
impl Ours for dpp_continuous::geometry::Error {}
impl Ours for gp_pathwise::Error {}
impl Ours for rkhs_sampling::Error {}

impl<E: Ours> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(
            NAMES.iter().fold(error.to_string(), |message, (rust, python)| message.replace(rust, python)),
        )
    }
}
