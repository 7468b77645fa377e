use gp_pathwise::Outcome;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::space::{read_space, read_trial, write_space, write_trial};
use crate::arrays::Vector;
use crate::error::Result;
use crate::numbers::Count;
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Rng, stream};
use crate::shared::Shared;
use crate::values::value;

type Model = gp_pathwise::Optimizer;

/// Minimises a function that is dear to evaluate. The space is a dict of `Real`, `Integer` and `Choice` inputs.
///
/// The first ten trials fill the space. Each later one has the highest expected improvement under a Gaussian process. No
/// trial is asked twice while the space has others. A saved or pickled optimizer goes on as this one would.
///
/// >>> optimizer = ks.Optimizer({"rate": ks.Real(1e-5, 1, log=True), "kind": ks.Choice(["a", "b"])}, rng=0)
/// >>> for _ in range(30):
/// ...     trial = optimizer.ask()
/// ...     optimizer.tell(trial, (np.log10(trial["rate"]) + 3) ** 2 + (trial["kind"] == "a"))
/// >>> trial, value = optimizer.best
/// >>> round(trial["rate"], 4), trial["kind"]
/// (0.001, 'b')
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Optimizer(pub(crate) Shared<Model>);

impl Optimizer {
    /// Makes a short change, on a copy only while the optimizer is being read.
    fn change(&self, py: Python<'_>, change: impl Fn(&mut Model) -> Result<()>) -> Result<()> {
        self.0.update_in_place(py, &change)?.unwrap_or_else(|| {
            self.0.update(py, |model| {
                let mut copy = model.clone();
                change(&mut copy).map(|()| (copy, ()))
            })
        })
    }
}

#[pymethods]
impl Optimizer {
    #[new]
    #[pyo3(signature = (space, *, rng=None))]
    fn new(space: Bound<'_, PyAny>, rng: Option<Rng>) -> Result<Self> {
        Ok(Self(Shared::new(Model::new(read_space(&space)?, &mut stream(rng)?)?)))
    }

    /// The next trial as a dict, or with a `count` a list of so many. A trial is pending until it is told, and later ones keep
    /// away from it. `given` is a dict of inputs that are held at some values; by default none is.
    #[pyo3(signature = (count=None, *, given=None))]
    fn ask<'py>(
        &self,
        py: Python<'py>,
        count: Option<Count>,
        given: Option<Bound<'py, PyAny>>,
    ) -> Result<Bound<'py, PyAny>> {
        let given = given.as_ref().map(read_trial).transpose()?.unwrap_or_default();
        let ask = |model: &Model| {
            let mut copy = model.clone();
            let trials = copy.ask_given(count.map_or(1, |count| *count), &given)?;
            Ok((copy, trials))
        };
        let trials = self.0.update(py, |model| release(py, || ask(model)))?;

        let model = self.0.latest(py);
        let mut dicts =
            trials.iter().map(|trial| write_trial(py, model.space(), trial)).collect::<PyResult<Vec<_>>>()?;
        Ok(if count.is_some() { dicts.into_bound_py_any(py)? } else { dicts.remove(0).into_any() })
    }

    /// Records the value of a trial, which need not have been asked. For several objectives, give a list of values.
    ///
    /// NaN or infinity says that the trial failed. It is feasible if each of the `constraints` is at most 0; by default there
    /// are none. A trial outside the space is an error, and changes nothing.
    #[pyo3(signature = (trial, value, *, constraints=None))]
    fn tell(
        &self,
        py: Python<'_>,
        trial: Bound<'_, PyAny>,
        value: Vector,
        constraints: Option<Vector>,
    ) -> Result<()> {
        let trial = read_trial(&trial)?;
        let constraints = constraints.map(|Vector(constraints)| constraints).unwrap_or_default();
        self.change(py, |model| Ok(model.tell_with(&trial, &value, &constraints)?))
    }

    /// Makes a trial pending that was not asked here, but is under way.
    fn add_pending(&self, py: Python<'_>, trial: Bound<'_, PyAny>) -> Result<()> {
        let trial = read_trial(&trial)?;
        self.change(py, |model| Ok(model.add_pending(&trial)?))
    }

    /// The feasible trial of the lowest value, and that value. It is an error while there is none.
    #[getter]
    fn best<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyDict>, f64)> {
        let model = self.0.latest(py);
        let (trial, value) = model.best()?;
        Ok((write_trial(py, model.space(), &trial)?, value))
    }

    /// The Pareto front: each feasible trial that no other beats in every objective, with its values, ascending in the first.
    #[getter]
    fn front<'py>(&self, py: Python<'py>) -> Result<Vec<(Bound<'py, PyDict>, Bound<'py, PyTuple>)>> {
        let model = self.0.latest(py);
        let pair = |outcome: &Outcome| {
            Ok((write_trial(py, model.space(), &outcome.trial)?, PyTuple::new(py, &outcome.values)?))
        };
        release(py, || Ok(model.front()))?.iter().map(pair).collect()
    }

    /// The `Outcome` of every trial that was told, in that order.
    #[getter]
    fn history<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let model = self.0.latest(py);
        let written = |Outcome { trial, values, constraints, .. }| {
            let trial = write_trial(py, model.space(), &trial)?;
            value(py, "Outcome", (trial, PyTuple::new(py, values)?, PyTuple::new(py, constraints)?))
        };
        model.history().map(written).collect()
    }

    /// The trials that were asked and are not yet told.
    #[getter]
    fn pending<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let model = self.0.latest(py);
        model.pending().map(|trial| write_trial(py, model.space(), &trial)).collect()
    }

    /// The inputs, by their names.
    #[getter]
    fn space<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        write_space(py, self.0.latest(py).space())
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let model = self.0.latest(py);
        let [inputs, told, pending] = [model.space().len(), model.history().len(), model.pending().len()];
        format!("<Optimizer of {inputs} inputs, with {told} trials told and {pending} pending>")
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &*self.0.latest(py))
    }
}
