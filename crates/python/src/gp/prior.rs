use dpp_kernels::AnyKernel;
use gp_pathwise::{Iterative, Noise};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use super::features::Features;
use super::fit::{self, GpFit, Named, Names, Prior};
use super::paths::Paths;
use super::posterior::Solved;
use super::process::Gp;
use crate::arrays::{Matrix, OneOrEach, Points, Table, Vector};
use crate::error::Result;
use crate::functions::{self, Function};
use crate::kernels::{self, Kernel};
use crate::numbers::{Count, Number};
use crate::pickling::{Reduced, reduce};
use crate::running::release_showing;
use crate::seeds::{Rng, stream};

impl OneOrEach {
    pub(super) fn as_noise(&self) -> Noise<'_> {
        match self {
            Self::One(variance) => Noise::Constant(*variance),
            Self::Each(variances) => Noise::PerPoint(variances),
        }
    }
}

impl Gp {
    /// The points of some data, and this process with the names of their columns unless it has its own.
    fn on(&self, x: &Table<'_>) -> Result<(Self, Points)> {
        let gp = match (self.model.input_names(), x.names()?) {
            (None, Some(names)) => self.model.clone().with_input_names(&names),
            _ => self.model.clone(),
        };
        let points = x.points(gp.input_names())?;
        Ok((Self { model: gp, mean: self.mean.clone_ref(x.py()) }, points))
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        solve: impl FnOnce(&gp_pathwise::Gp<AnyKernel>) -> Result<Solved> + Send,
    ) -> Result<Bound<'py, PyAny>> {
        Ok(self.mean.release(py, || solve(&self.model))?.wrap(py, self.mean.clone_ref(py))?)
    }
}

#[pymethods]
impl Gp {
    #[new]
    #[pyo3(signature = (kernel, mean=None, *, vectorized=false))]
    fn new(kernel: &Kernel, mean: Option<Bound<'_, PyAny>>, vectorized: bool) -> Result<Self> {
        let gp = gp_pathwise::Gp::new(kernel.0.clone());
        Ok(match mean {
            None => gp.into(),
            Some(function) if function.is_callable() => Self {
                model: gp.with_vectorized_mean_fn(functions::values),
                mean: Function { callable: Some(function.unbind()), is_vectorized: vectorized },
            },
            Some(constant) => gp.with_mean(constant.extract::<Number>()?.0)?.into(),
        })
    }

