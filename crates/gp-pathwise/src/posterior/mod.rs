//! What all posteriors share: each is the prior given values at some centres, known up to a Gaussian error.

pub(crate) mod exact;
pub(crate) mod iterative;
mod matheron;
mod preconditioned;
pub(crate) mod sparse;

use dpp_kernels::Kernel;
use dpp_kernels::internal::check_points;
use dpp_linalg::{IncrementalCholesky, PivotedCholesky, check, parallel, routines};
use faer::{Mat, MatRef};
use rand::Rng;

use self::preconditioned::{Preconditioned, System};
use crate::gp::normals;
use crate::{Error, Gp, tiles};

#[derive(Clone, Debug)]
pub(crate) struct Conditioned<K> {
    gp: Gp<K>,
    centers: Mat<f64>,
    /// The values at the centres, or their mean, less the prior mean.
    residuals: Vec<f64>,
    /// The diagonal of `Σ`.
    noise: Vec<f64>,
    /// For uncertain inducing values, a factor of their covariance, whitened by the factor of `K`.
    spread: Option<Mat<f64>>,
    solver: Solver,
    /// `(K + Σ)⁻¹ residuals`.
    weights: Vec<f64>,
}

/// Applies `(K + Σ)⁻¹`.
#[derive(Clone, Debug)]
enum Solver {
    Cholesky(IncrementalCholesky),
    Iterative(Preconditioned),
}

impl<K: Kernel> Conditioned<K> {
    pub(crate) fn prior(gp: &Gp<K>, dim: usize) -> Result<Self, Error> {
        Self::factored(gp, Mat::zeros(0, dim), Vec::new(), Vec::new(), IncrementalCholesky::new())
    }

    fn factored(
        gp: &Gp<K>,
        centers: Mat<f64>,
        residuals: Vec<f64>,
        noise: Vec<f64>,
        chol: IncrementalCholesky,
    ) -> Result<Self, Error> {
        let mut weights = residuals.clone();
        chol.solve_in_place(&mut weights)?;
        Ok(Self {
            gp: gp.clone(),
            centers,
            residuals,
            noise,
            spread: None,
            solver: Solver::Cholesky(chol),
            weights,
        })
    }

    /// `(K + Σ)⁻¹ b`, and the relative residual if it was found by iteration.
    fn solve(&self, b: MatRef<'_, f64>) -> Result<(Mat<f64>, Option<f64>), Error> {
        match &self.solver {
            Solver::Cholesky(chol) => Ok((chol.solve(b)?, None)),
            Solver::Iterative(solver) => {
                let solved = solver.solve(self.system(), b)?;
                Ok((solved.values, Some(solved.residual)))
            }
        }
    }

