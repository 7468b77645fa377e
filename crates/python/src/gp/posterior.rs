use std::sync::{Arc, Mutex, PoisonError};

use dpp_kernels::AnyKernel;
use pyo3::PyClass;
use pyo3::prelude::*;

use super::features::{Basis, Features};
use super::paths::Paths;
use super::prior::Gp;
use crate::arrays::{OneOrEach, Rows, Table, Vector};
use crate::error::Result;
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::{draw, release};
use crate::seeds::Rng;

/// A posterior, however it was solved.
#[derive(Clone)]
pub(crate) enum Solved {
    Exact(gp_pathwise::Posterior<AnyKernel>),
    Sparse(gp_pathwise::SparsePosterior<AnyKernel>),
    Iterative(gp_pathwise::IterativePosterior<AnyKernel>),
}

impl Solved {
    fn process(&self) -> &dyn gp_pathwise::PosteriorProcess<AnyKernel> {
        match self {
            Self::Exact(posterior) => posterior,
            Self::Sparse(posterior) => posterior,
            Self::Iterative(posterior) => posterior,
        }
    }

    /// As an instance of its class.
    pub(crate) fn wrap(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        match &self {
            Self::Exact(_) => self.instance(py, Posterior),
            Self::Sparse(posterior) => {
                let subclass = SparsePosterior {
                    points: posterior.inducing_points().to_owned(),
                    jitter: posterior.jitter(),
                    evidence_bound: posterior.evidence_bound(),
                };
                self.instance(py, subclass)
            }
            Self::Iterative(posterior) => {
                let subclass =
                    IterativePosterior { residual: posterior.residual(), iterations: posterior.iterations() };
                self.instance(py, subclass)
            }
        }
    }

    fn instance<S: PyClass<BaseType = PosteriorProcess>>(
        self,
        py: Python<'_>,
        subclass: S,
    ) -> PyResult<Bound<'_, PyAny>> {
        let base = PyClassInitializer::from(PosteriorProcess(Mutex::new(Arc::new(self))));
        Ok(Bound::new(py, base.add_subclass(subclass))?.into_any())
    }
}

/// A Gaussian process given data, however it was solved. Its subclasses say how.
///
/// >>> posterior = ks.Gp(ks.kernels.Constant(1.0)).condition([0.0], [3.0], 2.0)
/// >>> posterior.mean([5.0]).round(9), posterior.variance([5.0]).round(3)
/// (array([1.]), array([0.667]))
#[pyclass(frozen, subclass, module = "kernel_sampling")]
pub(super) struct PosteriorProcess(Mutex<Arc<Solved>>);

impl PosteriorProcess {
    /// `observe` holds the lock while a mean function may need the GIL, so the lock is never awaited with it.
    fn solved(&self, py: Python<'_>) -> Arc<Solved> {
        py.detach(|| Arc::clone(&self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    fn ask<V: Send>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&dyn gp_pathwise::PosteriorProcess<AnyKernel>) -> Result<V> + Send,
    ) -> Result<V> {
        let solved = self.solved(py);
        release(py, || question(solved.process()))
    }
}

#[pymethods]
impl PosteriorProcess {
    /// The mean at each row of x.
    fn mean(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| Ok(Vector(posterior.mean(x.as_ref())?)))
    }

