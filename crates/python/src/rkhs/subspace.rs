use dpp_continuous::Measure;
use dpp_core::check;
use dpp_kernels::Quadrature;
use pyo3::prelude::*;

use super::fit::SubspaceFit;
use super::search::{self, Options};
use crate::arrays::{Pairs, Points, Rows, Table, Vector};
use crate::batches::{Shape, batch};
use crate::continuous::measures::{GaussianMeasure, JacobiMeasure, UniformMeasure, Window};
use crate::error::{Failure, Result};
use crate::kernels::Kernel;
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::{draw, release};
use crate::seeds::{Draws, Rng, Seed, stream};
use crate::values::value;

type Space = rkhs_sampling::Subspace;

/// A few functions in the space of a kernel, and the points from which a function can be fitted with them.
///
/// The fit is at most 1 + 2μ times as far from the truth as the best of them, where μ ≥ 1 depends on the points alone.
/// A search keeps the points `given`, stops at `max_points`, and with progress=True shows a bar.
///
/// >>> space = ks.Subspace.h1_polynomials(10)
/// >>> x = space.design(2.0, rng=0)
/// >>> len(x), space.mu(x) <= 2
/// (10, True)
/// >>> space.fit(x, np.exp(x))([0.0]).round(6)
/// array([1.])
#[pyclass(frozen, module = "kernel_sampling")]
pub(crate) struct Subspace(pub(crate) Space);

#[pymethods]
impl Subspace {
    /// The polynomials of degree below `dim` on [−1, 1], under the norm² ∫ (u² + u′²) dx.
    #[staticmethod]
    fn h1_polynomials(py: Python<'_>, dim: Count) -> Result<Self> {
        release(py, || Ok(Self(Space::h1_polynomials(*dim)?)))
    }

    /// The `dim` polynomials of lowest degree that vanish at ±1, under the norm² ∫ u′² dx.
    #[staticmethod]
    fn h10_polynomials(py: Python<'_>, dim: Count) -> Result<Self> {
        release(py, || Ok(Self(Space::h10_polynomials(*dim)?)))
    }

    /// The polynomials of degree below `dim`, under the norm² E (u² + u′²) of the standard normal law.
    #[staticmethod]
    fn h1_gaussian_polynomials(py: Python<'_>, dim: Count) -> Result<Self> {
        release(py, || Ok(Self(Space::h1_gaussian_polynomials(*dim)?)))
    }

    /// The span of k(·, c) over the rows c of `centers`, on a Window or one of the three measures.
    #[staticmethod]
    fn from_translates(
        py: Python<'_>,
        kernel: &Kernel,
        centers: Table<'_>,
        measure: Bound<'_, PyAny>,
    ) -> Result<Self> {
        if let Ok(window) = measure.cast::<Window>() {
            translates(py, kernel, &centers, window.get().0.clone())
        } else if let Ok(uniform) = measure.cast::<UniformMeasure>() {
            translates(py, kernel, &centers, uniform.get().0.clone())
        } else if let Ok(gaussian) = measure.cast::<GaussianMeasure>() {
            translates(py, kernel, &centers, gaussian.get().0.clone())
        } else if let Ok(jacobi) = measure.cast::<JacobiMeasure>() {
            translates(py, kernel, &centers, jacobi.get().0.clone())
        } else {
            Err(Failure::new(
                "the measure must be a Window, a UniformMeasure, a GaussianMeasure or a JacobiMeasure",
            ))
        }
    }

    /// All products of a function of this subspace with one of another, on the product of their domains.
    fn tensor(&self, py: Python<'_>, other: &Self) -> Result<Self> {
        release(py, || Ok(Self(self.0.tensor(&other.0)?)))
    }

    /// Allows for noise in the values. `level` is its variance over the squared norm of what the subspace misses, and
    /// it is safer to err high. A level of 0 says that values are exact, where `fit` would estimate it.
    fn with_noise(&self, level: Number) -> Result<Self> {
        Ok(Self(self.0.clone().with_noise(*level)?))
    }

    /// Restricts samplers and searches to the rows of `candidates`.
    fn with_candidates(&self, py: Python<'_>, candidates: Table<'_>) -> Result<Self> {
        let (space, candidates) = on(&self.0, &candidates)?;
        release(py, || Ok(Self(space.with_candidates(candidates.as_ref())?)))
    }

    /// Gives a rule for the measure, which `sample_christoffel` needs. The polynomial spaces have one.
    fn with_quadrature(&self, nodes: Table<'_>, weights: Vector) -> Result<Self> {
        let nodes = nodes.points(self.0.input_names())?;
        Ok(Self(self.0.clone().with_quadrature(Quadrature::new(nodes.as_ref(), &weights)?)?))
    }

