//! What the searches for a design share.

use pyo3::prelude::*;
use rkhs_sampling::{Error, PricedDesign, Search, Subspace};

use crate::arrays::{Items, Points, Rows, Table};
use crate::error::Result;
use crate::numbers::Count;
use crate::running::release_showing;
use crate::values::value;

pub(super) struct Options<'py> {
    pub(super) given: Option<Table<'py>>,
    pub(super) max_points: Option<Count>,
    pub(super) progress: Option<Bound<'py, PyAny>>,
}

pub(super) fn run<V: Send>(
    py: Python<'_>,
    space: &Subspace,
    Options { given, max_points, progress }: Options<'_>,
    finish: impl FnOnce(Search<'_>) -> std::result::Result<V, Error> + Send,
) -> Result<V> {
    let given = given.map(|given| given.points(space.input_names())).transpose()?;
    release_showing(py, progress, || {
        let mut search = space.search();
        if let Some(Points(given)) = &given {
            search = search.with_given(given.as_ref());
        }
        if let Some(Count(most)) = max_points {
            search = search.with_max_points(most);
        }
        Ok(finish(search)?)
    })
}

pub(super) fn priced(py: Python<'_>, design: PricedDesign) -> Result<Bound<'_, PyAny>> {
    Ok(value(py, "PricedDesign", (Rows(design.points), Items(design.candidates), design.cost, design.mu))?)
}
