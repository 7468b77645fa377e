//! The classes of `rkhs-sampling`.

pub(crate) mod fit;
mod search;
pub(crate) mod subspace;

use pyo3::prelude::*;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<subspace::Subspace>()?;
    module.add_class::<fit::SubspaceFit>()
}
