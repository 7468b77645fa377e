use numpy::{PyArray2, PyArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Items, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::numbers::{Count, converted};
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Draws, Rng, Seed, stream};

/// The spanning trees of a graph, each in proportion to the product of its edges' weights. Exact.
///
/// `edges` has a pair of nodes from 0..node_count in each row. The weights are all 1 by default.
///
/// >>> trees = ks.SpanningTrees(3, [(0, 1), (1, 2), (2, 0)], [1, 1, 2])
/// >>> trees.marginals().round(12)
/// array([0.6, 0.6, 0.8])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct SpanningTrees(pub(crate) dpp_finite::SpanningTrees);

#[pymethods]
impl SpanningTrees {
    #[new]
    #[pyo3(signature = (node_count, edges, weights=None))]
    fn new(
        py: Python<'_>,
        node_count: Count,
        edges: Bound<'_, PyAny>,
        weights: Option<Vector>,
    ) -> Result<Self> {
        let Items(ends) = converted("ends", edges.as_borrowed())?.extract()?;
        release(py, || {
            let edges: Vec<(usize, usize)> = ends.as_chunks().0.iter().map(|&[a, b]| (a, b)).collect();
            let weights = weights.map_or_else(|| vec![1.0; edges.len()], |Vector(weights)| weights);
            Ok(Self(dpp_finite::SpanningTrees::new(*node_count, &edges, &weights)?))
        })
    }

    /// Draws a tree, as ascending indices of its edges.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Items> {
        let mut rng = stream(rng)?;
        release(py, || Ok(Items(self.0.sample(&mut rng)?)))
    }

    /// The draws numbered by a range, as the rows of an array. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        let shape = Shape::of_list(Some(self.0.node_count().saturating_sub(1)));
        batch(py, seed, range, shape, &self.0)
    }

    /// The logarithm of the probability of drawing exactly these edges.
    fn log_prob(&self, py: Python<'_>, edges: Items) -> Result<f64> {
        release(py, || Ok(self.0.log_prob(&edges)?))
    }

    /// For every edge, the probability that a tree contains it.
    fn marginals(&self, py: Python<'_>) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.marginals()?)))
    }

    /// The number of nodes.
    #[getter]
    fn node_count(&self) -> usize {
        self.0.node_count()
    }

    /// The edges, as rows.
    #[getter]
    fn edges<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let ends = Items(self.0.edges().iter().flat_map(|&(a, b)| [a, b]).collect());
        ends.into_pyobject(py)?.reshape([self.0.edges().len(), 2])
    }

    /// The weight of each edge.
    #[getter]
    fn weights(&self) -> Vector {
        Vector(self.0.weights().to_vec())
    }

    fn __repr__(&self) -> String {
        format!("<SpanningTrees of {} nodes and {} edges>", self.0.node_count(), self.0.edges().len())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
