use std::convert::Infallible;
use std::ops::Deref;

use dpp_core::{check, monitor};
use numpy::{Ix1, PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyList};

use super::{Matrix, array};
use crate::error::{Error, Failure};
use crate::numbers::converted;

/// A list of numbers, or one point.
pub(crate) struct Vector(pub(crate) Vec<f64>);

impl Deref for Vector {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl Vector {
    pub(crate) fn map(self, function: impl FnMut(f64) -> Result<f64, Failure>) -> Result<Self, Failure> {
        self.0
            .into_iter()
            .inspect(|_| monitor::checkpoint())
            .map(function)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// What a function returns at this point, and the gradient that it writes.
    pub(crate) fn with_gradient(
        &self,
        function: impl FnOnce(&[f64], &mut [f64]) -> Result<f64, Failure>,
    ) -> Result<(f64, Self), Failure> {
        let mut gradient = vec![0.0; self.0.len()];
        Ok((function(&self.0, &mut gradient)?, Self(gradient)))
    }
}

impl FromPyObject<'_, '_> for Vector {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let array = array::<f64, Ix1>("vector", value)?;
        let entries = array.as_slice()?;
        check::fits::<f64>("the list", entries.len(), 1).map_err(Failure::from)?;
        Ok(Self(entries.to_vec()))
    }
}

impl<'py> IntoPyObject<'py> for Vector {
    type Target = PyArray1<f64>;
    type Output = Bound<'py, PyArray1<f64>>;
    type Error = Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Infallible> {
        Ok(PyArray1::from_vec(py, self.0))
    }
}

/// One number for all, or a list with one for each.
pub(crate) enum OneOrEach {
    One(f64),
    Each(Vec<f64>),
}

impl FromPyObject<'_, '_> for OneOrEach {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let value = converted("real", value)?;
        if value.getattr("ndim")?.extract::<usize>()? == 0 {
            value.extract().map(Self::One)
        } else {
            value.extract().map(|Vector(values)| Self::Each(values))
        }
    }
}

/// A pair for each coordinate or vertex, such as `(low, high)`.
pub(crate) struct Pairs(pub(crate) Vec<(f64, f64)>);

impl Deref for Pairs {
    type Target = [(f64, f64)];

    fn deref(&self) -> &[(f64, f64)] {
        &self.0
    }
}

impl FromPyObject<'_, '_> for Pairs {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let pairs: Matrix<'_> = converted("pairs", value)?.extract()?;
        Ok(Self(pairs.view().row_iter().map(|row| (row[0], row[1])).collect()))
    }
}

impl<'py> IntoPyObject<'py> for Pairs {
    type Target = PyArray2<f64>;
    type Output = Bound<'py, PyArray2<f64>>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        PyArray1::from_iter(py, self.0.iter().flat_map(|&(a, b)| [a, b])).reshape([self.0.len(), 2])
    }
}

/// Indices, which go out as `int64`.
#[derive(Default)]
pub(crate) struct Items(pub(crate) Vec<usize>);

impl Deref for Items {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}

impl Items {
    /// A fit reads many thousands of short lists, so those do not go through NumPy.
    fn of_plain_list(value: &Bound<'_, PyAny>) -> Option<Self> {
        let item = |entry: Bound<'_, PyAny>| entry.cast_exact::<PyInt>().ok()?.extract().ok();
        value.cast_exact::<PyList>().ok()?.iter().map(item).collect::<Option<_>>().map(Self)
    }
}

impl FromPyObject<'_, '_> for Items {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Some(items) = Self::of_plain_list(&value) {
            return Ok(items);
        }
        let refusal = |item: i64| Error::new_err(format!("an index must be 0 or more, but is {item}"));
        let array = array::<i64, Ix1>("indices", value)?;
        let items = array.as_slice()?.iter().map(|&item| usize::try_from(item).map_err(|_| refusal(item)));
        items.collect::<PyResult<_>>().map(Self)
    }
}

impl<'py> IntoPyObject<'py> for Items {
    type Target = PyArray1<i64>;
    type Output = Bound<'py, PyArray1<i64>>;
    type Error = Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Infallible> {
        Ok(PyArray1::from_vec(py, self.0.into_iter().map(|item| item as i64).collect()))
    }
}

/// Lists of indices, of any lengths.
pub(crate) struct Sets(pub(crate) Vec<Vec<usize>>);

impl FromPyObject<'_, '_> for Sets {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let mut sets = Vec::new();
        for set in converted("rows", value)?.try_iter()? {
            let Items(items) = set?.extract()?;
            sets.push(items);
            value.py().check_signals()?;
        }
        Ok(Self(sets))
    }
}
