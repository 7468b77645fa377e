//! The moments of a posterior, and its joint draws at fixed points.

use dpp_core::float::rounding;
use dpp_core::monitor::Task;
use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::{IncrementalCholesky, PivotedCholesky};
use faer::{Mat, MatRef};
use rand::Rng;

use super::Posterior;
use super::solver::Solver;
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
        let update =
            tiles::kernel_sums(self.gp.kernel(), x, self.centers.as_ref(), views::column(&self.weights))?;
        vector::axpy(&mut mean, 1.0, update.col_as_slice(0));
        check::slice_in_range("the mean", &mean)?;
        Ok(mean)
    }

    /// Returns the mean at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.check(views::row(point))?;
        with_gradient(point, gradient, |gradient| {
            Ok(self.gp.mean.add_gradient(point, gradient)?
                + self.gp.kernel.add_gradient(point, self.centers.as_ref(), &self.weights, gradient)?)
        })
    }

    /// The variance of the latent function at each row of `x`.
    pub fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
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
        let mut covariance = self.gp.kernel.gram(x)?;
        self.solver.corrections(self.system(), x, &mut |a, b, sign| {
            dense::add_lower(covariance.as_mut(), a.transpose(), b.as_ref(), sign)
        })?;
        dense::mirror_lower(covariance.as_mut());
        check::in_range("the covariance", covariance.as_ref())?;
        for i in 0..x.nrows() {
            covariance[(i, i)] = covariance[(i, i)].max(0.0);
        }
        Ok(covariance)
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
