//! Solves with `A = K + Σ` by conjugate gradients, as far as the use of the solution demands.

use std::sync::OnceLock;

use dpp_core::simd::column_slice;
use dpp_core::{dense, streams, vector};
use dpp_linalg::{ConjugateGradients, IncrementalCholesky};
use faer::{Mat, MatRef};

use super::solver::System;
use crate::Error;
use crate::low_rank::nystrom;
use crate::normals::normals;

/// The rank at which a preconditioner starts, which takes less time than a few iterations.
const FIRST_RANK: usize = 256;
/// The most entries of a preconditioner that chooses its own rank: two arrays of them take 1 GiB.
const MOST_ENTRIES: usize = 1 << 26;
/// While no point has more than this many times its noise left unexplained, conjugate gradients are quick.
const EASY: f64 = 100.0;
/// Otherwise its rank is enough if a trial solve ends within this many iterations.
const TRIAL_ITERATIONS: usize = 100;
/// The error allowed in a mean or a path, in posterior deviations, at a tolerance of [`USUAL_TOLERANCE`] or below.
const DEVIATIONS: f64 = 0.01;
const USUAL_TOLERANCE: f64 = 1e-6;
/// The most times that a solution is corrected from its residual.
const REFINEMENTS: usize = 4;
/// A correction aims at this share of the error allowed, so that one is usually enough.
const AIM: f64 = 0.1;

pub(super) struct Solved {
    pub(super) values: Mat<f64>,
    /// The largest `‖b − A x‖ / ‖b‖` over the columns.
    pub(super) residual: f64,
    pub(super) iterations: usize,
}

/// With `K ≈ C Cᵀ`, Woodbury's identity gives `(C Cᵀ + Σ)⁻¹ = Σ⁻¹ − B (I + Cᵀ B)⁻¹ Bᵀ` for `B = Σ⁻¹ C`.
#[derive(Clone, Debug)]
struct Preconditioner {
    scaled: Mat<f64>,
    core: IncrementalCholesky,
}

impl Preconditioner {
    /// Takes the rank of `C`, or finds one at which a solve is quick.
    fn new(system: System<'_>, rank: Option<usize>) -> Result<Self, Error> {
        let n = system.noise.len();
        let most = rank.unwrap_or((MOST_ENTRIES / n.max(1)).max(FIRST_RANK));
        let mut rank = rank.unwrap_or(FIRST_RANK);
        loop {
            let (factor, residuals) = nystrom(system.kernel, system.x, rank)?;
            let built = Self::of_factor(factor.as_ref(), system.noise)?;

            let is_last = rank >= most || factor.ncols() < rank;
            let is_easy = residuals.iter().zip(system.noise).all(|(left, noise)| *left <= EASY * noise);
            if is_last || is_easy || built.passes_trial(system)? {
                return Ok(built);
            }
            rank = (2 * rank).min(most);
        }
    }

    fn of_factor(factor: MatRef<'_, f64>, noise: &[f64]) -> Result<Self, Error> {
        let scaled = Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| factor[(i, j)] / noise[i]);
        let mut core = Mat::identity(factor.ncols(), factor.ncols());
        dense::add_lower(core.as_mut(), factor.transpose(), scaled.as_ref(), 1.0);

        // Leading columns of `C` are an approximation too, so any that cannot be told apart are left out.
        let core = IncrementalCholesky::from_leading_rows(core.as_ref(), 0.0)?;
        Ok(Self { scaled: scaled.subcols(0, core.len()).to_owned(), core })
    }

    /// Tries random values, since the data may be easier than the right-hand sides of variances and paths.
    fn passes_trial(&self, system: System<'_>) -> Result<bool, Error> {
        let values = normals(system.noise.len(), 1, &mut streams::stream(0, 0))?;
        let trial = ConjugateGradients::new().with_max_iterations(TRIAL_ITERATIONS);
        match self.iterate(system, trial, values.as_ref()) {
            Err(Error::Linalg(dpp_linalg::Error::NoConvergence { .. })) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    fn iterate(
        &self,
        system: System<'_>,
        solver: ConjugateGradients,
        b: MatRef<'_, f64>,
    ) -> Result<Solved, Error> {
        let precondition = |v: MatRef<'_, f64>| {
            let inner = self.core.solve(dense::times(self.scaled.transpose(), v).as_ref())?;
            let mut out = Mat::from_fn(v.nrows(), v.ncols(), |i, j| v[(i, j)] / system.noise[i]);
            dense::add_product(out.as_mut(), self.scaled.as_ref(), inner.as_ref(), -1.0);
            Ok(out)
        };
        let solved = solver.solve(b, |v| system.times(v), precondition)?;
        Ok(Solved { values: solved.solution, residual: solved.residual, iterations: solved.iterations })
    }
}

