//! An optimizer's inputs and trials, as Python's dataclasses and dicts.

use gp_pathwise::{Choice, Input, Integer, Real, Trial, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::error::{Error, Failure, Result};
use crate::numbers::{Number, converted};
use crate::values::{class, value};

/// Tuples may lie so deep within each other.
const DEEPEST: usize = 8;

fn entries<'py>(dict: &Bound<'py, PyAny>) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    converted("named", dict.as_borrowed())?.extract()
}

pub(super) fn read_space(space: &Bound<'_, PyAny>) -> Result<Vec<(String, Input)>> {
    entries(space)?.into_iter().map(|(name, input)| Ok((name, read_input(&input)?))).collect()
}

fn read_input(input: &Bound<'_, PyAny>) -> Result<Input> {
    let is = |name: &str| input.is_instance(&class(input.py(), name)?);
    if is("Choice")? {
        let options = input.getattr("options")?.try_iter()?.map(|option| read_value(&option?, 0));
        return Ok(Choice::new(options.collect::<PyResult<Vec<_>>>()?)?.into());
    }
    if !is("Real")? && !is("Integer")? {
        return Err(Failure::new(format!(
            "an input must be a Real, an Integer or a Choice, but is {input:?}"
        )));
    }

    let Number(low) = input.getattr("low")?.extract()?;
    let Number(high) = input.getattr("high")?.extract()?;
    let is_log = input.getattr("log")?.extract().map_err(|_| Failure::new("log must be True or False"))?;
    if is("Real")? {
        return Ok(if is_log { Real::log(low, high)? } else { Real::new(low, high)? }.into());
    }
    for bound in [low, high] {
        dpp_core::check::that("the bound of an integer", bound, bound.fract() == 0.0, "a whole number")?;
    }
    let [low, high] = [low as i64, high as i64];
    Ok(if is_log { Integer::log(low, high)? } else { Integer::new(low, high)? }.into())
}

pub(super) fn read_trial(trial: &Bound<'_, PyAny>) -> PyResult<Trial> {
    entries(trial)?.into_iter().map(|(name, value)| Ok((name, read_value(&value, 0)?))).collect()
}

fn read_value(value: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    let is_list = value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>();
    if value.is_none() {
        Ok(Value::None)
    } else if value.is_instance_of::<PyBool>() {
        value.extract().map(Value::Bool)
    } else if let Some(integer) = value.is_instance_of::<PyInt>().then(|| value.extract().ok()).flatten() {
        Ok(Value::Integer(integer))
    } else if value.is_instance_of::<PyFloat>() {
        value.extract().map(Value::Real)
    } else if value.is_instance_of::<PyString>() {
        value.extract().map(Value::Text)
    } else if depth < DEEPEST && is_list {
        value
            .try_iter()?
            .map(|entry| read_value(&entry?, depth + 1))
            .collect::<PyResult<_>>()
            .map(Value::List)
    } else if depth < DEEPEST && value.is_instance(&value.py().import("numpy")?.getattr("generic")?)? {
        read_value(&value.call_method0("item")?, DEEPEST)
    } else {
        Err(Error::new_err(format!(
            "an input's value must be a float, an int of 64 bits, a str, a bool, None or a tuple of those, but is of type {}; \
             choose among names, and look such objects up by them",
            value.get_type().name()?
        )))
    }
}

fn write_values<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, values.iter().map(|value| write_value(py, value)).collect::<PyResult<Vec<_>>>()?)
}

fn write_value<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Real(number) => number.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::List(values) => write_values(py, values).map(Bound::into_any),
        _ => Ok(py.None().into_bound(py)),
    }
}

/// In the order of the space.
pub(super) fn write_trial<'py>(
    py: Python<'py>,
    space: &[(String, Input)],
    trial: &Trial,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    space.iter().try_for_each(|(name, _)| dict.set_item(name, write_value(py, &trial[name])?))?;
    Ok(dict)
}

pub(super) fn write_space<'py>(py: Python<'py>, space: &[(String, Input)]) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (name, input) in space {
        let input = match input {
            Input::Real(real) => value(py, "Real", (real.bounds().0, real.bounds().1, real.is_log())),
            Input::Integer(whole) => {
                value(py, "Integer", (whole.bounds().0, whole.bounds().1, whole.is_log()))
            }
            Input::Choice(choice) => value(py, "Choice", (write_values(py, choice.options())?,)),
            _ => Err(Error::new_err("Python has no class for this kind of input")),
        };
        dict.set_item(name, input?)?;
    }
    Ok(dict)
}