    fn system(&self) -> System<'_> {
        System { kernel: self.gp.kernel(), x: self.centers.as_ref(), noise: &self.noise }
    }

    fn check(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        check::matches("the dimension of the points", self.centers.ncols(), x.ncols())?;
        Ok(check_points(self.gp.kernel(), x)?)
    }

    fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        let mut mean = self.gp.mean.at(x)?;
        let update =
            tiles::kernel_sums(self.gp.kernel(), x, self.centers.as_ref(), routines::column(&self.weights))?;
        routines::axpy(&mut mean, 1.0, update.col_as_slice(0));
        check::slice_in_range("the mean", &mean)?;
        Ok(mean)
    }

    fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.check(routines::column(point).transpose())?;
        crate::paths::with_gradient(point, gradient, |gradient| {
            Ok(self.gp.mean.add_gradient(point, gradient)?
                + self.gp.kernel.add_gradient(point, self.centers.as_ref(), &self.weights, gradient)?)
        })
    }

    /// Passes each `(A, B, sign)` such that the covariance is the prior's plus the sum of `sign · AᵀB`.
    fn corrections(
        &self,
        x: MatRef<'_, f64>,
        mut add: impl FnMut(&Mat<f64>, &Mat<f64>, f64),
    ) -> Result<(), Error> {
        let cross = self.gp.kernel.matrix(self.centers.as_ref(), x)?;
        let chol = match &self.solver {
            Solver::Cholesky(chol) => chol,
            Solver::Iterative(solver) => {
                let variances = self.gp.kernel.diagonal(x)?;
                let (solved, corrected) = solver.explain(self.system(), cross.as_ref(), &variances)?;
                add(&solved, &corrected, -1.0);
                return Ok(());
            }
        };

        let whitened = chol.whiten(cross.as_ref())?;
        add(&whitened, &whitened, -1.0);
        if let Some(spread) = &self.spread {
            let regained = routines::times(spread.transpose(), whitened.as_ref());
            add(&regained, &regained, 1.0);
        }
        Ok(())
    }

    fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        let mut variances = self.gp.kernel.diagonal(x)?;
        for band in parallel::ranges(x.nrows(), 256) {
            self.corrections(x.subrows(band.start, band.len()), |a, b, sign| {
                (0..band.len()).for_each(|j| {
                    variances[band.start + j] += sign * routines::dot(a.col_as_slice(j), b.col_as_slice(j))
                });
            })?;
        }
        check::slice_in_range("the variance", &variances)?;
        Ok(variances.iter().map(|variance| variance.max(0.0)).collect())
    }

    fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.check(x)?;
        let mut covariance = self.gp.kernel.gram(x)?;
        self.corrections(x, |a, b, sign| {
            routines::add_lower(covariance.as_mut(), a.transpose(), b.transpose(), sign)
        })?;
        routines::mirror_lower(covariance.as_mut());
        check::in_range("the covariance", covariance.as_ref())?;
        (0..x.nrows()).for_each(|i| covariance[(i, i)] = covariance[(i, i)].max(0.0));
        Ok(covariance)
    }

    /// A singular covariance is factored with pivoting, down to the rounding error of the prior's.
    fn sample_at(&self, x: MatRef<'_, f64>, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        let (mean, covariance, n) = (self.mean(x)?, self.covariance(x)?, x.nrows());
        let factor = match IncrementalCholesky::from_matrix(covariance.as_ref()) {
            Ok(chol) => chol.factor().to_owned(),
            Err(_) => {
                let variances: Vec<f64> = (0..n).map(|i| covariance[(i, i)]).collect();
                let [prior, largest] =
                    [&self.gp.kernel.diagonal(x)?, &variances].map(|values| routines::largest(values));
                let tolerance =
                    (dpp_linalg::internal::rounding(n + self.noise.len()) * prior / largest).min(1.0);
                PivotedCholesky::from_matrix(covariance.as_ref(), n, tolerance)?.factor().to_owned()
            }
        };
        check::fits::<f64>("the draws", n, count)?;
        let mut draws = Mat::from_fn(n, count, |i, _| mean[i]);
        routines::add_product(
            draws.as_mut(),
            factor.as_ref(),
            normals(factor.ncols(), count, rng)?.as_ref(),
            1.0,
        );
        Ok(draws)
    }
}

/// The verbs of a posterior that wraps a [`Conditioned`] as `inner`.
macro_rules! posterior_verbs {
    ($name:ident) => {
        impl<K: Kernel> $name<K> {
            /// The prior.
            pub fn prior(&self) -> &Gp<K> {
                &self.inner.gp
            }

            /// The mean at each point.
            pub fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
                self.inner.mean(x)
            }

            /// Returns the mean at a point, and writes its gradient.
            pub fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
                self.inner.mean_and_gradient(point, gradient)
            }

            /// The variance of the latent function at each point.
            pub fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
                self.inner.variance(x)
            }

            /// The covariance of the latent function between the points.
            pub fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
                self.inner.covariance(x)
            }

            /// The variance of new observations with this noise.
            pub fn noisy_variance<'a>(
                &self,
                x: MatRef<'_, f64>,
                noise: impl Into<Noise<'a>>,
            ) -> Result<Vec<f64>, Error> {
                let mut variances = self.variance(x)?;
                routines::axpy(&mut variances, 1.0, &noise.into().variances(x.nrows())?);
                Ok(variances)
            }

            /// The covariance of new observations with this noise.
            pub fn noisy_covariance<'a>(
                &self,
                x: MatRef<'_, f64>,
                noise: impl Into<Noise<'a>>,
            ) -> Result<Mat<f64>, Error> {
                let mut covariance = self.covariance(x)?;
                noise
                    .into()
                    .variances(x.nrows())?
                    .iter()
                    .enumerate()
                    .for_each(|(i, variance)| covariance[(i, i)] += variance);
                Ok(covariance)
            }

            /// Draws `count` functions by Matheron's rule. Approximate: [`Paths`] says how.
            pub fn sample_paths<R: Rng + ?Sized>(
                &self,
                count: usize,
                features: Features,
                mut rng: &mut R,
            ) -> Result<Paths<K>, Error> {
                self.inner.draw_paths(&self.inner.middle(), count, &features, &mut rng)
            }

            /// Draws the latent values at fixed points, as points × draws. Exact, with no features, and cubic in
            /// the number of points.
            pub fn sample_at<R: Rng + ?Sized>(
                &self,
                x: MatRef<'_, f64>,
                count: usize,
                mut rng: &mut R,
            ) -> Result<Mat<f64>, Error> {
                self.inner.sample_at(x, count, &mut rng)
            }
        }
    };
}
use posterior_verbs;
