use std::f64::consts::TAU;

use dpp_core::float::nan_as_infinity;
use dpp_core::{vector, views};
use dpp_kernels::Kernel;
use faer::MatRef;

use super::conditioned::{Conditioned, Solver};
use super::process::{PosteriorProcess, Sealed};
use crate::observations::{Observations, differ};
use crate::{Error, Gp, Noise, jitter};

/// A Gaussian process given observations, through a Cholesky factor: `O(n³)` once, in `O(n²)` memory.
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
pub struct Posterior<K> {
    pub(crate) inner: Conditioned<K>,
    pub(crate) values: Vec<f64>,
    pub(crate) jitter: f64,
}

impl<K> Sealed<K> for Posterior<K> {
    fn conditioned(&self) -> &Conditioned<K> {
        &self.inner
    }
}

impl<K: Kernel> PosteriorProcess<K> for Posterior<K> {}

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
        let all = Observations::new(self, x, y, noise)?;
        let kept = all.distinct(x)?;
        let centers = views::select_rows(x, &kept);

        let Observations { values, residuals, noise } = all.select(&kept);
        let (chol, jitter) = jitter::factor_kernel(self.kernel(), centers.as_ref(), |i, _| noise[i])?;
        Ok(Posterior { inner: Conditioned::factored(self, centers, residuals, noise, chol)?, values, jitter })
    }
}

impl<K: Kernel> Posterior<K> {
    /// Itself, or where its jitter would show, the posterior with none.
    pub(crate) fn with_harmless_jitter(self) -> Result<Self, Error> {
        let Conditioned { gp, centers, residuals, noise, weights, .. } = &self.inner;
        let observations =
            Observations { values: self.values.clone(), residuals: residuals.clone(), noise: noise.clone() };
        if jitter::is_harmless(self.jitter, weights, &observations) {
            return Ok(self);
        }

        let chol = jitter::factor_without(gp.kernel(), centers.as_ref(), noise)?;
        let chol = chol.ok_or(Error::Unresolved { resolution: self.jitter })?;
        let Observations { values, residuals, noise } = observations;
        Ok(Self {
            inner: Conditioned::factored(gp, centers.clone(), residuals, noise, chol)?,
            values,
            jitter: 0.0,
        })
    }

    /// The points observed, as rows, less any that were dropped as repeats.
    pub fn points(&self) -> MatRef<'_, f64> {
        self.inner.centers.as_ref()
    }

    /// The value observed at each of them.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The noise variance at each of them.
    pub fn noise(&self) -> &[f64] {
        &self.inner.noise
    }

    /// The variance that was added to every observation's to make the matrix factor; usually 0.
    pub fn jitter(&self) -> f64 {
        self.jitter
    }

    /// The logarithm of the density of the values under the prior, `ln p(y)`.
    pub fn log_marginal_likelihood(&self) -> f64 {
        let Solver::Cholesky(chol) = &self.inner.solver else { unreachable!("`condition` always factors") };

        // The quadratic form is not negative, so a NaN can only be an overflow.
        let misfit = nan_as_infinity(vector::dot(&self.inner.residuals, &self.inner.weights)).abs();
        -0.5 * (misfit + chol.log_det() + self.noise().len() as f64 * TAU.ln())
    }

    /// Adds one observation, with the result that [`Gp::condition`] gives for them all. After an error the posterior
    /// is as it was.
    ///
    /// It takes `O(n²)`, and `O(n³)` on the rare occasion that the jitter has to rise.
    pub fn observe(&mut self, point: &[f64], value: f64, noise: f64) -> Result<(), Error> {
        let x = views::row(point);
        let n = self.noise().len();
        self.inner.check(x)?;
        let residual = Observations::new(self.prior(), x, &[value], noise.into())?.residuals[0];

        let repeats = |&i: &usize| noise == 0.0 && self.noise()[i] == 0.0 && self.points().row(i) == x.row(0);
        if let Some(first) = (0..n).find(repeats) {
            let largest = vector::largest(&self.inner.residuals).max(residual.abs());
            return if differ(self.inner.residuals[first], residual, largest) {
                Err(Error::Contradiction { first, second: n })
            } else {
                Ok(())
            };
        }

        let cross = self.prior().kernel.matrix(self.points(), x)?;
        let diagonal = self.prior().kernel.diagonal(x)?[0] + noise + self.jitter;
        let all = Observations {
            values: [self.values(), &[value]].concat(),
            residuals: [&self.inner.residuals[..], &[residual]].concat(),
            noise: [self.noise(), &[noise]].concat(),
        };
        let Solver::Cholesky(chol) = &mut self.inner.solver else {
            unreachable!("`condition` always factors")
        };

        let mut weights = all.residuals.clone();
        let extended =
            chol.push(cross.col_as_slice(0), diagonal).and_then(|_| chol.solve_in_place(&mut weights));
        if extended.is_err() || !jitter::is_harmless(self.jitter, &weights, &all) {
            // Jitter on this row alone would not do: it is the rows before that have come too near dependence.
            chol.truncate(n);
            let points = faer::concat![[self.points()], [x]];
            *self = self.prior().condition(points.as_ref(), &all.values, &all.noise)?;
            return Ok(());
        }

        self.inner.centers.resize_with(n + 1, point.len(), |_, j| point[j]);
        self.values = all.values;
        self.inner.noise = all.noise;
        self.inner.residuals = all.residuals;
        self.inner.weights = weights;
        Ok(())
    }
}
