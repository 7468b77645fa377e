//! NumPy's arrays as arguments and as results.
//!
//! An argument that is already contiguous, aligned and of the right type is borrowed. Any other goes through
//! `_arrays.py`.

mod lists;
mod matrices;
mod storage;
mod tables;

use numpy::ndarray::Dimension;
use numpy::{Element, PyArray, PyArrayMethods, PyReadonlyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub(crate) use self::lists::{Items, OneOrEach, Pairs, Sets, Vector};
pub(crate) use self::matrices::{AnyMatrix, Embeddings, Matrix, Points, Rows};
pub(crate) use self::tables::Table;
use crate::numbers::converted;

/// The value itself, if Rust can read it as it is. A subclass may carry a mask, so it does not count.
fn ready<'py, T: Element, D: Dimension>(value: &Bound<'py, PyAny>) -> Option<PyReadonlyArray<'py, T, D>> {
    let array = value.cast_exact::<PyArray<T, D>>().ok()?;
    (array.is_contiguous() && array.is_aligned()).then(|| array.try_readonly().ok())?
}

/// The value as an array, through the named function of `_arrays.py` where it needs that.
fn array<'py, T: Element, D: Dimension>(
    function: &str,
    value: Borrowed<'_, 'py, PyAny>,
) -> PyResult<PyReadonlyArray<'py, T, D>> {
    match ready(&value) {
        Some(array) => Ok(array),
        None => Ok(converted(function, value)?.cast_into::<PyArray<T, D>>()?.try_into_readonly()?),
    }
}
