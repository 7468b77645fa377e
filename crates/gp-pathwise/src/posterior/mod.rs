//! Processes given data. Each is the prior given values at some centres, known up to a Gaussian error.

pub(crate) mod exact;
pub(crate) mod factored;
pub(crate) mod iterative;
mod matheron;
mod moments;
pub(crate) mod preconditioned;
pub(crate) mod solver;
pub(crate) mod sparse;
mod spread;

use std::ops::Deref;

use dpp_core::{check, views};
use dpp_kernels::Kernel;
use dpp_kernels::arguments::check_points;
use faer::{Mat, MatRef};

use self::factored::{Factor, Factored};
use self::solver::{Solution, Solver, System};
use crate::local::solver::Local;
use crate::observations::Observations;
use crate::update::Update;
use crate::{Error, Gp, Noise};

/// A Gaussian process given data, and the [`Solver`] that it solves with.
///
/// | Solver | From | Is also called |
/// |---|---|---|
/// | [`Factored`] | [`Gp::condition`], [`Gp::condition_locally`], [`Gp::fit`] | `Posterior<K>` |
/// | [`Preconditioned`](crate::Preconditioned) | [`Gp::condition_iteratively`] | [`IterativePosterior`](crate::IterativePosterior) |
/// | [`Inducing`](crate::Inducing) | [`Gp::condition_sparse`] | [`SparsePosterior`](crate::SparsePosterior) |
/// | your own | [`Gp::condition_with`] | |
///
/// All have the same verbs, and dereference to `Posterior<K, dyn Solver>`.
///
/// # Example
/// ```
/// use gp_pathwise::{Gp, faer::mat, kernels::Matern};
///
/// let mut posterior = Gp::new(Matern::new(1.5, 1.0)?).condition(mat![[0.0]].as_ref(), &[1.0], 0.0)?;
/// posterior.observe(&[2.0], -1.0, 0.0)?;
/// assert!(posterior.mean(mat![[1.0]].as_ref())?[0].abs() < 1e-14);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Posterior<K, S: ?Sized = Factored> {
    pub(crate) gp: Gp<K>,
    pub(crate) centers: Mat<f64>,
    pub(crate) observed: Observations,
    /// The coefficients of the mean's [`Update`]. For the kernel's, `(K + Σ)⁻¹` times the residuals.
    pub(crate) weights: Vec<f64>,
    pub(crate) solver: S,
}

impl<K, S: Solver> Deref for Posterior<K, S> {
    type Target = Posterior<K, dyn Solver>;

    fn deref(&self) -> &Self::Target {
        self
    }
}

/// A [`Posterior`] with any solver, as a bound or as a trait object.
///
/// # Example
/// ```
/// use gp_pathwise::{Gp, PosteriorProcess, faer::mat, kernels::Matern};
///
/// let (prior, x, y) = (Gp::new(Matern::new(2.5, 1.0)?), mat![[0.0], [1.0]], [1.0, 2.0]);
/// let posteriors: [&dyn PosteriorProcess<_>; 2] =
///     [&prior.condition(x.as_ref(), &y, 1e-6)?, &prior.condition_sparse(x.as_ref(), &y, 1e-6, 2)?];
/// for posterior in posteriors {
///     assert!((posterior.mean(x.as_ref())?[1] - 2.0).abs() < 1e-4);
/// }
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
pub trait PosteriorProcess<K: Kernel>: Deref<Target = Posterior<K, dyn Solver>> + Send + Sync {}

impl<K: Kernel, S: Solver> PosteriorProcess<K> for Posterior<K, S> {}

impl<K: Kernel> Gp<K> {
    /// As [`condition`](Self::condition), with a [`Solver`] of your own, which `build` makes for the system of the data.
    pub fn condition_with<'a, S: Solver>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
        build: impl FnOnce(System<'_>) -> Result<S, Error>,
    ) -> Result<Posterior<K, S>, Error> {
        let (centers, observed) = Observations::new(self, x, y, noise.into())?.without_repeats(x)?;
        let solver = build(System { kernel: self.kernel(), x: centers.as_ref(), noise: &observed.noise })?;
        Posterior::solved(self, centers, observed, solver)
    }
}

impl<K: Kernel, S: Solver> Posterior<K, S> {
    /// Solves for the weights of the mean.
    pub(crate) fn solved(
        gp: &Gp<K>,
        centers: Mat<f64>,
        observed: Observations,
        solver: S,
    ) -> Result<Self, Error> {
        let mut posterior = Self { gp: gp.clone(), centers, observed, weights: Vec::new(), solver };
        let solution = posterior.solve(views::column(&posterior.observed.residuals))?;
        posterior.weights = solution.values.col_as_slice(0).to_vec();
        Ok(posterior)
    }
}

impl<K: Kernel, S: Solver + ?Sized> Posterior<K, S> {
    /// What it solves with.
    pub fn solver(&self) -> &S {
        &self.solver
    }
    /// The prior.
    pub fn prior(&self) -> &Gp<K> {
        &self.gp
    }

    /// The points that it is conditioned on, as rows: those observed, less any dropped as repeats, or the inducing points.
    pub fn points(&self) -> MatRef<'_, f64> {
        self.centers.as_ref()
    }

    /// The value observed at each of them, or the mean of each inducing value.
    pub fn values(&self) -> &[f64] {
        &self.observed.values
    }

    /// The noise variance at each of them; 0 at inducing points.
    pub fn noise(&self) -> &[f64] {
        &self.observed.noise
    }

    /// A local posterior predicts and draws through its neighbours, and never evaluates the kernel against all the data.
    fn local(&self) -> Option<&Local> {
        match &self.solver.as_any().downcast_ref::<Factored>()?.factor {
            Factor::Sparse(local) => Some(local),
            Factor::Dense(_) => None,
        }
    }

    fn update(&self) -> Update<'_> {
        self.local()
            .map_or(Update::Kernel { centers: self.points() }, |local| Update::Local(&local.interpolant))
    }

    fn system(&self) -> System<'_> {
        System { kernel: self.gp.kernel(), x: self.points(), noise: self.noise() }
    }

    fn solve(&self, b: MatRef<'_, f64>) -> Result<Solution, Error> {
        let solution = self.solver.solve(self.system(), b)?;
        self.check_solved(&solution.values, b.ncols())?;
        Ok(solution)
    }

    /// A solver may be the user's.
    fn check_solved(&self, solved: &Mat<f64>, columns: usize) -> Result<(), Error> {
        check::matches("the number of rows of a solution", self.centers.nrows(), solved.nrows())?;
        Ok(check::matches("the number of columns of a solution", columns, solved.ncols())?)
    }

    fn check(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        check::matches("the dimension of the points", self.centers.ncols(), x.ncols())?;
        Ok(check_points(self.gp.kernel(), x)?)
    }
}
