use dpp_kernels::Kernel;
use faer::{Mat, MatRef};
use rand::Rng;

use super::conditioned::Conditioned;
use crate::{Basis, Error, Features, Gp, Noise, Paths};

/// It cannot be named outside, and so seals [`PosteriorProcess`].
pub trait Sealed<K> {
    fn conditioned(&self) -> &Conditioned<K>;
}

/// A Gaussian process given data, however it was solved. Sealed.
///
/// [`Posterior`](crate::Posterior), [`IterativePosterior`](crate::IterativePosterior) and
/// [`SparsePosterior`](crate::SparsePosterior) have these methods of their own too, so the trait is needed only to write
/// code for all three. It can be a trait object.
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
pub trait PosteriorProcess<K: Kernel>: Sealed<K> + Send + Sync {
    /// The prior.
    fn prior(&self) -> &Gp<K> {
        &self.conditioned().gp
    }

    /// The mean at each row of `x`.
    fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.conditioned().mean(x)
    }

    /// Returns the mean at a point, and writes its gradient, which has an entry for each coordinate.
    fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.conditioned().mean_and_gradient(point, gradient)
    }

    /// The variance of the latent function at each row of `x`.
    fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.conditioned().variance(x)
    }

    /// Returns that variance at a point, and writes its gradient, which has an entry for each coordinate.
    fn variance_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.conditioned().variance_and_gradient(point, gradient)
    }

    /// The variance at each row of `x` among paths that share this basis, under the hybrid update. It is computed, not
    /// sampled. Its ratio to [`variance`](Self::variance) tells how honest the paths' spread is there.
    fn path_variance(&self, basis: &Basis, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.conditioned().path_variance(basis, x)
    }

    /// The covariance of the latent function between the rows of `x`.
    fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.conditioned().covariance(x)
    }

    /// The variance of new observations with this noise, at each row of `x`.
    fn noisy_variance(&self, x: MatRef<'_, f64>, noise: Noise<'_>) -> Result<Vec<f64>, Error> {
        let mut variances = self.variance(x)?;
        for (variance, noise) in variances.iter_mut().zip(noise.variances(x.nrows())?) {
            *variance += noise;
        }
        Ok(variances)
    }

    /// The covariance of new observations with this noise, between the rows of `x`.
    fn noisy_covariance(&self, x: MatRef<'_, f64>, noise: Noise<'_>) -> Result<Mat<f64>, Error> {
        let mut covariance = self.covariance(x)?;
        for (i, noise) in noise.variances(x.nrows())?.into_iter().enumerate() {
            covariance[(i, i)] += noise;
        }
        Ok(covariance)
    }

    /// Draws `count` functions by Matheron's rule. Approximate: [`Paths`] says how.
    fn sample_paths(&self, count: usize, features: Features, rng: &mut dyn Rng) -> Result<Paths<K>, Error> {
        let conditioned = self.conditioned();
        conditioned.draw_paths(&conditioned.middle(), count, &features, rng)
    }

    /// Draws the latent values at the rows of `x`, as points × draws. Exact, and cubic in the number of points.
    fn sample_at(&self, x: MatRef<'_, f64>, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        self.conditioned().sample_at(x, count, rng)
    }
}
