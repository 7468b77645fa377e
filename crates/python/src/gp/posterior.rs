use std::sync::Arc;

use dpp_core::monitor::{self, Verdict};
use dpp_core::{check, views};
use dpp_kernels::AnyKernel;
use gp_pathwise::{Approximation, Solver};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use super::features::{Basis, Features};
use super::paths::Paths;
use super::process::Gp;
use crate::arrays::{OneOrEach, Rows, Table, Vector};
use crate::error::Result;
use crate::functions::{self, Function};
use crate::numbers::Count;
use crate::pickling::{Reduced, reduce};
use crate::running::release;
use crate::seeds::{Rng, stream};
use crate::shared::Shared;
use crate::values::value;

type Factored = gp_pathwise::Posterior<AnyKernel>;
type AnyPosterior = gp_pathwise::Posterior<AnyKernel, dyn Solver>;

/// A posterior, however it was solved.
pub(crate) enum Solved {
    Factored(Factored),
    Sparse(gp_pathwise::SparsePosterior<AnyKernel>),
    Iterative(gp_pathwise::IterativePosterior<AnyKernel>),
}

impl Solved {
    fn process(&self) -> &AnyPosterior {
        match self {
            Self::Factored(posterior) => posterior,
            Self::Sparse(posterior) => posterior,
            Self::Iterative(posterior) => posterior,
        }
    }

    fn factored(&self) -> &Factored {
        let Self::Factored(posterior) = self else { unreachable!("`wrap` chooses the class") };
        posterior
    }

    /// As an instance of its class.
    pub(crate) fn wrap(self, py: Python<'_>, mean: Function) -> PyResult<Bound<'_, PyAny>> {
        instance(py, Arc::new(self), mean)
    }
}

fn instance(py: Python<'_>, solved: Arc<Solved>, mean: Function) -> PyResult<Bound<'_, PyAny>> {
    let gp = Gp { model: solved.process().prior().clone(), mean };
    let base = PyClassInitializer::from(PosteriorProcess { solved: Shared::new(Arc::clone(&solved)), gp });
    Ok(match &*solved {
        Solved::Factored(_) => Bound::new(py, base.add_subclass(Posterior))?.into_any(),
        Solved::Sparse(posterior) => {
            let subclass =
                SparsePosterior { jitter: posterior.jitter(), evidence_bound: posterior.evidence_bound() };
            Bound::new(py, base.add_subclass(subclass))?.into_any()
        }
        Solved::Iterative(posterior) => {
            let subclass =
                IterativePosterior { residual: posterior.residual(), iterations: posterior.iterations() };
            Bound::new(py, base.add_subclass(subclass))?.into_any()
        }
    })
}

/// A clone, if there is room for its factor, which may have grown ahead of its rows.
pub(super) fn copy(posterior: &Factored) -> Result<Factored> {
    let order = posterior.values().len();
    let width = if posterior.approximation().is_some() { posterior.points().ncols() + 4 } else { 2 * order };
    check::fits::<f64>("a copy of the posterior", order, width)?;
    Ok(posterior.clone())
}

/// A Gaussian process given data, however it was solved. Its subclasses say how.
///
/// >>> posterior = ks.Gp(ks.kernels.Constant(1.0)).condition([0.0], [3.0], 2.0)
/// >>> posterior.mean([5.0]).round(9), posterior.variance([5.0]).round(3)
/// (array([1.]), array([0.667]))
#[pyclass(frozen, subclass, module = "kernel_sampling")]
pub(super) struct PosteriorProcess {
    solved: Shared<Solved>,
    gp: Gp,
}

impl PosteriorProcess {
    fn ask<V: Send>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&AnyPosterior) -> Result<V> + Send,
    ) -> Result<V> {
        let solved = self.solved.latest(py);
        self.gp.mean.release(py, || question(solved.process()))
    }
}

