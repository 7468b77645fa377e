use pyo3::prelude::*;

use crate::arrays::{Items, Points, Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::pickling::{Reduced, reduce};
use crate::running::{draw, release};
use crate::seeds::{Draws, Rng, Seed};
use crate::values::value;

/// A DPP with prescribed inclusion probabilities, whose draws are spread over the coordinates in the rows of x. Exact.
///
/// A draw's size is the sum of the probabilities, rounded down or up if that is not whole. Distances are Euclidean, so give
/// the columns comparable units.
///
/// >>> x = np.arange(1000.0)
/// >>> design = ks.SurveyDesign(x, np.full(1000, 0.05))
/// >>> items = design.sample(rng=0)
/// >>> len(items), round(design.estimate_total(items, x[items]).value, -4)
/// (50, 500000.0)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct SurveyDesign(pub(crate) dpp_finite::SurveyDesign);

#[pymethods]
impl SurveyDesign {
    #[new]
    fn new(py: Python<'_>, x: Points, probabilities: Vector) -> Result<Self> {
        release(py, || Ok(Self(dpp_finite::SurveyDesign::new(x.as_ref(), &probabilities)?)))
    }

    /// Draws a subset, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        draw(py, rng, |rng| Ok(Items(self.0.sample(rng))))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_list(None), &self.0)
    }

    /// Horvitz and Thompson's estimate of a total over all units, with its variance, from a whole draw and its values.
    fn estimate_total<'py>(
        &self,
        py: Python<'py>,
        items: Items,
        values: Vector,
    ) -> Result<Bound<'py, PyAny>> {
        let total = release(py, || Ok(self.0.estimate_total(&items, &values)?))?;
        Ok(value(py, "Total", (total.value, total.variance))?)
    }

    /// The logarithm of the probability of drawing exactly these units.
    fn log_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(self.0.log_prob(&items)?))
    }

    /// The probability that a draw contains these units.
    fn inclusion_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(self.0.inclusion_prob(&items)?))
    }

    /// The probabilities, as they were given.
    fn marginals(&self) -> Vector {
        Vector(self.0.marginals())
    }

    /// The whole matrix K. `Dpp.from_correlation` of it can be conditioned.
    fn correlation(&self, py: Python<'_>) -> Result<Rows> {
        release(py, || Ok(Rows(self.0.correlation()?)))
    }

    /// The number of units.
    #[getter]
    fn item_count(&self) -> usize {
        self.0.item_count()
    }

    /// The size of a draw, or one less if that is random.
    #[getter]
    fn least_size(&self) -> usize {
        self.0.least_size()
    }

    /// The mean size of a draw.
    #[getter]
    fn expected_size(&self) -> f64 {
        self.0.expected_size()
    }

    /// The variance of the size of a draw.
    #[getter]
    fn size_variance(&self) -> f64 {
        self.0.size_variance()
    }

    fn __repr__(&self) -> String {
        format!("<SurveyDesign of {:.1} among {} units>", self.0.expected_size(), self.0.item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
