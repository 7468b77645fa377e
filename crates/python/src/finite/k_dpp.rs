use std::sync::Arc;

use faer::c64;
use pyo3::prelude::*;

use super::dpp::Dpp;
use super::{Field, either, map_either};
use crate::arrays::{Items, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Draws, Rng, Seed, stream};

/// A DPP conditioned on drawing exactly k items, which `Dpp.with_size` builds. Exact.
///
/// >>> pairs = ks.Dpp.from_likelihood(np.diag([1, 2, 3])).with_size(2)
/// >>> pairs.sample_many(7, range(1000)).shape
/// (1000, 2)
/// >>> print(round(11 * np.exp(pairs.log_prob([1, 2])), 12))
/// 6.0
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct KDpp(pub(crate) Arc<Field<dpp_finite::KDpp, dpp_finite::KDpp<c64>>>);

#[pymethods]
impl KDpp {
    /// The process given that its draw contains `include` and avoids `exclude`. The size counts `include`.
    #[pyo3(signature = (include=None, exclude=None))]
    fn condition(&self, py: Python<'_>, include: Option<Items>, exclude: Option<Items>) -> Result<Self> {
        let include = include.unwrap_or_default();
        let exclude = exclude.unwrap_or_default();
        release(py, || Ok(Self(map_either!(&*self.0, dpp => dpp.condition(&include, &exclude)?).into())))
    }

    /// Draws a subset, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Items(either!(&*self.0, dpp => dpp.sample(&mut rng)))))
    }

    /// The draws numbered by a range, as the rows of an array. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        let dpp = Arc::clone(&self.0);
        batch(py, seed, range, Shape::of_list(Some(self.size())), move |rng| {
            Ok(either!(&*dpp, dpp => dpp.sample(rng)))
        })
    }

    /// The logarithm of the probability of drawing exactly these items.
    fn log_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(either!(&*self.0, dpp => dpp.log_prob(&items))?))
    }

    /// The probability that a draw contains these items.
    fn inclusion_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(either!(&*self.0, dpp => dpp.inclusion_prob(&items))?))
    }

    /// For every item, the probability that a draw contains it.
    fn marginals(&self, py: Python<'_>) -> Result<Vector> {
        release(py, || Ok(Vector(either!(&*self.0, dpp => dpp.marginals()))))
    }

    /// The number of items to choose from.
    #[getter]
    fn item_count(&self) -> usize {
        either!(&*self.0, dpp => dpp.item_count())
    }

    /// The number of items in every draw.
    #[getter]
    fn size(&self) -> usize {
        either!(&*self.0, dpp => dpp.size())
    }

    /// The process before its size was fixed.
    #[getter]
    fn dpp(&self) -> Dpp {
        Dpp(map_either!(&*self.0, dpp => dpp.dpp().clone().into()).into())
    }

    fn __repr__(&self) -> String {
        format!("<KDpp of {} among {} items>", self.size(), self.item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        either!(&*self.0, dpp => reduce(py, dpp))
    }
}
