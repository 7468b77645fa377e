use dpp_finite::{KernelLikelihood, Likelihood as _, OwnedLikelihood};
use pyo3::prelude::*;

use super::likelihood::Likelihood;
use crate::arrays::{Items, Points};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::kernels::Kernel;
use crate::numbers::Count;
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Draws, Rng, Seed, stream};

/// The DPP of a kernel on very many points, the rows of x, drawn without its N × N matrix. Exact.
///
/// With `size`, every draw has that many. It keeps a copy of the data.
///
/// >>> x = np.random.default_rng(0).random((20_000, 2))
/// >>> len(ks.IntermediateDpp(ks.kernels.SquaredExponential(0.3), x, size=5).sample(rng=0))
/// 5
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct IntermediateDpp(pub(crate) dpp_finite::IntermediateDpp<OwnedLikelihood>);

impl IntermediateDpp {
    fn build(py: Python<'_>, likelihood: OwnedLikelihood, size: Option<Count>) -> Result<Self> {
        release(py, || {
            let dpp = match size {
                Some(Count(size)) => dpp_finite::IntermediateDpp::of_size(likelihood, size)?,
                None => dpp_finite::IntermediateDpp::new(likelihood)?,
            };
            Ok(Self(dpp))
        })
    }
}

#[pymethods]
impl IntermediateDpp {
    #[new]
    #[pyo3(signature = (kernel, x, size=None))]
    fn new(py: Python<'_>, kernel: &Kernel, x: Points, size: Option<Count>) -> Result<Self> {
        Self::build(py, KernelLikelihood::new(kernel.0.clone(), x.as_ref())?.into_owned()?, size)
    }

    /// The same for any likelihood, such as embeddings with qualities.
    /// With `size` every draw has that many items; by default the size is random.
    #[staticmethod]
    #[pyo3(signature = (likelihood, size=None))]
    fn from_likelihood(py: Python<'_>, likelihood: Likelihood<'_>, size: Option<Count>) -> Result<Self> {
        Self::build(py, likelihood.to_owned(py)?, size)
    }

    /// Draws a subset, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Items(self.0.sample(&mut rng)?)))
    }

    /// The draws numbered by a range, as rows of an array at a fixed size, and otherwise as a list. Draw i is the same
    /// however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_list(self.size()), &self.0)
    }

    /// The number of items to choose from.
    #[getter]
    fn item_count(&self) -> usize {
        self.0.likelihood().item_count()
    }

    /// The size of every draw, if it is fixed.
    #[getter]
    fn size(&self) -> Option<usize> {
        self.0.size()
    }

    /// The rank of the approximation from which draws are proposed.
    #[getter]
    fn approximation_rank(&self) -> usize {
        self.0.approximation_rank()
    }

    fn __repr__(&self) -> String {
        let size = self.0.size().map(|size| format!("of {size} among")).unwrap_or("on".into());
        format!("<IntermediateDpp {size} {} items>", self.item_count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
