use std::sync::Arc;

use dpp_finite::LEnsemble as Model;
use faer::c64;
use pyo3::prelude::*;

use super::{Field, either, map_either};
use crate::arrays::{AnyMatrix, Items, Points, Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::kernels::Kernel;
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Draws, Rng, Seed, stream};
use crate::values::value;

/// A determinantal point process on the items 0..N with a Hermitian kernel: P[S] = det L_S / det(I + L).
///
/// Exact. It is decomposed once, and a draw of m items then costs O(m³). The matrices may be complex. Where draws would
/// depend on the rounding error of L, as under a smooth kernel with very steep or large qualities, it raises an error
/// instead.
///
/// >>> dpp = ks.Dpp.from_features([[3, 0], [3, 0], [0, 3]])  # Items 0 and 1 are twins.
/// >>> dpp.marginals().round(3)
/// array([0.474, 0.474, 0.9  ])
/// >>> round(dpp.inclusion_prob([0, 1]), 12)
/// 0.0
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Dpp(pub(crate) Arc<Field<Model, Model<c64>>>);

impl Dpp {
    fn build(py: Python<'_>, new: impl FnOnce() -> Result<Field<Model, Model<c64>>> + Send) -> Result<Self> {
        Ok(Self(Arc::new(release(py, new)?)))
    }
}

#[pymethods]
impl Dpp {
    /// From an N × N positive semidefinite L, in O(N³).
    #[staticmethod]
    fn from_likelihood(py: Python<'_>, likelihood: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&likelihood);
        Self::build(py, || Ok(map_either!(matrix, a => Model::from_likelihood(a)?)))
    }

    /// From an N × N matrix K with eigenvalues from 0 to 1, where P[S ⊂ X] = det K_S.
    #[staticmethod]
    fn from_correlation(py: Python<'_>, correlation: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&correlation);
        Self::build(py, || Ok(map_either!(matrix, a => dpp_finite::Dpp::from_correlation(a)?.into())))
    }

    /// From features, one row for each item: L = Φ Φ†. No N × N matrix is formed.
    #[staticmethod]
    fn from_features(py: Python<'_>, phi: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&phi);
        Self::build(py, || Ok(map_either!(matrix, a => dpp_finite::Dpp::from_features(a)?.into())))
    }

    /// From a kernel function on the rows of x: L_ij = k(x_i, x_j).
    #[staticmethod]
    fn from_kernel(py: Python<'_>, kernel: &Kernel, x: Points) -> Result<Self> {
        Self::build(py, || Ok(Field::Real(Model::from_kernel(&kernel.0, x.as_ref())?)))
    }

    /// From the eigenvalues of L, and their orthonormal eigenvectors as columns.
    #[staticmethod]
    fn from_likelihood_eigenpairs(
        py: Python<'_>,
        eigenvalues: Vector,
        eigenvectors: AnyMatrix<'_>,
    ) -> Result<Self> {
        let matrix = Field::from(&eigenvectors);
        Self::build(py, || Ok(map_either!(matrix, a => Model::from_likelihood_eigenpairs(&eigenvalues, a)?)))
    }

    /// From the eigenvalues of K, and their orthonormal eigenvectors as columns.
    #[staticmethod]
    fn from_correlation_eigenpairs(
        py: Python<'_>,
        eigenvalues: Vector,
        eigenvectors: AnyMatrix<'_>,
    ) -> Result<Self> {
        let matrix = Field::from(&eigenvectors);
        Self::build(py, || {
            Ok(
                map_either!(matrix, a => dpp_finite::Dpp::from_correlation_eigenpairs(&eigenvalues, a)?.into()),
            )
        })
    }

    /// The process whose K projects onto the span of the columns.
    #[staticmethod]
    fn projection_onto(py: Python<'_>, span: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&span);
        Self::build(py, || Ok(map_either!(matrix, a => dpp_finite::Dpp::projection_onto(a)?.into())))
    }

    /// The process whose K projects onto the columns of `span`, and beside them is that of L.
    #[staticmethod]
    fn from_extended_likelihood(
        py: Python<'_>,
        likelihood: AnyMatrix<'_>,
        span: AnyMatrix<'_>,
    ) -> Result<Self> {
        if let (Field::Real(l), Field::Real(v)) = (Field::from(&likelihood), Field::from(&span)) {
            return Self::build(py, || Ok(Field::Real(Model::from_extended_likelihood(l, v)?)));
        }
        let matrices = [likelihood.into_complex()?, span.into_complex()?];
        let [l, v] = matrices.each_ref().map(|matrix| matrix.view());
        Self::build(py, || Ok(Field::Complex(Model::from_extended_likelihood(l, v)?)))
    }

    /// From the valid L nearest to any square matrix. `clipping` tells how far it is.
    #[staticmethod]
    fn nearest_to_likelihood(py: Python<'_>, likelihood: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&likelihood);
        Self::build(py, || Ok(map_either!(matrix, a => Model::nearest_to_likelihood(a)?)))
    }

    /// From the valid K nearest to any square matrix. `clipping` tells how far it is.
    #[staticmethod]
    fn nearest_to_correlation(py: Python<'_>, correlation: AnyMatrix<'_>) -> Result<Self> {
        let matrix = Field::from(&correlation);
        Self::build(py, || Ok(map_either!(matrix, a => dpp_finite::Dpp::nearest_to_correlation(a)?.into())))
    }

