use dpp_core::views;
use dpp_kernels::Kernel;
use dpp_linalg::ConjugateGradients;
use faer::{Mat, MatRef};

use super::Posterior;
use super::preconditioned::{Refinement, Solved};
use super::solver::{Correct, Solution, Solver, System};
use crate::observations::Observations;
use crate::{Error, Gp, Noise};

/// The settings of [`Gp::condition_iteratively`].
#[derive(Clone, Copy, Debug)]
pub struct Iterative {
    pub(crate) solver: ConjugateGradients,
    pub(crate) rank: Option<usize>,
}

impl Default for Iterative {
    fn default() -> Self {
        Self::new()
    }
}

impl Iterative {
    /// A relative residual of `10⁻⁶` within 1,000 iterations. The preconditioner has rank 256, which doubles, up to
    /// 1 GiB of memory, while a trial solve needs more than 100 iterations.
    pub fn new() -> Self {
        Self { solver: ConjugateGradients::new(), rank: None }
    }

    /// Sets the relative residual to reach.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { solver: self.solver.with_tolerance(tolerance), ..self }
    }

    /// Sets the budget of each solve.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Self { solver: self.solver.with_max_iterations(max_iterations), ..self }
    }

    /// Fixes the rank of the preconditioner, a randomly pivoted Cholesky factor. More takes fewer iterations and more memory.
    pub fn with_preconditioner_rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// The relative residual to reach.
    pub fn tolerance(&self) -> f64 {
        self.solver.tolerance()
    }

    /// The budget of each solve.
    pub fn max_iterations(&self) -> usize {
        self.solver.max_iterations()
    }

    /// The rank of the preconditioner, if it was fixed.
    pub fn preconditioner_rank(&self) -> Option<usize> {
        self.rank
    }
}

/// A Gaussian process given observations, by preconditioned conjugate gradients.
///
/// No `n × n` matrix is formed: memory is `O(n · rank)`, and an iteration evaluates the kernel `n²` times.
/// Variances and paths each run a solve of their own.
///
/// A small residual is not enough where the posterior is far narrower than the prior, so solves go on as needed. At the
/// default tolerance or below it, means and paths are within 1% of the posterior deviation at every point. A variance
/// is right to the tolerance, as a share of itself, or to the rounding error of the prior's. Where that cannot be
/// reached, the result is an error.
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
pub type IterativePosterior<K> = Posterior<K, Preconditioned>;

/// The [`Solver`] of an [`IterativePosterior`].
#[derive(Clone, Debug)]
pub struct Preconditioned {
    pub(crate) refinement: Refinement,
    /// How the solve for the mean went.
    pub(crate) residual: f64,
    pub(crate) iterations: usize,
}

impl Solver for Preconditioned {
    fn solve(&self, system: System<'_>, b: MatRef<'_, f64>) -> Result<Solution, Error> {
        let Solved { values, residual, .. } = self.refinement.solve(system, b)?;
        Ok(Solution { values, residual: Some(residual) })
    }

    fn gains(&self, system: System<'_>, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.refinement.explain(system, x).map(|(gains, _)| gains)
    }

    fn corrections(&self, system: System<'_>, x: MatRef<'_, f64>, add: Correct<'_>) -> Result<(), Error> {
        let (gains, corrected) = self.refinement.explain(system, x)?;
        add(&gains, &corrected, -1.0);
        Ok(())
    }
}

impl<K> IterativePosterior<K> {
    /// The settings of its solves.
    pub fn options(&self) -> Iterative {
        Iterative { solver: self.solver.refinement.solver, rank: self.solver.refinement.rank }
    }

    /// The relative residual `‖y − (K + Σ) w‖ / ‖y‖` for the weights of the mean, with the prior mean taken from `y`.
    pub fn residual(&self) -> f64 {
        self.solver.residual
    }

    /// The iterations that the mean took.
    pub fn iterations(&self) -> usize {
        self.solver.iterations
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
        let observed = Observations::new(self, x, y, noise.into())?;
        observed.check_noisy()?;

        let system = System { kernel: self.kernel(), x, noise: &observed.noise };
        let refinement = Refinement::new(options.solver, options.rank);
        let Solved { values, residual, iterations } =
            refinement.solve(system, views::column(&observed.residuals))?;

        let weights = values.col_as_slice(0).to_vec();
        let solver = Preconditioned { refinement, residual, iterations };
        Ok(Posterior { gp: self.clone(), centers: x.to_owned(), observed, weights, solver })
    }
}