    /// The variance of the latent function at each row of x.
    fn variance(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| Ok(Vector(posterior.variance(x.as_ref())?)))
    }

    /// The covariance of the latent function between the rows of x.
    fn covariance(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| Ok(Rows(posterior.covariance(x.as_ref())?)))
    }

    /// The variance of new observations with this noise variance, at each row of x.
    fn noisy_variance(&self, py: Python<'_>, x: Table<'_>, noise: OneOrEach) -> Result<Vector> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| Ok(Vector(posterior.noisy_variance(x.as_ref(), noise.as_noise())?)))
    }

    /// The covariance of new observations with this noise variance, between the rows of x.
    fn noisy_covariance(&self, py: Python<'_>, x: Table<'_>, noise: OneOrEach) -> Result<Rows> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| Ok(Rows(posterior.noisy_covariance(x.as_ref(), noise.as_noise())?)))
    }

    /// The mean and its gradient at a point.
    fn mean_and_gradient(&self, py: Python<'_>, point: Table<'_>) -> Result<(f64, Vector)> {
        let point = point.point(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| {
            point.with_gradient(|point, gradient| Ok(posterior.mean_and_gradient(point, gradient)?))
        })
    }

    /// The variance and its gradient at a point.
    fn variance_and_gradient(&self, py: Python<'_>, point: Table<'_>) -> Result<(f64, Vector)> {
        let point = point.point(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| {
            point.with_gradient(|point, gradient| Ok(posterior.variance_and_gradient(point, gradient)?))
        })
    }

    /// The variance at each row of x among paths that share this basis, to compare with `variance`.
    fn path_variance(&self, py: Python<'_>, basis: &Basis, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        self.ask(py, |posterior| Ok(Vector(posterior.path_variance(&basis.0, x.as_ref())?)))
    }

    /// Draws `count` functions by Matheron's rule, by default with 1,024 stratified features.
    #[pyo3(signature = (count, features=None, *, rng=None))]
    fn sample_paths(
        &self,
        py: Python<'_>,
        count: Count,
        features: Option<&Features>,
        rng: Option<Rng>,
    ) -> Result<Paths> {
        let features = Features::or_default(features);
        draw(py, &self.solved(py), rng, move |solved, rng| {
            Ok(Paths(solved.process().sample_paths(*count, features, rng)?.into()))
        })
    }

    /// Draws the latent values at the rows of x, as points × draws. Exact, and cubic in the number of points.
    #[pyo3(signature = (x, count, *, rng=None))]
    fn sample_at(&self, py: Python<'_>, x: Table<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        let x = x.points(self.solved(py).process().prior().input_names())?;
        draw(py, &self.solved(py), rng, move |solved, rng| {
            Ok(Rows(solved.process().sample_at(x.as_ref(), *count, rng)?))
        })
    }

    /// The prior, which after a fit has the fitted kernel and mean.
    #[getter]
    fn prior(&self, py: Python<'_>) -> Gp {
        Gp(self.solved(py).process().prior().clone())
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let given = match &*self.solved(py) {
            Solved::Exact(posterior) => format!("Posterior on {} observations", posterior.values().len()),
            Solved::Sparse(posterior) => {
                format!("SparsePosterior on {} inducing points", posterior.inducing_points().nrows())
            }
            Solved::Iterative(posterior) => {
                format!("IterativePosterior on {} observations", posterior.values().len())
            }
        };
        Ok(format!("<{given}, of {}>", self.prior(py).into_pyobject(py)?.repr()?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        match &*self.solved(py) {
            Solved::Exact(posterior) => reduce(py, posterior),
            Solved::Sparse(posterior) => reduce(py, posterior),
            Solved::Iterative(posterior) => reduce(py, posterior),
        }
    }
}

/// A Gaussian process given observations, through a Cholesky factor. `Gp.condition` and `Gp.fit` give it.
///
/// >>> posterior = ks.Gp(ks.kernels.Matern(1.5, 1.0)).condition([0.0], [1.0], 0.0)
/// >>> posterior.observe(2.0, -1.0, 0.0)
/// >>> posterior.mean([0.0, 2.0]).round(9)
/// array([ 1., -1.])
#[pyclass(frozen, extends = PosteriorProcess, module = "kernel_sampling")]
pub(super) struct Posterior;

impl Posterior {
    pub(super) fn read<V>(
        this: &Bound<'_, Self>,
        read: impl FnOnce(&gp_pathwise::Posterior<AnyKernel>) -> V,
    ) -> V {
        let solved = this.as_super().get().solved(this.py());
        let Solved::Exact(posterior) = &*solved else { unreachable!("`wrap` chooses the class") };
        read(posterior)
    }
}

#[pymethods]
impl Posterior {
    /// Adds one observation with its noise variance, in place and in O(n²). After an error the posterior is as it was.
    fn observe(this: &Bound<'_, Self>, point: Table<'_>, value: Number, noise: Number) -> Result<()> {
        let point = point.point(Self::read(this, |posterior| posterior.prior().clone()).input_names())?;
        let PosteriorProcess(lock) = this.as_super().get();
        release(this.py(), || {
            let mut solved = lock.lock().unwrap_or_else(PoisonError::into_inner);
            let Solved::Exact(posterior) = Arc::make_mut(&mut solved) else {
                unreachable!("`wrap` chooses the class")
            };
            Ok(posterior.observe(&point, *value, *noise)?)
        })
    }

    /// The logarithm of the density of the values under the prior.
    fn log_marginal_likelihood(this: &Bound<'_, Self>) -> f64 {
        Self::read(this, |posterior| posterior.log_marginal_likelihood())
    }

    /// The points observed, as rows.
    #[getter]
    fn points(this: &Bound<'_, Self>) -> Rows {
        Self::read(this, |posterior| Rows(posterior.points().to_owned()))
    }

    /// The value observed at each of them.
    #[getter]
    fn values(this: &Bound<'_, Self>) -> Vector {
        Self::read(this, |posterior| Vector(posterior.values().to_vec()))
    }

    /// The noise variance at each of them.
    #[getter]
    fn noise(this: &Bound<'_, Self>) -> Vector {
        Self::read(this, |posterior| Vector(posterior.noise().to_vec()))
    }

    /// The variance that was added to every observation's to make the matrix factor; usually 0.
    #[getter]
    fn jitter(this: &Bound<'_, Self>) -> f64 {
        Self::read(this, |posterior| posterior.jitter())
    }
}

/// A Gaussian process given a law for its values at some inducing points. `Gp.condition_sparse` gives it.
///
/// >>> x = np.linspace(0, 1, 10_000)
/// >>> ks.Gp(ks.kernels.Matern(2.5, 0.3)).condition_sparse(x, np.sin(x), 0.01, 20).inducing_points.shape
/// (20, 1)
#[pyclass(frozen, extends = PosteriorProcess, module = "kernel_sampling")]
pub(super) struct SparsePosterior {
    points: faer::Mat<f64>,
    /// What was added to the diagonal of their kernel matrix to make it factor; usually 0.
    #[pyo3(get)]
    jitter: f64,
    /// A lower bound on the log marginal likelihood, if the law came from data.
    #[pyo3(get)]
    evidence_bound: Option<f64>,
}

#[pymethods]
impl SparsePosterior {
    /// The inducing points, as rows.
    #[getter]
    fn inducing_points(&self) -> Rows {
        Rows(self.points.clone())
    }
}

/// A Gaussian process given observations, by conjugate gradients. `Gp.condition_iteratively` gives it.
///
/// >>> x = np.linspace(0, 1, 1000)
/// >>> ks.Gp(ks.kernels.Matern(1.5, 0.3)).condition_iteratively(x, np.sin(x), 0.01).residual < 1e-6
/// True
#[pyclass(frozen, extends = PosteriorProcess, module = "kernel_sampling")]
pub(super) struct IterativePosterior {
    /// The relative residual of the weights of the mean.
    #[pyo3(get)]
    residual: f64,
    /// The iterations that the mean took.
    #[pyo3(get)]
    iterations: usize,
}
