use dpp_kernels::Kernel;
use dpp_linalg::{ConjugateGradients, IncrementalCholesky, Solved, routines};
use faer::{Mat, MatRef};
use rand::Rng;

use super::sparse::{pivoted, positive_noise};
use super::{Conditioned, Solver, posterior_verbs};
use crate::{Error, Features, Gp, Noise, Paths, tiles};

/// The settings of [`Gp::condition_iteratively`].
#[derive(Clone, Copy, Debug)]
pub struct Iterative {
    solver: ConjugateGradients,
    rank: usize,
}

impl Default for Iterative {
    fn default() -> Self {
        Self::new()
    }
}

impl Iterative {
    /// A relative residual of `10⁻⁶` within 1,000 iterations, and a preconditioner of rank 256.
    pub fn new() -> Self {
        Self { solver: ConjugateGradients::new(), rank: 256 }
    }

    /// Sets the relative residual to reach.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { solver: self.solver.with_tolerance(tolerance), ..self }
    }

    /// Sets the budget of each solve.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self { solver: self.solver.with_max_iterations(max_iterations), ..self }
    }

    /// Sets the rank of the pivoted Cholesky preconditioner. More takes fewer iterations and more memory.
    pub fn with_preconditioner_rank(self, rank: usize) -> Self {
        Self { rank, ..self }
    }
}

/// A Gaussian process given observations, by preconditioned conjugate gradients.
///
/// No `n × n` matrix is formed: memory is `O(n · rank)`, and an iteration evaluates the kernel `n²` times.
/// Variances and paths each run a solve of their own.
///
/// # Example
/// ```
/// use gp_pathwise::{Gp, Iterative, faer::Mat, kernels::Matern};
///
/// let x = Mat::from_fn(500, 1, |i, _| i as f64 / 100.0);
/// let y: Vec<f64> = x.col(0).iter().map(|x| x.sin()).collect();
/// let posterior = Gp::new(Matern::new(2.5, 1.0)?).condition_iteratively(x.as_ref(), &y, 0.01, Iterative::new())?;
/// assert!(posterior.residual() < 1e-6);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct IterativePosterior<K> {
    inner: Conditioned<K>,
    residual: f64,
    iterations: usize,
}

posterior_verbs!(IterativePosterior);

impl<K> IterativePosterior<K> {
    /// `‖y − (K + Σ) w‖ / ‖y‖` for the weights of the mean, with the prior mean taken from `y`.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The iterations that the mean took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}

impl<K: Kernel> Gp<K> {
    /// As [`condition`](Self::condition), for more data than a Cholesky factor can hold. The noise must be positive.
    pub fn condition_iteratively<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
        options: Iterative,
    ) -> Result<IterativePosterior<K>, Error> {
        let observations = self.observations(x, y, noise.into())?;
        let solver = Preconditioned::new(self.kernel(), x, positive_noise(&observations)?, options)?;
        let (residuals, noise) = (observations.residuals, observations.noise);
        let Solved { solution, residual, iterations, .. } =
            solver.solve(self.kernel(), x, &noise, routines::column(&residuals))?;
        let (weights, solver) = (solution.col_as_slice(0).to_vec(), Solver::Iterative(solver));
        let inner = Conditioned {
            gp: self.clone(),
            centers: x.to_owned(),
            residuals,
            noise,
            spread: None,
            solver,
            weights,
        };
        Ok(IterativePosterior { inner, residual, iterations })
    }
}

/// With `K ≈ C Cᵀ`, Woodbury's identity gives `(C Cᵀ + Σ)⁻¹ = Σ⁻¹ − B (I + Cᵀ B)⁻¹ Bᵀ` for `B = Σ⁻¹ C`.
#[derive(Clone, Debug)]
pub(super) struct Preconditioned {
    solver: ConjugateGradients,
    scaled: Mat<f64>,
    core: IncrementalCholesky,
}

impl Preconditioned {
    fn new(
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        noise: &[f64],
        options: Iterative,
    ) -> Result<Self, Error> {
        let low_rank = pivoted(kernel, x, options.rank)?;
        let (factor, rank) = (low_rank.factor(), low_rank.pivots().len());
        let (scaled, mut core) =
            (Mat::from_fn(noise.len(), rank, |i, j| factor[(i, j)] / noise[i]), Mat::identity(rank, rank));
        routines::add_lower(core.as_mut(), factor.transpose(), scaled.transpose(), 1.0);
        Ok(Self { solver: options.solver, scaled, core: IncrementalCholesky::from_matrix(core.as_ref())? })
    }

    pub(super) fn solve(
        &self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        noise: &[f64],
        b: MatRef<'_, f64>,
    ) -> Result<Solved, Error> {
        let apply = |v: MatRef<'_, f64>| {
            let sums = tiles::kernel_sums(kernel, x, x, v)?;
            Ok(Mat::from_fn(v.nrows(), v.ncols(), |i, j| sums[(i, j)] + noise[i] * v[(i, j)]))
        };
        let precondition = |v: MatRef<'_, f64>| {
            let inner = self.core.solve(routines::times(self.scaled.transpose(), v).as_ref())?;
            let mut out = Mat::from_fn(v.nrows(), v.ncols(), |i, j| v[(i, j)] / noise[i]);
            routines::add_product(out.as_mut(), self.scaled.as_ref(), inner.as_ref(), -1.0);
            Ok(out)
        };
        self.solver.solve(b, apply, precondition)
    }
}
