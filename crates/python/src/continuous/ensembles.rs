//! Processes with a fixed number of points.

use dpp_continuous::Weight;
use pyo3::prelude::*;

use crate::arrays::{Pairs, Points, Rows, Vector};
use crate::batches::{Shape, batch};
use crate::error::Result;
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::{draw, release};
use crate::seeds::{Draws, Rng, Seed};

/// Points with density proportional to Π |x_i − x_j|^beta Π w(x_i), as the eigenvalues of random matrices have. Exact.
///
/// >>> ks.BetaEnsemble.hermite(100, 2.0).sample_many(0, range(3)).shape
/// (3, 100)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct BetaEnsemble(pub(crate) dpp_continuous::BetaEnsemble);

#[pymethods]
impl BetaEnsemble {
    /// With w = exp(−x² / 2) on the line.
    #[staticmethod]
    fn hermite(count: Count, beta: Number) -> Result<Self> {
        Ok(Self(dpp_continuous::BetaEnsemble::hermite(*count, *beta)?))
    }

    /// With w = xᵃ exp(−x) on the positive half-line.
    #[staticmethod]
    fn laguerre(count: Count, beta: Number, a: Number) -> Result<Self> {
        Ok(Self(dpp_continuous::BetaEnsemble::laguerre(*count, *beta, *a)?))
    }

    /// With w = (1 − x)ᵃ (1 + x)ᵇ on [−1, 1].
    #[staticmethod]
    fn jacobi(count: Count, beta: Number, a: Number, b: Number) -> Result<Self> {
        Ok(Self(dpp_continuous::BetaEnsemble::jacobi(*count, *beta, *a, *b)?))
    }

    /// With w = 1 on the unit circle. A draw gives the angles.
    #[staticmethod]
    fn circular(count: Count, beta: Number) -> Result<Self> {
        Ok(Self(dpp_continuous::BetaEnsemble::circular(*count, *beta)?))
    }

    /// Draws the points, ascending.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Vector> {
        draw(py, rng, |rng| Ok(Vector(self.0.sample(rng)?)))
    }

    /// The `count` largest points of a draw, descending, in time linear in the ensemble's size.
    #[pyo3(signature = (count, *, rng=None))]
    fn sample_largest(&self, py: Python<'_>, count: Count, rng: Option<Rng>) -> Result<Vector> {
        draw(py, rng, |rng| Ok(Vector(self.0.sample_largest(*count, rng)?)))
    }

    /// The draws numbered by a range, as the rows of an array. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_list(Some(self.0.count())), &self.0)
    }

    /// The number of points.
    #[getter]
    fn count(&self) -> usize {
        self.0.count()
    }

    /// The strength of their repulsion.
    #[getter]
    fn beta(&self) -> f64 {
        self.0.beta()
    }

    fn __repr__(&self) -> String {
        let common = format!("{}, {:?}", self.0.count(), self.0.beta());
        match self.0.weight() {
            Weight::Hermite => format!("BetaEnsemble.hermite({common})"),
            Weight::Laguerre { a } => format!("BetaEnsemble.laguerre({common}, {a:?})"),
            Weight::Jacobi { a, b } => format!("BetaEnsemble.jacobi({common}, {a:?}, {b:?})"),
            Weight::Circular => format!("BetaEnsemble.circular({common})"),
            _ => format!("<{:?}>", self.0),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// The eigenvalues of a matrix of standard complex normal entries, as points of the plane. Exact.
///
/// >>> ks.Ginibre(50).sample().shape
/// (50, 2)
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Ginibre(pub(crate) dpp_continuous::Ginibre);

#[pymethods]
impl Ginibre {
    #[new]
    fn new(count: Count) -> Result<Self> {
        Ok(Self(dpp_continuous::Ginibre::new(*count)?))
    }

    /// Draws the points, as rows of real and imaginary parts.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample(rng)?)))
    }

    /// The draws numbered by a range, as draws × points × 2. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        batch(py, seed, range, Shape::of_points(Some(self.0.count()), 2), &self.0)
    }

    /// The mean number of points per unit area at each row of x.
    fn intensity(&self, py: Python<'_>, x: Points) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.dpp().intensity(x.as_ref())?)))
    }

    /// The number of points.
    #[getter]
    fn count(&self) -> usize {
        self.0.count()
    }

    fn __repr__(&self) -> String {
        format!("Ginibre({})", self.0.count())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

/// The DPP of `count` orthonormal polynomials on [−1, 1]ᵈ, whose points integrate smooth functions well. Exact.
///
/// The weight is w = Π (1 − x_j)^a_j (1 + x_j)^b_j, from (a, b) for each coordinate.
///
/// >>> dpp = ks.MultivariateJacobi(9, [(0, 0), (0, 0)])
/// >>> x = dpp.sample(rng=0)
/// >>> round(dpp.integrate_ermakov_zolotukhin(x, x[:, 0] ** 2), 6)
/// 1.333333
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct MultivariateJacobi(pub(crate) dpp_continuous::MultivariateJacobi);

#[pymethods]
impl MultivariateJacobi {
    #[new]
    fn new(py: Python<'_>, count: Count, exponents: Pairs) -> Result<Self> {
        release(py, || Ok(Self(dpp_continuous::MultivariateJacobi::new(*count, &exponents)?)))
    }

    /// Draws the points, as rows.
    #[pyo3(signature = (*, rng=None))]
    fn sample(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample(rng)?)))
    }

    /// The draws numbered by a range, as draws × points × coordinates. Draw i is the same however the range is cut.
    fn sample_many<'py>(&self, py: Python<'py>, seed: Seed, range: Draws) -> Result<Bound<'py, PyAny>> {
        let shape = Shape::of_points(Some(self.0.count()), self.0.exponents().len());
        batch(py, seed, range, shape, &self.0)
    }

    /// The mean number of points per unit volume at each row of x.
    fn intensity(&self, py: Python<'_>, x: Points) -> Result<Vector> {
        release(py, || Ok(Vector(self.0.dpp().intensity(x.as_ref())?)))
    }

    /// An unbiased estimate of ∫ f w dx from a draw and the values of f on it, as a weighted sum.
    fn integrate_bardenet_hardy(&self, py: Python<'_>, x: Points, values: Vector) -> Result<f64> {
        release(py, || Ok(self.0.integrate_bardenet_hardy(x.as_ref(), &values)?))
    }

    /// Another, which integrates the polynomial through those values.
    fn integrate_ermakov_zolotukhin(&self, py: Python<'_>, x: Points, values: Vector) -> Result<f64> {
        release(py, || Ok(self.0.integrate_ermakov_zolotukhin(x.as_ref(), &values)?))
    }

    /// The number of points.
    #[getter]
    fn count(&self) -> usize {
        self.0.count()
    }

    /// The exponents (a, b) of each coordinate, as rows.
    #[getter]
    fn exponents(&self) -> Pairs {
        Pairs(self.0.exponents().to_vec())
    }

    fn __repr__(&self) -> String {
        format!("MultivariateJacobi({}, {:?})", self.0.count(), self.0.exponents())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}
