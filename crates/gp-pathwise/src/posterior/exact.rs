use std::f64::consts::TAU;

use dpp_core::float::nan_as_infinity;
use dpp_core::{vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatRef};

use super::Posterior;
use super::solver::{Correct, Solution, Solver, System};
use crate::observations::{Observations, differ};
use crate::{Error, Gp, Noise, jitter};

/// The [`Solver`] of [`Gp::condition`], a Cholesky factor: `O(n³)` once, in `O(n²)` memory.
#[derive(Clone, Debug)]
pub struct Exact {
    pub(crate) chol: IncrementalCholesky,
    pub(crate) jitter: f64,
}

impl Solver for Exact {
    fn solve(&self, _: System<'_>, b: MatRef<'_, f64>) -> Result<Solution, Error> {
        if b.ncols() != 1 {
            return Ok(Solution { values: self.chol.solve(b)?, residual: None });
        }
        // One column takes the sweeps that `observe` uses, so a posterior has the same bits after loading.
        let mut values = b.to_owned();
        self.chol.solve_in_place(values.col_as_slice_mut(0))?;
        Ok(Solution { values, residual: None })
    }

    fn corrections(&self, system: System<'_>, x: MatRef<'_, f64>, add: Correct<'_>) -> Result<(), Error> {
        let whitened = self.chol.whiten(system.cross(x)?.as_ref())?;
        add(&whitened, &whitened, -1.0);
        Ok(())
    }
}

impl<K: Kernel> Gp<K> {
    /// The process given the values `y` at the rows of `x`, with this noise variance.
    ///
    /// A noise-free observation that repeats another is dropped, and one that differs from it is
    /// [`Error::Contradiction`]. A matrix that is singular to rounding gets
    /// the least jitter that helps, which [`Posterior::jitter`] reports. If that would show in the result, it is
    /// [`Error::Unresolved`].
    pub fn condition<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
    ) -> Result<Posterior<K>, Error> {
        self.condition_with_jitter(x, y, noise.into())?.with_harmless_jitter()
    }

    /// With whatever jitter the factor needs.
    pub(crate) fn condition_with_jitter(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: Noise<'_>,
    ) -> Result<Posterior<K>, Error> {
        self.condition_with(x, y, noise, |System { kernel, x, noise }| {
            let (chol, jitter) = jitter::factor_kernel(kernel, x, |i, _| noise[i])?;
            Ok(Exact { chol, jitter })
        })
    }
}

impl<K: Kernel> Posterior<K> {
    /// The prior itself, on points of this dimension.
    pub(super) fn of_no_data(gp: &Gp<K>, dim: usize) -> Result<Self, Error> {
        let solver = Exact { chol: IncrementalCholesky::new(), jitter: 0.0 };
        Self::solved(gp, Mat::zeros(0, dim), Observations::default(), solver)
    }

    /// Itself, or where its jitter would show, the posterior with none.
    pub(crate) fn with_harmless_jitter(self) -> Result<Self, Error> {
        if jitter::is_harmless(self.jitter(), &self.weights, &self.observed) {
            return Ok(self);
        }

        let chol = jitter::factor_without(self.gp.kernel(), self.points(), self.noise())?;
        let chol = chol.ok_or(Error::Unresolved { resolution: self.jitter() })?;
        Self::solved(&self.gp, self.centers, self.observed, Exact { chol, jitter: 0.0 })
    }

    /// The variance that was added to every observation's to make the matrix factor; usually 0.
    pub fn jitter(&self) -> f64 {
        self.solver.jitter
    }

    /// The logarithm of the density of the values under the prior, `ln p(y)`.
    pub fn log_marginal_likelihood(&self) -> f64 {
        // The quadratic form is not negative, so a NaN can only be an overflow.
        let misfit = nan_as_infinity(vector::dot(&self.observed.residuals, &self.weights)).abs();
        -0.5 * (misfit + self.solver.chol.log_det() + self.noise().len() as f64 * TAU.ln())
    }

    /// Adds one observation, with the result that [`Gp::condition`] gives for them all. After an error the posterior
    /// is as it was.
    ///
    /// It takes `O(n²)`, and `O(n³)` on the rare occasion that the jitter has to rise.
    pub fn observe(&mut self, point: &[f64], value: f64, noise: f64) -> Result<(), Error> {
        let x = views::row(point);
        let n = self.noise().len();
        self.check(x)?;
        let residual = Observations::new(self.prior(), x, &[value], noise.into())?.residuals[0];

        let repeats = |&i: &usize| noise == 0.0 && self.noise()[i] == 0.0 && self.points().row(i) == x.row(0);
        if let Some(first) = (0..n).find(repeats) {
            let largest = vector::largest(&self.observed.residuals).max(residual.abs());
            return if differ(self.observed.residuals[first], residual, largest) {
                Err(Error::Contradiction { first, second: n })
            } else {
                Ok(())
            };
        }

        let cross = self.prior().kernel.matrix(self.points(), x)?;
        let diagonal = self.prior().kernel.diagonal(x)?[0] + noise + self.jitter();
        let all = Observations {
            values: [self.values(), &[value]].concat(),
            residuals: [&self.observed.residuals[..], &[residual]].concat(),
            noise: [self.noise(), &[noise]].concat(),
        };
        let Exact { chol, jitter } = &mut self.solver;

        let mut weights = all.residuals.clone();
        let extended =
            chol.push(cross.col_as_slice(0), diagonal).and_then(|_| chol.solve_in_place(&mut weights));
        if extended.is_err() || !jitter::is_harmless(*jitter, &weights, &all) {
            // Jitter on this row alone would not do: it is the rows before that have come too near dependence.
            chol.truncate(n);
            let points = faer::concat![[self.points()], [x]];
            *self = self.prior().condition(points.as_ref(), &all.values, &all.noise)?;
            return Ok(());
        }

        self.centers.resize_with(n + 1, point.len(), |_, j| point[j]);
        self.observed = all;
        self.weights = weights;
        Ok(())
    }
}