#[pymethods]
impl PosteriorProcess {
    /// The mean at each row of x.
    fn mean(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.gp.model.input_names())?;
        self.ask(py, |posterior| Ok(Vector(posterior.mean(x.as_ref())?)))
    }

    /// The variance of the latent function at each row of x.
    fn variance(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.gp.model.input_names())?;
        self.ask(py, |posterior| Ok(Vector(posterior.variance(x.as_ref())?)))
    }

    /// The covariance of the latent function between the rows of x.
    fn covariance(&self, py: Python<'_>, x: Table<'_>) -> Result<Rows> {
        let x = x.points(self.gp.model.input_names())?;
        self.ask(py, |posterior| Ok(Rows(posterior.covariance(x.as_ref())?)))
    }

    /// The variance of a new observation at each row of x, with the noise of those so far: after a fit, the fitted one.
    fn predictive_variance(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        self.noisy_variance(py, x, None)
    }

    /// The variance of new observations with this noise variance, at each row of x. By default the noise is that of the
    /// observations so far.
    #[pyo3(signature = (x, noise=None))]
    fn noisy_variance(&self, py: Python<'_>, x: Table<'_>, noise: Option<OneOrEach>) -> Result<Vector> {
        let x = x.points(self.gp.model.input_names())?;
        self.ask(py, |posterior| {
            let noise = noise.map_or_else(|| posterior.noise_at(x.as_ref()).map(OneOrEach::Each), Ok)?;
            Ok(Vector(posterior.noisy_variance(x.as_ref(), noise.as_noise())?))
        })
    }

    /// The covariance of new observations between the rows of x, with the noise as for `noisy_variance`.
    #[pyo3(signature = (x, noise=None))]
    fn noisy_covariance(&self, py: Python<'_>, x: Table<'_>, noise: Option<OneOrEach>) -> Result<Rows> {
        let x = x.points(self.gp.model.input_names())?;
        self.ask(py, |posterior| {
            let noise = noise.map_or_else(|| posterior.noise_at(x.as_ref()).map(OneOrEach::Each), Ok)?;
            Ok(Rows(posterior.noisy_covariance(x.as_ref(), noise.as_noise())?))
        })
    }

    /// The mean and its gradient at a point.
    fn mean_and_gradient(&self, py: Python<'_>, point: Table<'_>) -> Result<(f64, Vector)> {
        let point = point.point(self.gp.model.input_names())?;
        self.ask(py, |posterior| {
            point.with_gradient(|point, gradient| Ok(posterior.mean_and_gradient(point, gradient)?))
        })
    }

    /// The variance and its gradient at a point.
    fn variance_and_gradient(&self, py: Python<'_>, point: Table<'_>) -> Result<(f64, Vector)> {
        let point = point.point(self.gp.model.input_names())?;
        self.ask(py, |posterior| {
            point.with_gradient(|point, gradient| Ok(posterior.variance_and_gradient(point, gradient)?))
        })
    }

    /// The variance at each row of x among paths that share this basis, to compare with `variance`.
    fn path_variance(&self, py: Python<'_>, basis: &Basis, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.gp.model.input_names())?;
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
        let mut rng = stream(rng)?;
        let paths = self.ask(py, |posterior| Ok(posterior.sample_paths(*count, features, &mut rng)?))?;
        Ok(Paths { model: paths.into(), mean: self.gp.mean.clone_ref(py) })
    }

    /// Draws the latent values at the rows of x, as points × draws. Exact, and cubic in the number of points.
    #[pyo3(signature = (x, count, *, rng=None))]
    fn sample_at(&self, py: Python<'_>, x: Table<'_>, count: Count, rng: Option<Rng>) -> Result<Rows> {
        let x = x.points(self.gp.model.input_names())?;
        let mut rng = stream(rng)?;
        self.ask(py, |posterior| Ok(Rows(posterior.sample_at(x.as_ref(), *count, &mut rng)?)))
    }

    /// The prior, which after a fit has the fitted kernel and mean.
    #[getter]
    fn prior(&self, py: Python<'_>) -> Gp {
        Gp { model: self.gp.model.clone(), mean: self.gp.mean.clone_ref(py) }
    }

    fn __deepcopy__<'py>(&self, memo: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        instance(memo.py(), self.solved.latest(memo.py()), self.gp.mean.deep_copy(memo)?)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.gp.mean.traverse(&visit)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let given = match &*self.solved.latest(py) {
            Solved::Factored(posterior) => format!("Posterior on {} observations", posterior.values().len()),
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
        match &*self.solved.latest(py) {
            Solved::Factored(posterior) => reduce(py, posterior),
            Solved::Sparse(posterior) => reduce(py, posterior),
            Solved::Iterative(posterior) => reduce(py, posterior),
        }
    }
}