    /// The process conditioned on drawing exactly this many items.
    fn with_size(&self, py: Python<'_>, size: Count) -> Result<KDpp> {
        release(py, || Ok(KDpp(map_either!(&*self.0, dpp => dpp.with_size(*size)?).into())))
    }

    /// The process of a multiple of L that has this mean size.
    fn with_expected_size(&self, py: Python<'_>, size: Number) -> Result<Self> {
        release(py, || Ok(Self(map_either!(&*self.0, dpp => dpp.with_expected_size(*size)?.into()).into())))
    }

    /// The process of q_i L_ij q_j, for qualities q of any range.
    fn with_qualities(&self, py: Python<'_>, qualities: Vector) -> Result<Self> {
        release(py, || Ok(Self(map_either!(&*self.0, dpp => dpp.with_qualities(&qualities)?).into())))
    }

    /// The process given that its draw contains `include` and avoids `exclude`.
    /// Both are lists of items, and empty by default.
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
        release(py, || Ok(Items(either!(&*self.0, l => l.dpp()?.sample(&mut rng)))))
    }

    /// The draws numbered by a range, as a list of arrays. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        either!(&*self.0, l => batch(py, seed, range, Shape::of_list(None), release(py, || Ok(l.dpp()?))?))
    }

    /// The logarithm of the probability of drawing exactly these items.
    fn log_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(either!(&*self.0, l => l.dpp()?.log_prob(&items))?))
    }

    /// The probability that a draw contains these items.
    fn inclusion_prob(&self, py: Python<'_>, items: Items) -> Result<f64> {
        release(py, || Ok(either!(&*self.0, l => l.dpp()?.inclusion_prob(&items))?))
    }

    /// For every item, the probability that a draw contains it.
    fn marginals(&self, py: Python<'_>) -> Result<Vector> {
        release(py, || Ok(Vector(either!(&*self.0, l => l.dpp()?.marginals()))))
    }

    /// The N × N matrix K.
    fn correlation(&self, py: Python<'_>) -> Result<Field<Rows, Rows<c64>>> {
        release(py, || Ok(map_either!(&*self.0, l => Rows(l.dpp()?.correlation()?))))
    }

    /// The N × N matrix L, which does not exist if K has an eigenvalue 1.
    fn likelihood(&self, py: Python<'_>) -> Result<Field<Rows, Rows<c64>>> {
        release(py, || Ok(map_either!(&*self.0, l => Rows(l.dpp()?.likelihood()?))))
    }

    /// The eigenvectors that K and L share, as columns.
    fn eigenvectors(&self, py: Python<'_>) -> Result<Field<Rows, Rows<c64>>> {
        release(py, || Ok(map_either!(&*self.0, l => Rows(l.dpp()?.eigenvectors()))))
    }

    /// The positive eigenvalues of K, descending.
    #[getter]
    fn correlation_eigenvalues(&self) -> Result<Vector> {
        Ok(Vector(either!(&*self.0, l => l.dpp()?.correlation_eigenvalues()).to_vec()))
    }

    /// The logarithms of the positive eigenvalues of L, descending.
    #[getter]
    fn log_likelihood_eigenvalues(&self) -> Result<Vector> {
        Ok(Vector(either!(&*self.0, l => l.dpp()?.log_likelihood_eigenvalues()).to_vec()))
    }

    /// The number of items to choose from.
    #[getter]
    fn item_count(&self) -> usize {
        either!(&*self.0, dpp => dpp.item_count())
    }

    /// The largest size of a draw.
    #[getter]
    fn rank(&self) -> Result<usize> {
        Ok(either!(&*self.0, l => l.dpp()?.rank()))
    }

    /// The smallest size of a draw.
    #[getter]
    fn least_size(&self) -> Result<usize> {
        Ok(either!(&*self.0, l => l.dpp()?.least_size()))
    }

    /// The mean size of a draw.
    #[getter]
    fn expected_size(&self) -> Result<f64> {
        Ok(either!(&*self.0, l => l.dpp()?.expected_size()))
    }

    /// The variance of the size of a draw.
    #[getter]
    fn size_variance(&self) -> Result<f64> {
        Ok(either!(&*self.0, l => l.dpp()?.size_variance()))
    }

    /// What was removed from the kernel as rounding error, or on request.
    #[getter]
    fn clipping<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyAny>> {
        let clipping = either!(&*self.0, l => l.dpp()?.clipping());
        Ok(value(py, "Clipping", (clipping.asymmetry, clipping.count, clipping.largest, clipping.total))?)
    }

    fn __repr__(&self) -> String {
        let count = self.item_count();
        match (self.rank(), self.expected_size()) {
            (Ok(rank), Ok(size)) => format!("<Dpp on {count} items, of rank {rank} and mean size {size:.2}>"),
            _ => format!("<Dpp on {count} items, too large for draws of random size>"),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        either!(&*self.0, l => l.dpp().map_or_else(|_| reduce(py, l), |dpp| reduce(py, dpp)))
    }
}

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
    /// Both are lists of items, and empty by default.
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
        either!(&*self.0, dpp => batch(py, seed, range, Shape::of_list(Some(self.size())), dpp))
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
