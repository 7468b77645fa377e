//! The methods of [`PosteriorProcess`] on each posterior itself, so that they need no import.

use dpp_kernels::Kernel;
use faer::{Mat, MatRef};
use rand::Rng;

use super::exact::Posterior;
use super::iterative::IterativePosterior;
use super::process::PosteriorProcess;
use super::sparse::SparsePosterior;
use crate::{Basis, Error, Features, Gp, Noise, Paths};

impl<K: Kernel> Posterior<K> {
    /// The prior.
    pub fn prior(&self) -> &Gp<K> {
        PosteriorProcess::prior(self)
    }

    /// The mean at each row of `x`.
    pub fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::mean(self, x)
    }

    /// Returns the mean at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        PosteriorProcess::mean_and_gradient(self, point, gradient)
    }

    /// The variance of the latent function at each row of `x`.
    pub fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::variance(self, x)
    }

    /// Returns that variance at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn variance_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        PosteriorProcess::variance_and_gradient(self, point, gradient)
    }

    /// The variance at each row of `x` among paths that share this basis, to compare with the exact one.
    pub fn path_variance(&self, basis: &Basis, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::path_variance(self, basis, x)
    }

    /// The covariance of the latent function between the rows of `x`.
    pub fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        PosteriorProcess::covariance(self, x)
    }

    /// The variance of new observations with this noise, at each row of `x`.
    pub fn noisy_variance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Vec<f64>, Error> {
        PosteriorProcess::noisy_variance(self, x, noise.into())
    }

    /// The covariance of new observations with this noise, between the rows of `x`.
    pub fn noisy_covariance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Mat<f64>, Error> {
        PosteriorProcess::noisy_covariance(self, x, noise.into())
    }

    /// Draws `count` functions by Matheron's rule. Approximate: [`Paths`] says how.
    pub fn sample_paths<R: Rng + ?Sized>(
        &self,
        count: usize,
        features: Features,
        mut rng: &mut R,
    ) -> Result<Paths<K>, Error> {
        PosteriorProcess::sample_paths(self, count, features, &mut rng)
    }

    /// Draws the latent values at the rows of `x`, as points × draws. Exact, and cubic in the number of points.
    pub fn sample_at<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        count: usize,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        PosteriorProcess::sample_at(self, x, count, &mut rng)
    }
}

impl<K: Kernel> IterativePosterior<K> {
    /// The prior.
    pub fn prior(&self) -> &Gp<K> {
        PosteriorProcess::prior(self)
    }

    /// The mean at each row of `x`.
    pub fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::mean(self, x)
    }

    /// Returns the mean at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        PosteriorProcess::mean_and_gradient(self, point, gradient)
    }

    /// The variance of the latent function at each row of `x`.
    pub fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::variance(self, x)
    }

    /// Returns that variance at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn variance_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        PosteriorProcess::variance_and_gradient(self, point, gradient)
    }

    /// The variance at each row of `x` among paths that share this basis, to compare with the exact one.
    pub fn path_variance(&self, basis: &Basis, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::path_variance(self, basis, x)
    }

    /// The covariance of the latent function between the rows of `x`.
    pub fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        PosteriorProcess::covariance(self, x)
    }

    /// The variance of new observations with this noise, at each row of `x`.
    pub fn noisy_variance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Vec<f64>, Error> {
        PosteriorProcess::noisy_variance(self, x, noise.into())
    }

    /// The covariance of new observations with this noise, between the rows of `x`.
    pub fn noisy_covariance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Mat<f64>, Error> {
        PosteriorProcess::noisy_covariance(self, x, noise.into())
    }

    /// Draws `count` functions by Matheron's rule. Approximate: [`Paths`] says how.
    pub fn sample_paths<R: Rng + ?Sized>(
        &self,
        count: usize,
        features: Features,
        mut rng: &mut R,
    ) -> Result<Paths<K>, Error> {
        PosteriorProcess::sample_paths(self, count, features, &mut rng)
    }

    /// Draws the latent values at the rows of `x`, as points × draws. Exact, and cubic in the number of points.
    pub fn sample_at<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        count: usize,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        PosteriorProcess::sample_at(self, x, count, &mut rng)
    }
}

impl<K: Kernel> SparsePosterior<K> {
    /// The prior.
    pub fn prior(&self) -> &Gp<K> {
        PosteriorProcess::prior(self)
    }

    /// The mean at each row of `x`.
    pub fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::mean(self, x)
    }

    /// Returns the mean at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        PosteriorProcess::mean_and_gradient(self, point, gradient)
    }

    /// The variance of the latent function at each row of `x`.
    pub fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::variance(self, x)
    }

    /// Returns that variance at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn variance_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        PosteriorProcess::variance_and_gradient(self, point, gradient)
    }

    /// The variance at each row of `x` among paths that share this basis, to compare with the exact one.
    pub fn path_variance(&self, basis: &Basis, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        PosteriorProcess::path_variance(self, basis, x)
    }

    /// The covariance of the latent function between the rows of `x`.
    pub fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        PosteriorProcess::covariance(self, x)
    }

    /// The variance of new observations with this noise, at each row of `x`.
    pub fn noisy_variance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Vec<f64>, Error> {
        PosteriorProcess::noisy_variance(self, x, noise.into())
    }

    /// The covariance of new observations with this noise, between the rows of `x`.
    pub fn noisy_covariance<'a>(
        &self,
        x: MatRef<'_, f64>,
        noise: impl Into<Noise<'a>>,
    ) -> Result<Mat<f64>, Error> {
        PosteriorProcess::noisy_covariance(self, x, noise.into())
    }

    /// Draws `count` functions by Matheron's rule. Approximate: [`Paths`] says how.
    pub fn sample_paths<R: Rng + ?Sized>(
        &self,
        count: usize,
        features: Features,
        mut rng: &mut R,
    ) -> Result<Paths<K>, Error> {
        PosteriorProcess::sample_paths(self, count, features, &mut rng)
    }

    /// Draws the latent values at the rows of `x`, as points × draws. Exact, and cubic in the number of points.
    pub fn sample_at<R: Rng + ?Sized>(
        &self,
        x: MatRef<'_, f64>,
        count: usize,
        mut rng: &mut R,
    ) -> Result<Mat<f64>, Error> {
        PosteriorProcess::sample_at(self, x, count, &mut rng)
    }
}