/// The settings of the solves, and the preconditioner that the first one builds.
#[derive(Clone, Debug)]
pub(crate) struct Refinement {
    pub(super) solver: ConjugateGradients,
    pub(super) rank: Option<usize>,
    preconditioner: OnceLock<Preconditioner>,
}

impl Refinement {
    pub(crate) fn new(solver: ConjugateGradients, rank: Option<usize>) -> Self {
        Self { solver, rank, preconditioner: OnceLock::new() }
    }

    fn iterate(
        &self,
        system: System<'_>,
        solver: ConjugateGradients,
        b: MatRef<'_, f64>,
    ) -> Result<Solved, Error> {
        if let Some(known) = self.preconditioner.get() {
            return known.iterate(system, solver, b);
        }
        // This work uses threads, so it is not done under the lock.
        let built = Preconditioner::new(system, self.rank)?;
        self.preconditioner.get_or_init(|| built).iterate(system, solver, b)
    }

    /// `A⁻¹ b`, as the weights of a mean or of paths.
    ///
    /// A residual `r` moves their value at a point by `wᵀ r` for `w = A⁻¹ k`, and the posterior variance there is at
    /// least `wᵀ Σ w`. So they are within `‖Σ^(−½) r‖` posterior deviations everywhere.
    pub(super) fn solve(&self, system: System<'_>, b: MatRef<'_, f64>) -> Result<Solved, Error> {
        let allowed = DEVIATIONS * (self.solver.tolerance() / USUAL_TOLERANCE).max(1.0);
        let first = self.iterate(system, self.solver, b)?;

        let longest = b.col_iter().map(|b| b.norm_l2()).fold(0.0, f64::max);
        if system.noise.iter().all(|noise| first.residual * longest <= allowed * noise.sqrt()) {
            return Ok(first);
        }
        let (refined, _) = self.refine(system, b, first, |_, _, _| allowed)?;
        Ok(refined)
    }

    /// For the kernel's columns `c` at some points, `x ≈ A⁻¹ c` and `c + r` with `r = c − A x`.
    ///
    /// The variance is a small difference from the prior's, which an error of first order in `r` would swamp. But
    /// `xᵀ (c + r)` misses `cᵀ A⁻¹ c` only by `rᵀ A⁻¹ r`, which is at most `‖Σ^(−½) r‖²`.
    pub(super) fn explain(
        &self,
        system: System<'_>,
        points: MatRef<'_, f64>,
    ) -> Result<(Mat<f64>, Mat<f64>), Error> {
        let variances = system.kernel.diagonal(points)?;
        let cross = system.cross(points)?;
        let cross = cross.as_ref();
        let allowed = |j: usize, x: &[f64], r: &[f64]| {
            let left = variances[j] - vector::dot(x, column_slice(cross, j)) - vector::dot(x, r);
            (self.solver.tolerance() * left).max(f64::EPSILON * variances[j]).sqrt()
        };
        let first = self.iterate(system, self.solver, cross)?;
        let (solution, residuals) = self.refine(system, cross, first, allowed)?;
        Ok((solution.values, residuals + cross))
    }

    /// Corrects a solution until `‖Σ^(−½) r‖` is at most `allowed(j, x, r)` in each column. Returns `r` too.
    fn refine(
        &self,
        system: System<'_>,
        b: MatRef<'_, f64>,
        mut solution: Solved,
        allowed: impl Fn(usize, &[f64], &[f64]) -> f64,
    ) -> Result<(Solved, Mat<f64>), Error> {
        for refinements in 0..=REFINEMENTS {
            let residuals = b - system.times(solution.values.as_ref())?;
            let whitened =
                Mat::from_fn(b.nrows(), b.ncols(), |i, j| residuals[(i, j)] / system.noise[i].sqrt());
            let excess = |j: usize| {
                whitened.col(j).norm_l2()
                    / allowed(j, solution.values.col_as_slice(j), residuals.col_as_slice(j))
            };
            let worst = (0..b.ncols()).map(excess).fold(0.0, f64::max);

            if worst <= 1.0 {
                let share = |j: usize| residuals.col(j).norm_l2() / b.col(j).norm_l2();
                solution.residual = (0..b.ncols()).map(share).fold(0.0, f64::max);
                return Ok((solution, residuals));
            }
            if refinements < REFINEMENTS {
                let solver = self.solver.with_tolerance((AIM / worst).max(USUAL_TOLERANCE));
                let correction = self.iterate(system, solver, residuals.as_ref())?;
                solution.values += correction.values;
                solution.iterations += correction.iterations;
            }
        }
        Err(Error::NoiseTooSmall)
    }
}