/// A Gaussian process given observations, through a dense or a sparse factor. `Gp.condition`, `Gp.condition_locally`
/// and `Gp.fit` give it.
///
/// >>> posterior = ks.Gp(ks.kernels.Matern(1.5, 1.0)).condition([0.0], [1.0], 0.0)
/// >>> posterior.observe(2.0, -1.0, 0.0)
/// >>> posterior.mean([0.0, 2.0]).round(9)
/// array([ 1., -1.])
#[pyclass(frozen, extends = PosteriorProcess, module = "kernel_sampling")]
pub(super) struct Posterior;

impl Posterior {
    pub(super) fn read<V>(this: &Bound<'_, Self>, read: impl FnOnce(&Factored) -> V) -> V {
        read(this.as_super().get().solved.latest(this.py()).factored())
    }
}

#[pymethods]
impl Posterior {
    /// Adds one observation with its noise variance, or with a list of values one for each row of points, in place.
    /// After an error the posterior is as it was.
    ///
    /// An exact posterior takes O(n²) for each. A local one is conditioned afresh, so give it many at a time.
    fn observe(this: &Bound<'_, Self>, point: Table<'_>, value: OneOrEach, noise: OneOrEach) -> Result<()> {
        let py = this.py();
        let PosteriorProcess { solved, gp } = this.as_super().get();
        let names = gp.model.input_names();
        let values = match value {
            OneOrEach::One(value) => vec![value],
            OneOrEach::Each(values) => values,
        };
        let x = match values.len() {
            1 => point
                .point(names)
                .map(|point| views::row(&point).to_owned())
                .or_else(|_| point.points(names).map(|x| x.as_ref().to_owned()))?,
            _ => check::copy("the points", point.points(names)?.as_ref())?,
        };
        let observe =
            |posterior: &mut Factored| posterior.observe_many(x.as_ref(), &values, noise.as_noise());

        // The rare update that has to factor afresh is given up at the monitor's first call, and made on a copy.
        if x.nrows() == 1 && Self::read(this, |posterior| posterior.approximation().is_none()) {
            let mean = gp.mean.release(py, || Ok(gp.model.mean(x.as_ref())?[0]))?;
            let in_place = |solved: &mut Solved| {
                let Solved::Factored(posterior) = solved else { return None };
                functions::knowing(mean, || monitor::watch(|_| Verdict::Cancel, || observe(posterior))).ok()
            };
            if let Some(outcome) = solved.update_in_place(py, in_place)?.flatten() {
                return Ok(outcome?);
            }
        }

        solved.update(py, |solved| {
            gp.mean.release(py, || {
                let mut posterior = copy(solved.factored())?;
                observe(&mut posterior)?;
                Ok((Solved::Factored(posterior), ()))
            })
        })
    }

    /// The mean and the variance of each observed value given all the others, noise included.
    fn leave_one_out(this: &Bound<'_, Self>) -> Result<(Vector, Vector)> {
        let solved = this.as_super().get().solved.latest(this.py());
        let (means, variances) = release(this.py(), || Ok(solved.factored().leave_one_out()?))?;
        Ok((Vector(means), Vector(variances)))
    }

    /// How far a local posterior is from the exact one; None if it is exact.
    #[getter]
    fn approximation<'py>(this: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let fields =
            |how: Approximation| (how.neighbours, how.inducing_points, how.mean_error, how.deviation_error);
        Self::read(this, Factored::approximation)
            .map(|how| value(this.py(), "Approximation", fields(how)))
            .transpose()
    }

    /// The logarithm of the density of the values under the prior. For a local posterior it is Vecchia's.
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
    fn inducing_points(this: &Bound<'_, Self>) -> Rows {
        Rows(this.as_super().get().solved.latest(this.py()).process().points().to_owned())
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
