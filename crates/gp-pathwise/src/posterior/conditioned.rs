//! The moments and joint draws that all posteriors share.

use dpp_core::float::rounding;
use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_kernels::arguments::check_points;
use dpp_linalg::{IncrementalCholesky, PivotedCholesky};
use faer::{Mat, MatRef};
use rand::Rng;

use super::preconditioned::{Preconditioned, System};
use crate::gradient::with_gradient;
use crate::normals::normals;
use crate::{Error, Gp, tiles};

/// Points whose variances come from one block of kernel values.
const BAND: usize = 256;

/// It is `pub` only for the trait that seals [`PosteriorProcess`](crate::PosteriorProcess).
#[derive(Clone, Debug)]
pub struct Conditioned<K> {
    pub(crate) gp: Gp<K>,
    pub(crate) centers: Mat<f64>,
    /// The values at the centres, or their mean, less the prior mean.
    pub(crate) residuals: Vec<f64>,
    /// The diagonal of `Σ`.
    pub(crate) noise: Vec<f64>,
    /// For uncertain inducing values, a factor of their covariance, whitened by the factor of `K`.
    pub(crate) spread: Option<Mat<f64>>,
    pub(crate) solver: Solver,
    /// `(K + Σ)⁻¹ residuals`.
    pub(crate) weights: Vec<f64>,
}

/// Applies `(K + Σ)⁻¹`.
#[derive(Clone, Debug)]
pub(crate) enum Solver {
    Cholesky(IncrementalCholesky),
    Iterative(Preconditioned),
}

impl<K: Kernel> Conditioned<K> {
    pub(super) fn prior(gp: &Gp<K>, dim: usize) -> Result<Self, Error> {
        Self::factored(gp, Mat::zeros(0, dim), Vec::new(), Vec::new(), IncrementalCholesky::new())
    }

    pub(crate) fn factored(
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
    pub(super) fn solve(&self, b: MatRef<'_, f64>) -> Result<(Mat<f64>, Option<f64>), Error> {
        match &self.solver {
            Solver::Cholesky(chol) => Ok((chol.solve(b)?, None)),
            Solver::Iterative(solver) => {
                let solved = solver.solve(self.system(), b)?;
                Ok((solved.values, Some(solved.residual)))
            }
        }
    }

    pub(super) fn system(&self) -> System<'_> {
        System { kernel: self.gp.kernel(), x: self.centers.as_ref(), noise: &self.noise }
    }

    pub(super) fn check(&self, x: MatRef<'_, f64>) -> Result<(), Error> {
        check::matches("the dimension of the points", self.centers.ncols(), x.ncols())?;
        Ok(check_points(self.gp.kernel(), x)?)
    }

    pub(super) fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        let mut mean = self.gp.mean.at(x)?;
        let update =
            tiles::kernel_sums(self.gp.kernel(), x, self.centers.as_ref(), views::column(&self.weights))?;
        vector::axpy(&mut mean, 1.0, update.col_as_slice(0));
        check::slice_in_range("the mean", &mean)?;
        Ok(mean)
    }

    pub(super) fn mean_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.check(views::row(point))?;
        with_gradient(point, gradient, |gradient| {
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
            let regained = dense::times(spread.transpose(), whitened.as_ref());
            add(&regained, &regained, 1.0);
        }
        Ok(())
    }

    pub(super) fn variance(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        let mut variances = self.gp.kernel.diagonal(x)?;
        for band in parallel::ranges(x.nrows(), BAND) {
            self.corrections(x.subrows(band.start, band.len()), |a, b, sign| {
                for j in 0..band.len() {
                    variances[band.start + j] += sign * vector::dot(a.col_as_slice(j), b.col_as_slice(j))
                }
            })?;
        }
        check::slice_in_range("the variance", &variances)?;
        Ok(variances.iter().map(|variance| variance.max(0.0)).collect())
    }

    pub(super) fn covariance(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        self.check(x)?;
        let mut covariance = self.gp.kernel.gram(x)?;
        self.corrections(x, |a, b, sign| {
            dense::add_lower(covariance.as_mut(), a.transpose(), b.as_ref(), sign)
        })?;
        dense::mirror_lower(covariance.as_mut());
        check::in_range("the covariance", covariance.as_ref())?;
        for i in 0..x.nrows() {
            covariance[(i, i)] = covariance[(i, i)].max(0.0);
        }
        Ok(covariance)
    }

    pub(super) fn sample_at(
        &self,
        x: MatRef<'_, f64>,
        count: usize,
        rng: &mut dyn Rng,
    ) -> Result<Mat<f64>, Error> {
        let mean = self.mean(x)?;
        let factor = self.covariance_factor(x)?;

        check::fits::<f64>("the draws", x.nrows(), count)?;
        let mut draws = Mat::from_fn(x.nrows(), count, |i, _| mean[i]);
        dense::add_product(
            draws.as_mut(),
            factor.as_ref(),
            normals(factor.ncols(), count, rng)?.as_ref(),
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
        let noise = rounding(n + self.noise.len()) * vector::largest(&self.gp.kernel.diagonal(x)?);
        let tolerance = (noise / vector::largest(&variances)).min(1.0);
        Ok(PivotedCholesky::from_matrix(covariance.as_ref(), n, tolerance)?.factor().to_owned())
    }
}