    /// Lets the sequential and Gibbs samplers use an approximation of the kernel of at most this rank.
    #[pyo3(signature = (rank, *, rng=None))]
    fn with_nystrom(&self, py: Python<'_>, rank: Count, rng: Option<Rng>) -> Result<Self> {
        draw(py, rng, |rng| Ok(Self(self.0.clone().with_nystrom(*rank, rng)?)))
    }

    /// Fits the values at the rows of x. Those at a repeated point are averaged.
    ///
    /// With more points than dimensions it estimates their noise, unless `with_noise` has set it.
    fn fit(&self, py: Python<'_>, x: Table<'_>, values: Vector) -> Result<SubspaceFit> {
        let (space, x) = on(&self.0, &x)?;
        release(py, || Ok(SubspaceFit(space.fit(x.as_ref(), &values)?)))
    }

    /// As few points as the search can find with μ ≤ target.
    ///
    /// The points `given` are kept as the first rows; by default there are none. `max_points` is the most points in all; by
    /// default it may add 8d + 16, for a subspace of dimension d. progress=True shows a bar.
    #[pyo3(signature = (target, *, given=None, max_points=None, progress=None, rng=None))]
    fn design(
        &self,
        py: Python<'_>,
        target: Number,
        given: Option<Table<'_>>,
        max_points: Option<Count>,
        progress: Option<Bound<'_, PyAny>>,
        rng: Option<Rng>,
    ) -> Result<Rows> {
        let mut rng = stream(rng)?;
        let options = Options { given, max_points, progress };
        search::run(py, &self.0, options, move |search| search.design(*target, &mut rng).map(Rows))
    }

    /// `count` points with μ as small as the search can find.
    /// `given` and `progress` are as for `design`.
    #[pyo3(signature = (count, *, given=None, progress=None, rng=None))]
    fn optimize(
        &self,
        py: Python<'_>,
        count: Count,
        given: Option<Table<'_>>,
        progress: Option<Bound<'_, PyAny>>,
        rng: Option<Rng>,
    ) -> Result<Rows> {
        let mut rng = stream(rng)?;
        let options = Options { given, max_points: None, progress };
        search::run(py, &self.0, options, move |search| search.optimize(*count, &mut rng).map(Rows))
    }

