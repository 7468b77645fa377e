use std::any::Any;

use faer::Mat;
use numpy::{Element, PyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The owner of a matrix that NumPy uses in place. The array keeps it alive, and Rust never reads the matrix again.
#[pyclass(frozen, module = "kernel_sampling")]
pub(super) struct Storage {
    _matrix: Box<dyn Any + Send + Sync>,
    #[pyo3(get)]
    __array_interface__: Py<PyDict>,
}

impl Storage {
    pub(super) fn array<T: Element + 'static>(
        py: Python<'_>,
        mut matrix: Mat<T>,
    ) -> PyResult<Bound<'_, PyArray2<T>>> {
        let interface = PyDict::new(py);
        let entry = size_of::<T>() as isize;
        interface.set_item("version", 3)?;
        interface.set_item("typestr", T::get_dtype(py).getattr("str")?)?;
        interface.set_item("shape", matrix.shape())?;
        interface.set_item("strides", (entry, entry * matrix.col_stride()))?;
        interface.set_item("data", (matrix.as_ptr_mut().expose_provenance(), false))?;

        let storage = Self { _matrix: Box::new(matrix), __array_interface__: interface.unbind() };
        Ok(py.import("numpy")?.call_method1("asarray", (storage,))?.cast_into()?)
    }
}
