//! Arguments whose coordinates may have names, such as a DataFrame. `_labels.py` puts them in a model's order.

use numpy::PyUntypedArray;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;

use super::{Pairs, Points, Vector};

/// The names of a model's coordinates, if it has any.
type Names<'a> = Option<&'a [String]>;

/// An argument that is read once the model's names are known.
pub(crate) struct Table<'py>(Bound<'py, PyAny>);

impl<'py> FromPyObject<'_, 'py> for Table<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(value.to_owned()))
    }
}

impl<'py> Table<'py> {
    pub(crate) fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// The names of its columns, if it has any.
    pub(crate) fn names(&self) -> PyResult<Option<Vec<String>>> {
        if self.is_array() { Ok(None) } else { self.helper("column_names")?.call1((&self.0,))?.extract() }
    }

    /// As points in rows.
    pub(crate) fn points(&self, names: Names<'_>) -> PyResult<Points> {
        self.read("points", names)
    }

    /// As one point.
    pub(crate) fn point(&self, names: Names<'_>) -> PyResult<Vector> {
        self.read("point", names)
    }

    /// As `(low, high)` for each coordinate.
    pub(crate) fn bounds(&self, names: Names<'_>) -> PyResult<Pairs> {
        self.read("bounds", names)
    }

    fn read<V: FromPyObjectOwned<'py, Error = PyErr>>(
        &self,
        function: &str,
        names: Names<'_>,
    ) -> PyResult<V> {
        if self.is_array() {
            self.0.extract()
        } else {
            self.helper(function)?.call1((&self.0, names))?.extract()
        }
    }

    fn is_array(&self) -> bool {
        self.0.is_instance_of::<PyUntypedArray>()
    }

    fn helper(&self, function: &str) -> PyResult<Bound<'py, PyAny>> {
        self.0.py().import("kernel_sampling._labels")?.getattr(function)
    }
}