    /// Fits the kernel, the noise and a constant mean to the values y at the rows of x, in any units and with no
    /// tuning.
    ///
    /// `known_noise` fixes the noise variance, which by default is fitted. `output_coordinate` is the column that holds the
    /// index of an output, if there are several. `bounds`,
    /// `priors` and `start` are dicts, and `frozen` a list, by the names of parameters: "lengthscale" stands for every
    /// one, and "lengthscale[2]" for one. default_priors=False leaves maximum likelihood. `warm_start` is an earlier
    /// fit. By default there are 4 `restarts` of at most `max_iterations`=200 steps, and the likelihood scores at most
    /// `subset_size`=32,768 observations. The posterior holds them all; past 4,096 it is local, within `tolerance` as for
    /// `condition_locally`. progress=True shows a bar.
    #[pyo3(signature = (
        x, y, *, known_noise=None, output_coordinate=None, bounds=None, priors=None, default_priors=true, frozen=None, start=None,
        warm_start=None, restarts=None, max_iterations=None, subset_size=None, tolerance=None,
        progress=None, rng=None,
    ))]
    fn fit(
        &self,
        py: Python<'_>,
        x: Table<'_>,
        y: Vector,
        known_noise: Option<OneOrEach>,
        output_coordinate: Option<Count>,
        bounds: Option<Named<Vector>>,
        priors: Option<Named<Prior>>,
        default_priors: bool,
        frozen: Option<Names>,
        start: Option<Named<Number>>,
        warm_start: Option<&GpFit>,
        restarts: Option<Count>,
        max_iterations: Option<Count>,
        subset_size: Option<Count>,
        tolerance: Option<Number>,
        progress: Option<Bound<'_, PyAny>>,
        rng: Option<Rng>,
    ) -> Result<GpFit> {
        let (Self { model: gp, mean }, x) = self.on(&x)?;
        let mut fitter = fit::with_settings(gp.fitter(), bounds, priors, frozen, start)?;
        if let Some(noise) = known_noise {
            fitter = fitter.with_known_noise(noise.as_noise());
        }
        if let Some(Count(coordinate)) = output_coordinate {
            fitter = fitter.with_output_coordinate(coordinate);
        }
        if !default_priors {
            fitter = fitter.without_priors();
        }

        if let Some(earlier) = warm_start {
            fitter = fitter.with_warm_start(&earlier.fit);
        }
        if let Some(Count(restarts)) = restarts {
            fitter = fitter.with_restarts(restarts);
        }
        if let Some(Count(steps)) = max_iterations {
            fitter = fitter.with_max_iterations(steps);
        }
        if let Some(Count(size)) = subset_size {
            fitter = fitter.with_subset_size(size);
        }
        if let Some(Number(tolerance)) = tolerance {
            fitter = fitter.with_tolerance(tolerance);
        }

        let mut rng = stream(rng)?;
        let fit =
            mean.lend(py, || release_showing(py, progress, || Ok(fitter.fit(x.as_ref(), &y, &mut rng)?)))?;
        GpFit::new(py, fit, mean)
    }

    /// The process given the values y at the rows of x. It costs O(n³), which serves up to some 10,000 observations.
    fn condition<'py>(
        &self,
        py: Python<'py>,
        x: Table<'_>,
        y: Vector,
        noise: OneOrEach,
    ) -> Result<Bound<'py, PyAny>> {
        let (prior, x) = self.on(&x)?;
        prior.solve(py, move |gp| Ok(Solved::Factored(gp.condition(x.as_ref(), &y, noise.as_noise())?)))
    }

    /// As `condition`, from nearest neighbours, in time and memory linear in the data. It serves millions.
    ///
    /// Its mean is within `tolerance` posterior deviations of the exact one, by default 0.1, and its deviations are within
    /// half that share. With more than three inputs, or categories, it is the best that a fixed budget gives. Its
    /// `approximation` reports the errors.
    #[pyo3(signature = (x, y, noise, *, tolerance=None))]
    fn condition_locally<'py>(
        &self,
        py: Python<'py>,
        x: Table<'_>,
        y: Vector,
        noise: OneOrEach,
        tolerance: Option<Number>,
    ) -> Result<Bound<'py, PyAny>> {
        let (prior, x) = self.on(&x)?;
        prior.solve(py, move |gp| {
            Ok(Solved::Factored(match tolerance {
                Some(Number(tolerance)) => {
                    gp.condition_locally_within(x.as_ref(), &y, noise.as_noise(), tolerance)?
                }
                None => gp.condition_locally(x.as_ref(), &y, noise.as_noise())?,
            }))
        })
    }

    /// As `condition`, for more data, by conjugate gradients. By default the residual is 1e-6 within 1,000 iterations.
    ///
    /// `tolerance` is that relative residual, and `max_iterations` that budget. `preconditioner_rank` fixes the rank of the
    /// preconditioner; by default it is 256, and doubles while a trial solve takes over 100 iterations.
    #[pyo3(signature = (x, y, noise, *, tolerance=None, max_iterations=None, preconditioner_rank=None))]
    fn condition_iteratively<'py>(
        &self,
        py: Python<'py>,
        x: Table<'_>,
        y: Vector,
        noise: OneOrEach,
        tolerance: Option<Number>,
        max_iterations: Option<Count>,
        preconditioner_rank: Option<Count>,
    ) -> Result<Bound<'py, PyAny>> {
        let mut options = Iterative::new();
        if let Some(Number(tolerance)) = tolerance {
            options = options.with_tolerance(tolerance);
        }
        if let Some(Count(iterations)) = max_iterations {
            options = options.with_max_iterations(iterations);
        }
        if let Some(Count(rank)) = preconditioner_rank {
            options = options.with_preconditioner_rank(rank);
        }

        let (prior, x) = self.on(&x)?;
        prior.solve(py, move |gp| {
            Ok(Solved::Iterative(gp.condition_iteratively(x.as_ref(), &y, noise.as_noise(), options)?))
        })
    }

    /// The best sparse approximation given very many noisy values, through up to `count` of their points.
    fn condition_sparse<'py>(
        &self,
        py: Python<'py>,
        x: Table<'_>,
        y: Vector,
        noise: OneOrEach,
        count: Count,
    ) -> Result<Bound<'py, PyAny>> {
        let (prior, x) = self.on(&x)?;
        prior.solve(py, move |gp| {
            Ok(Solved::Sparse(gp.condition_sparse(x.as_ref(), &y, noise.as_noise(), *count)?))
        })
    }

    /// As `condition_sparse`, with the rows of z as inducing points.
    fn condition_sparse_at<'py>(
        &self,
        py: Python<'py>,
        x: Table<'_>,
        y: Vector,
        noise: OneOrEach,
        z: Table<'_>,
    ) -> Result<Bound<'py, PyAny>> {
        let (prior, x) = self.on(&x)?;
        let (prior, z) = prior.on(&z)?;
        prior.solve(py, move |gp| {
            Ok(Solved::Sparse(gp.condition_sparse_at(x.as_ref(), &y, noise.as_noise(), z.as_ref())?))
        })
    }

    /// The process given that its values at the rows of z have this mean and the covariance factor · factorᵀ.
    fn given_inducing_law<'py>(
        &self,
        py: Python<'py>,
        z: Table<'_>,
        mean: Vector,
        factor: Matrix<'_>,
    ) -> Result<Bound<'py, PyAny>> {
        let factor = factor.view();
        let (prior, z) = self.on(&z)?;
        prior.solve(py, |gp| Ok(Solved::Sparse(gp.given_inducing_law(z.as_ref(), &mean, factor)?)))
    }

    /// Draws `count` functions from the prior. `origin` is any point near where they will be used.
    /// By default the `features` are 1,024 stratified ones.
    #[pyo3(signature = (origin, count, features=None, *, rng=None))]
    fn sample_paths(
        &self,
        py: Python<'_>,
        origin: Vector,
        count: Count,
        features: Option<&Features>,
        rng: Option<Rng>,
    ) -> Result<Paths> {
        let features = Features::or_default(features);
        let mut rng = stream(rng)?;
        let paths =
            self.mean.release(py, || Ok(self.model.sample_paths(&origin, *count, features, &mut rng)?))?;
        Ok(Paths { model: paths.into(), mean: self.mean.clone_ref(py) })
    }

    /// The mean function at each row of x.
    fn mean(&self, py: Python<'_>, x: Table<'_>) -> Result<Vector> {
        let x = x.points(self.model.input_names())?;
        self.mean.release(py, || Ok(Vector(self.model.mean(x.as_ref())?)))
    }

    /// The kernel.
    #[getter]
    fn kernel<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        kernels::wrap(py, self.model.kernel())
    }

    /// The names of the inputs, if its data came in a table. Later tables are matched to them.
    #[getter]
    fn input_names(&self) -> Option<&[String]> {
        self.model.input_names()
    }

    /// The mean, if it is a constant.
    #[getter]
    fn constant_mean(&self) -> Option<f64> {
        self.model.constant_mean()
    }

    fn __deepcopy__(&self, memo: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self { model: self.model.clone(), mean: self.mean.deep_copy(memo)? })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.mean.traverse(&visit)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let mean = self.model.constant_mean().map_or("...".into(), |mean| format!("{mean:?}"));
        Ok(format!("Gp({}, mean={mean})", self.kernel(py)?.repr()?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py> {
        reduce(py, &self.model)
    }
}
