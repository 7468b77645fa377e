use std::sync::Arc;

use dpp_finite::SequentialDpp as Model;
use faer::c64;
use pyo3::prelude::*;

use super::{Field, either, map_either};
use crate::arrays::{AnyMatrix, Items, Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Draws, Rng, Seed, stream};

/// A DPP drawn item by item, in O(N³) a draw and with no decomposition. Its kernel need not be Hermitian. Exact.
///
/// >>> dpp = ks.SequentialDpp.from_likelihood([[1, 1], [-1, 1]])  # These two attract each other.
/// >>> round(dpp.inclusion_prob([0, 1]), 12)
/// 0.4
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct SequentialDpp(pub(crate) Arc<Field<Model, Model<c64>>>);

impl SequentialDpp {
    fn build(py: Python<'_>, new: impl FnOnce() -> Result<Field<Model, Model<c64>>> + Send) -> Result<Self> {
        Ok(Self(Arc::new(release(py, new)?)))
    }
}

#[pymethods]
impl SequentialDpp {
    /// From an N × N matrix L, real or complex.
    #[staticmethod]
    fn from_likelihood(py: Python<'_>, likelihood: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&likelihood);
        Self::build(py, || Ok(map_either!(matrix, a => Model::from_likelihood(a)?)))
    }

    /// From an N × N matrix K, real or complex.
    #[staticmethod]
    fn from_correlation(py: Python<'_>, correlation: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&correlation);
        Self::build(py, || Ok(map_either!(matrix, a => Model::from_correlation(a)?)))
    }

    /// Draws a subset, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Items(either!(&*self.0, dpp => dpp.sample(&mut rng)?))))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        either!(&*self.0, dpp => batch(py, seed, range, Shape::of_list(None), dpp))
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

    /// The N × N matrix K.
    fn correlation(&self, py: Python<'_>) -> Result<Field<Rows, Rows<c64>>> {
        release(py, || Ok(map_either!(&*self.0, dpp => Rows(dpp.correlation().to_owned()))))
    }

    /// The number of items to choose from.
    #[getter]
    fn item_count(&self) -> usize {
        either!(&*self.0, dpp => dpp.item_count())
    }

    fn __repr__(&self) -> String {
        format!("<SequentialDpp on {} items>", self.item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        either!(&*self.0, dpp => reduce(py, dpp))
    }
}
