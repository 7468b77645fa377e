use std::f64::consts::TAU;

use dpp_core::float::nan_as_infinity;
use dpp_core::monitor::Task;
use dpp_core::{dense, parallel, vector};
use dpp_linalg::IncrementalCholesky;
use faer::{Mat, MatRef};

use super::solver::{Correct, Solution, Solver, System};
use crate::observations::Observations;
use crate::{Error, jitter, tiles};

/// A dense Cholesky factor of `K + Σ`: `O(n³)` once, in `O(n²)` memory.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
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

impl Exact {
    /// With the least jitter that lets it factor. If that would show in the result and `may_show` is false, with none.
    pub(super) fn new(
        System { kernel, x, noise }: System<'_>,
        observed: &Observations,
        may_show: bool,
    ) -> Result<Self, Error> {
        let (chol, jitter) = jitter::factor_kernel(kernel, x, |i, _| noise[i])?;
        let exact = Self { chol, jitter };
        if jitter == 0.0 || may_show || jitter::is_harmless(jitter, &exact.weights(observed)?, observed) {
            return Ok(exact);
        }

        drop(exact);
        let chol =
            jitter::factor_without(kernel, x, noise)?.ok_or(Error::Unresolved { resolution: jitter })?;
        Ok(Self { chol, jitter: 0.0 })
    }

    fn weights(&self, observed: &Observations) -> Result<Vec<f64>, Error> {
        let mut weights = observed.residuals.clone();
        self.chol.solve_in_place(&mut weights)?;
        Ok(weights)
    }

    /// Takes in the rows of a system beyond its own, and returns the weights of them all. With `None` it is as it was:
    /// jitter on the new rows alone would not do, since it is the earlier ones that have come too near dependence.
    pub(super) fn extend(
        &mut self,
        System { kernel, x, noise }: System<'_>,
        observed: &Observations,
    ) -> Result<Option<Vec<f64>>, Error> {
        let n = self.chol.len();
        let (old, new) = x.split_at_row(n);
        let cross = kernel.matrix(old, new)?;
        let mut block = kernel.gram(new)?;
        for (i, noise) in noise[n..].iter().enumerate() {
            block[(i, i)] = block[(i, i)] + noise + self.jitter;
        }

        let pushed = match new.nrows() {
            1 => self.chol.push(cross.col_as_slice(0), block[(0, 0)]).map(drop),
            _ => self.chol.push_block(cross.as_ref(), block.as_ref()),
        };
        let weights = pushed.ok().and_then(|()| self.weights(observed).ok());
        let weights = weights.filter(|weights| jitter::is_harmless(self.jitter, weights, observed));
        if weights.is_none() {
            self.chol.truncate(n);
        }
        Ok(weights)
    }

    pub(super) fn log_likelihood(&self, residuals: &[f64], weights: &[f64]) -> f64 {
        // The quadratic form is not negative, so a NaN can only be an overflow.
        let misfit = nan_as_infinity(vector::dot(residuals, weights)).abs();
        -0.5 * (misfit + self.chol.log_det() + weights.len() as f64 * TAU.ln())
    }

    /// The diagonal of `(K + Σ)⁻¹`: the squared lengths of the columns of `L⁻¹`.
    pub(super) fn inverse_diagonal(&self) -> Vec<f64> {
        let n = self.chol.len();
        let task = Task::new("observations", Some(n));
        let of_strip = |columns: std::ops::Range<usize>| {
            let mut inverse = Mat::<f64>::identity(n - columns.start, columns.len());
            dense::solve_lower(self.chol.factor().get(columns.start.., columns.start..), inverse.as_mut());
            task.advance(columns.len());
            Vec::from_iter((0..columns.len()).map(|j| vector::norm_squared(inverse.col_as_slice(j))))
        };
        parallel::map(parallel::worthwhile((n as f64).powi(3)), tiles::strips(n), of_strip).concat()
    }
}
