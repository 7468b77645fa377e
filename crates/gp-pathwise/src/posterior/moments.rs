//! The moments of a posterior, and its joint draws at fixed points.

use std::collections::HashMap;

use dpp_core::float::rounding;
use dpp_core::monitor::Task;
use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::{IncrementalCholesky, PivotedCholesky};
use faer::{Mat, MatRef};
use rand::Rng;

use super::Posterior;
use super::solver::Solver;
use crate::gp::Mean;
use crate::gradient::with_gradient;
use crate::normals::normals;
use crate::{Error, Noise, tiles};

/// Points whose variances come from one block of kernel values.
const BAND: usize = 256;

impl<K: Kernel, S: Solver + ?Sized> Posterior<K, S> {
    /// The mean at each row of `x`.
    pub fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        let mut mean = self.gp.mean.at(x)?;
        let update = tiles::by_bands(x, self.update().cost(), 1, |_, x, out| {
            self.update().add_sums(self.gp.kernel(), x, views::column(&self.weights), out)
        })?;
        vector::axpy(&mut mean, 1.0, update.col_as_slice(0));
        check::slice_in_range("the mean", &mean)?;
        Ok(mean)
    }

    /// Returns the mean at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.check(views::row(point))?;
        with_gradient(point, gradient, |gradient| {
            Ok(self.gp.mean.add_gradient(point, gradient)?
                + self.update().add_gradient(self.gp.kernel(), point, &self.weights, gradient)?)
        })
    }

    /// The variance of the latent function at each row of `x`.
    pub fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        if let Some(local) = self.local() {
            return local.variance(self.gp.kernel(), x);
        }

        let mut variances = self.gp.kernel.diagonal(x)?;
        let task = Task::new("points", Some(x.nrows()));
        for band in parallel::ranges(x.nrows(), BAND) {
            self.solver.corrections(self.system(), x.get(band.clone(), ..), &mut |a, b, sign| {
                for j in 0..band.len() {
                    variances[band.start + j] += sign * vector::dot(a.col_as_slice(j), b.col_as_slice(j))
                }
            })?;
            task.advance(band.len());
        }
        check::slice_in_range("the variance", &variances)?;
        Ok(variances.iter().map(|variance| variance.max(0.0)).collect())
    }

    /// The covariance of the latent function between the rows of `x`.
    pub fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.check(x)?;
        let mut covariance;
        if let Some(local) = self.local() {
            covariance = local.covariance(self.gp.kernel(), x)?;
        } else {
            covariance = self.gp.kernel.gram(x)?;
            self.solver.corrections(self.system(), x, &mut |a, b, sign| {
                dense::add_lower(covariance.as_mut(), a.transpose(), b.as_ref(), sign)
            })?;
        }
        dense::mirror_lower(covariance.as_mut());
        check::in_range("the covariance", covariance.as_ref())?;
        for i in 0..x.nrows() {
            covariance[(i, i)] = covariance[(i, i)].max(0.0);
        }
        Ok(covariance)
    }

    /// The noise variance that a new observation at each row of `x` would have: that of all the observations, or after a
    /// fit of several outputs that of the row's output. Where they differ, it is [`Error::UnknownNoise`].
    pub fn noise_at(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        let output = |x: MatRef<'_, f64>, row: usize| match self.gp.mean {
            Mean::PerOutput { coordinate, .. } if coordinate < x.ncols() => {
                (x[(row, coordinate)] + 0.0).to_bits()
            }
            _ => 0,
        };

        // Inducing values have no noise of their own.
        let mut shared = HashMap::new();
        for (row, &noise) in self.noise().iter().enumerate().filter(|_| self.solver.spread().is_none()) {
            let known = shared.entry(output(self.points(), row)).or_insert(Some(noise));
            *known = known.filter(|&known| known == noise);
        }
        (0..x.nrows())
            .map(|row| shared.get(&output(x, row)).copied().flatten().ok_or(Error::UnknownNoise))
            .collect()
    }

    /// The variance of a new observation at each row of `x`, with the [noise](Self::noise_at) of those so far. After a fit,
    /// that is the fitted noise.
    pub fn predictive_variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.noisy_variance(x, &self.noise_at(x)?)
    }

    /// The variance of new observations with this noise, at each row of `x`.
    pub fn noisy_variance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Vec<f64>, Error> {
        let mut variances = self.variance(x)?;
        vector::axpy(&mut variances, 1.0, &noise.into().variances(x.nrows())?);
        Ok(variances)
    }

    /// The covariance of new observations with this noise, between the rows of `x`.
    pub fn noisy_covariance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Mat<f64>, Error> {
        let mut covariance = self.covariance(x)?;
        for (i, noise) in noise.into().variances(x.nrows())?.into_iter().enumerate() {
            covariance[(i, i)] += noise;
        }
        Ok(covariance)
    }

    /// Draws the latent values at the rows of `x`, as points × draws. Exact, and cubic in the number of points.
    pub fn sample_at<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        count: usize,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        let mean = self.mean(x)?;
        let factor = self.covariance_factor(x)?;

        check::fits::<f64>("the draws", x.nrows(), count)?;
        let mut draws = Mat::from_fn(x.nrows(), count, |i, _| mean[i]);
        dense::add_product(
            draws.as_mut(),
            factor.as_ref(),
            normals(factor.ncols(), count, &mut rng)?.as_ref(),
            1.0,
        );
        Ok(draws)
    }

    /// A singular covariance is factored with pivoting, down to the rounding error of the prior's.
    fn covariance_factor(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let covariance = self.covariance(x)?;
        if let Ok(chol) = IncrementalCholesky::from_matrix(covariance.as_ref()) {
            return Ok(chol.factor().to_owned());
        }

        let n = x.nrows();
        let variances: Vec<f64> = (0..n).map(|i| covariance[(i, i)]).collect();
        let noise = rounding(n + self.noise().len()) * vector::largest(&self.gp.kernel.diagonal(x)?);
        let tolerance = (noise / vector::largest(&variances)).min(1.0);
        Ok(PivotedCholesky::from_matrix(covariance.as_ref(), n, tolerance)?.factor().to_owned())
    }
}
