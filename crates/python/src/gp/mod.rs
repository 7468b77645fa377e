//! The classes of `gp-pathwise`.

pub(crate) mod features;
pub(crate) mod fit;
pub(crate) mod optimizer;
pub(crate) mod paths;
pub(crate) mod posterior;
mod prior;
pub(crate) mod process;
mod space;

use pyo3::prelude::*;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<process::Gp>()?;
    module.add_class::<fit::GpFit>()?;
    module.add_class::<optimizer::Optimizer>()?;
    module.add_class::<posterior::PosteriorProcess>()?;
    module.add_class::<posterior::Posterior>()?;
    module.add_class::<posterior::SparsePosterior>()?;
    module.add_class::<posterior::IterativePosterior>()?;
    module.add_class::<features::Features>()?;
    module.add_class::<features::Basis>()?;
    module.add_class::<paths::Paths>()
}
