//! Plain results, which are dataclasses and enums of `_values.py`.

use std::fmt::Debug;

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

pub(crate) fn class<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("kernel_sampling._values")?.getattr(name)
}

/// An instance of a dataclass, from its fields in order.
pub(crate) fn value<'py>(
    py: Python<'py>,
    name: &str,
    fields: impl PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    class(py, name)?.call1(fields)
}

/// The member of an enum whose value is the name of this variant.
pub(crate) fn member<'py>(py: Python<'py>, name: &str, variant: impl Debug) -> PyResult<Bound<'py, PyAny>> {
    value(py, name, (format!("{variant:?}"),))
}
