//! A Python function where Rust takes a closure.
//!
//! Python's collector must see every reference to the function, so the Rust model holds none. Its closure is always
//! [`values`], and each Python object lends its own reference to the thread for the length of a call.

use std::cell::{Cell, RefCell};

use dpp_core::{check, views};
use faer::{Mat, MatRef};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use crate::arrays::{Points, Rows, Vector};
use crate::error::{Failure, Result};
use crate::numbers::Number;
use crate::running::{attached, raise, release};

thread_local!(static LENT: RefCell<Function> = const { RefCell::new(Function::NONE) });

thread_local!(static KNOWN: Cell<Option<f64>> = const { Cell::new(None) });

/// A function of one point or of all, if the model has one.
pub(crate) struct Function {
    pub(crate) callable: Option<Py<PyAny>>,
    pub(crate) is_vectorized: bool,
}

impl Function {
    pub(crate) const NONE: Self = Self { callable: None, is_vectorized: false };

    pub(crate) fn clone_ref(&self, py: Python<'_>) -> Self {
        Self { callable: self.callable.as_ref().map(|callable| callable.clone_ref(py)), ..*self }
    }

    /// A bound method is copied with its object, which may be the one that holds the model.
    pub(crate) fn deep_copy(&self, memo: &Bound<'_, PyAny>) -> PyResult<Self> {
        let copy = |callable| {
            memo.py().import("copy")?.call_method1("deepcopy", (callable, memo)).map(Bound::unbind)
        };
        Ok(Self { callable: self.callable.as_ref().map(copy).transpose()?, ..*self })
    }

    pub(crate) fn traverse(&self, visit: &PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        visit.call(&self.callable)
    }

    /// Makes a call in which the model may use the function.
    pub(crate) fn lend<V>(&self, py: Python<'_>, call: impl FnOnce() -> V) -> V {
        let outer = LENT.replace(self.clone_ref(py));
        let value = call();
        drop(LENT.replace(outer));
        value
    }

    /// As [`release`], with the function lent.
    pub(crate) fn release<V: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce() -> Result<V> + Send,
    ) -> Result<V> {
        self.lend(py, || release(py, job))
    }
}

/// Makes a call that runs no Python: it needs the function at one point, where this is its value.
pub(crate) fn knowing<V>(value: f64, call: impl FnOnce() -> V) -> V {
    KNOWN.set(Some(value));
    let result = call();
    KNOWN.set(None);
    result
}

/// The function that is lent to this thread, at the rows of `x`. Its exception ends the call.
pub(crate) fn values(x: MatRef<'_, f64>) -> Vec<f64> {
    if let Some(value) = KNOWN.get() {
        return vec![value];
    }
    call_lent(|callable, is_vectorized| {
        let py = callable.py();
        if is_vectorized {
            return at_all(callable, x)?.extract().map(|Vector(values)| values);
        }

        let at = |row| {
            py.check_signals()?;
            callable.call1((Vector(views::copy_row(x, row)),))?.extract().map(|Number(value)| value)
        };
        (0..x.nrows()).map(at).collect()
    })
}

/// The same for a function that gives a row for each point.
pub(crate) fn rows(x: MatRef<'_, f64>) -> Mat<f64> {
    call_lent(|callable, _| at_all(callable, x)?.extract().map(|Points(rows)| rows))
}

fn at_all<'py>(callable: &Bound<'py, PyAny>, x: MatRef<'_, f64>) -> PyResult<Bound<'py, PyAny>> {
    callable.call1((Rows(check::copy("the points", x).map_err(Failure::from)?),))
}

fn call_lent<V>(call: impl FnOnce(&Bound<'_, PyAny>, bool) -> PyResult<V>) -> V {
    let with_lent = |py: Python<'_>| {
        let Function { callable, is_vectorized } = LENT.with_borrow(|function| function.clone_ref(py));
        call(callable.expect("a model calls its function on the caller's thread").bind(py), is_vectorized)
    };
    attached(with_lent).unwrap_or_else(|exception| raise(exception))
}