    /// The cheapest design that the search can find with μ ≤ target, given a cost for each candidate.
    /// `given`, `max_points` and `progress` are as for `design`.
    #[pyo3(signature = (costs, target, *, given=None, max_points=None, progress=None))]
    fn cheapest<'py>(
        &self,
        py: Python<'py>,
        costs: Vector,
        target: Number,
        given: Option<Table<'_>>,
        max_points: Option<Count>,
        progress: Option<Bound<'_, PyAny>>,
    ) -> Result<Bound<'py, PyAny>> {
        let options = Options { given, max_points, progress };
        search::priced(py, search::run(py, &self.0, options, move |search| search.cheapest(&costs, *target))?)
    }

    /// The least μ that the search can find for at most this total cost.
    /// `given`, `max_points` and `progress` are as for `design`.
    #[pyo3(signature = (costs, budget, *, given=None, max_points=None, progress=None))]
    fn within_budget<'py>(
        &self,
        py: Python<'py>,
        costs: Vector,
        budget: Number,
        given: Option<Table<'_>>,
        max_points: Option<Count>,
        progress: Option<Bound<'_, PyAny>>,
    ) -> Result<Bound<'py, PyAny>> {
        let options = Options { given, max_points, progress };
        search::priced(
            py,
            search::run(py, &self.0, options, move |search| search.within_budget(&costs, *budget))?,
        )
    }

    /// Draws `dim` points in turn, each in proportion to the factor by which it changes det G.
    #[pyo3(signature = (*, rng=None))]
    fn sample_sequential(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample_sequential(rng)?)))
    }

    /// The sequential draws numbered by a range, as draws × points × coordinates.
    fn sample_sequential_many<'py>(
        &self,
        py: Python<'py>,
        seed: Seed,
        range: Draws,
    ) -> Result<Bound<'py, PyAny>> {
        let shape = Shape::of_points(Some(self.0.dim()), self.0.bounds().len());
        batch(py, seed, range, shape, &self.0)
    }

    /// Draws `dim` points with density proportional to det G. Exact, and practical up to a dimension of about 10.
    #[pyo3(signature = (*, rng=None))]
    fn sample_exact(&self, py: Python<'_>, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample_exact(rng)?)))
    }

    /// The states of a Markov chain for that density, after each of `sweeps` sweeps.
    #[pyo3(signature = (sweeps, *, rng=None))]
    fn gibbs(&self, py: Python<'_>, sweeps: Count, rng: Option<Rng>) -> Result<Vec<Rows>> {
        check::fits::<f64>("the states", self.0.dim() * self.0.bounds().len(), *sweeps)?;
        draw(py, rng, |rng| self.0.gibbs(rng).take(*sweeps).map(|state| Ok(Rows(state?))).collect())
    }

    /// Appends `count` random points to a design, each in proportion to the amount by which it raises det G.
    #[pyo3(signature = (x, count, *, rng=None))]
    fn sample_further(&self, py: Python<'_>, x: Table<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        let x = x.points(self.0.input_names())?;
        draw(py, rng, |rng| Ok(Rows(self.0.sample_further(x.as_ref(), *count, rng)?)))
    }

    /// Draws `count` independent points from the Christoffel density, which ignores the kernel.
    #[pyo3(signature = (count, *, rng=None))]
    fn sample_christoffel(&self, py: Python<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        draw(py, rng, |rng| Ok(Rows(self.0.sample_christoffel(*count, rng)?)))
    }

    /// The constant μ of the rows of x; infinite if they do not determine the subspace.
    fn mu(&self, py: Python<'_>, x: Table<'_>) -> Result<f64> {
        let x = x.points(self.0.input_names())?;
        release(py, || Ok(self.0.mu(x.as_ref())?))
    }

    /// The matrix G, which says how much of the subspace's norm the rows of x see. μ is its least eigenvalue to the −½.
    fn gramian(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        let x = x.points(self.0.input_names())?;
        release(py, || Ok(Rows(self.0.gramian(x.as_ref())?)))
    }

    /// The logarithm of det G.
    fn log_det(&self, py: Python<'_>, x: Table<'_>) -> Result<f64> {
        let x = x.points(self.0.input_names())?;
        release(py, || Ok(self.0.log_det(x.as_ref())?))
    }

    /// Bounds on the largest norm of a function of the subspace that is at most 1 on the rows of x.
    fn mu_infinity<'py>(&self, py: Python<'py>, x: Table<'_>) -> Result<Bound<'py, PyAny>> {
        let x = x.points(self.0.input_names())?;
        let interval = release(py, || Ok(self.0.mu_infinity(x.as_ref())?))?;
        Ok(value(py, "Interval", (interval.lower, interval.upper))?)
    }

    /// Bounds on the most that errors of size 1 in the values at the rows of x can move the fit.
    fn amplification<'py>(&self, py: Python<'py>, x: Table<'_>) -> Result<Bound<'py, PyAny>> {
        let x = x.points(self.0.input_names())?;
        let interval = release(py, || Ok(self.0.amplification(x.as_ref())?))?;
        Ok(value(py, "Interval", (interval.lower, interval.upper))?)
    }

    /// The orthonormal basis at the rows of x, as points × functions.
    fn basis_matrix(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        let x = x.points(self.0.input_names())?;
        release(py, || Ok(Rows(self.0.basis_matrix(x.as_ref())?)))
    }

    /// The kernel between the rows of x and of y.
    fn kernel_matrix(&self, py: Python<'_>, x: Table<'_>, y: Table<'_>) -> Result<Rows> {
        let x = x.points(self.0.input_names())?;
        let y = y.points(self.0.input_names())?;
        release(py, || Ok(Rows(self.0.kernel_matrix(x.as_ref(), y.as_ref())?)))
    }

    /// The number of functions.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// The domain, as (low, high) in each row.
    #[getter]
    fn bounds(&self) -> Pairs {
        Pairs(self.0.bounds().to_vec())
    }

    /// The level that `with_noise` set, or 0.
    #[getter]
    fn noise(&self) -> f64 {
        self.0.noise()
    }

    /// The candidates, as rows, if any were set.
    #[getter]
    fn candidates(&self) -> Option<Rows> {
        self.0.candidates().map(|candidates| Rows(candidates.to_owned()))
    }

    fn __repr__(&self) -> String {
        format!(
            "<Subspace of dimension {} on {:?}, with noise {:?}>",
            self.0.dim(),
            self.0.bounds(),
            self.0.noise()
        )
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.0)
    }
}

fn translates(
    py: Python<'_>,
    kernel: &Kernel,
    centers: &Table<'_>,
    measure: impl Measure + 'static,
) -> Result<Subspace> {
    let names = centers.names()?;
    let points = centers.points(names.as_deref())?;
    let space = release(py, || Ok(Space::from_translates(kernel.0.clone(), points.as_ref(), measure)?))?;
    Ok(Subspace(if let Some(names) = names { space.with_input_names(&names)? } else { space }))
}

/// The points of a table, and the space with the names of their columns unless it has its own.
fn on(space: &Space, x: &Table<'_>) -> Result<(Space, Points)> {
    let space = match (space.input_names(), x.names()?) {
        (None, Some(names)) if names.len() == space.bounds().len() => {
            space.clone().with_input_names(&names)?
        }
        _ => space.clone(),
    };
    let points = x.points(space.input_names())?;
    Ok((space, points))
}
