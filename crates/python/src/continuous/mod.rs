//! The classes of `dpp-continuous`.

pub(crate) mod ensembles;
pub(crate) mod families;
pub(crate) mod measures;
mod pattern_fit;
pub(crate) mod stationary;
mod strips;
mod thinned;

use pyo3::prelude::*;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<measures::Window>()?;
    module.add_class::<measures::UniformMeasure>()?;
    module.add_class::<measures::GaussianMeasure>()?;
    module.add_class::<measures::JacobiMeasure>()?;
    module.add_class::<families::SpectralDensity>()?;
    module.add_class::<families::Gauss>()?;
    module.add_class::<families::Matern>()?;
    module.add_class::<families::Cauchy>()?;
    module.add_class::<families::Bessel>()?;
    module.add_class::<families::PowerExponential>()?;
    module.add_class::<stationary::StationaryDpp>()?;
    module.add_class::<thinned::ThinnedDpp>()?;
    module.add_class::<ensembles::BetaEnsemble>()?;
    module.add_class::<ensembles::Ginibre>()?;
    module.add_class::<ensembles::MultivariateJacobi>()
}
