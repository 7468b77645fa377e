use std::ops::Deref;

use dpp_core::{Scalar, check};
use faer::{Mat, MatMut, MatRef, c64};
use numpy::ndarray::Dimension;
use numpy::{Element, Ix2, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::storage::Storage;
use super::{array, ready};
use crate::error::Failure;
use crate::numbers::converted;

/// A result of more bytes than this is not copied.
const LARGEST_COPY: usize = 1 << 26;

/// A borrowed matrix, in either order.
pub(crate) struct Matrix<'py, T: Element = f64>(PyReadonlyArray2<'py, T>);

impl<T: Element> Matrix<'_, T> {
    pub(crate) fn view(&self) -> MatRef<'_, T> {
        let Self(array) = self;
        let (rows, columns) = array.dims().into_pattern();
        let entries = array.as_slice().expect("only contiguous and aligned arrays are taken");
        if array.is_c_contiguous() {
            MatRef::from_row_major_slice(entries, rows, columns)
        } else {
            MatRef::from_column_major_slice(entries, rows, columns)
        }
    }
}

impl<'py> FromPyObject<'_, 'py> for Matrix<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        array("matrix", value).map(Self)
    }
}

/// A real or a complex matrix.
pub(crate) enum AnyMatrix<'py> {
    Real(Matrix<'py>),
    Complex(Matrix<'py, c64>),
}

impl<'py> AnyMatrix<'py> {
    pub(crate) fn into_complex(self) -> PyResult<Matrix<'py, c64>> {
        match self {
            Self::Real(Matrix(real)) => Ok(Matrix(real.cast_array(false)?.try_into_readonly()?)),
            Self::Complex(complex) => Ok(complex),
        }
    }
}

impl<'py> FromPyObject<'_, 'py> for AnyMatrix<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let value = converted("any_matrix", value)?;
        match ready(&value) {
            Some(complex) => Ok(Self::Complex(Matrix(complex))),
            None => value.extract().map(Self::Real),
        }
    }
}

/// Features in the precision that they have.
pub(crate) enum Embeddings<'py> {
    Single(Matrix<'py, f32>),
    Double(Matrix<'py>),
}

impl<'py> Embeddings<'py> {
    fn ready(value: &Bound<'py, PyAny>) -> Option<Self> {
        let single = ready(value).map(|array| Self::Single(Matrix(array)));
        single.or_else(|| ready(value).map(|array| Self::Double(Matrix(array))))
    }
}

impl<'py> FromPyObject<'_, 'py> for Embeddings<'py> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Some(embeddings) = Self::ready(&value) {
            return Ok(embeddings);
        }
        let value = converted("embeddings", value)?;
        Self::ready(&value).map_or_else(|| value.extract().map(Self::Double), Ok)
    }
}

/// A copy of some points, one in each row. A flat list is that many points on a line.
pub(crate) struct Points(pub(crate) Mat<f64>);

impl Deref for Points {
    type Target = Mat<f64>;

    fn deref(&self) -> &Mat<f64> {
        &self.0
    }
}

impl FromPyObject<'_, '_> for Points {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let matrix = Matrix(array::<f64, Ix2>("points", value)?);
        Ok(Self(check::copy("the points", matrix.view()).map_err(Failure::from)?))
    }
}

/// A matrix as a result. It becomes an array in C order, or if it is large, one on the same memory in Fortran order.
pub(crate) struct Rows<T = f64>(pub(crate) Mat<T>);

impl<'py, T: Element + Scalar> IntoPyObject<'py> for Rows<T> {
    type Target = PyArray2<T>;
    type Output = Bound<'py, PyArray2<T>>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let Self(matrix) = self;
        let (rows, columns) = matrix.shape();
        if rows * columns * size_of::<T>() > LARGEST_COPY {
            return Storage::array(py, matrix);
        }

        check::fits::<T>("the result", rows * columns, 1).map_err(Failure::from)?;
        let mut entries = vec![T::ZERO; rows * columns];
        MatMut::from_row_major_slice_mut(&mut entries, rows, columns).copy_from(matrix);
        PyArray1::from_vec(py, entries).reshape([rows, columns])
    }
}
