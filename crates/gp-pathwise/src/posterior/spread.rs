//! The slope of the posterior variance, and the variance that paths on a given basis have.

use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{Mat, MatRef};

use super::conditioned::{Conditioned, Solver};
use crate::gradient::with_gradient;
use crate::{Basis, Error};

/// Points, and centres, whose features are held at a time.
const BAND: usize = 512;

/// How the values at the centres enter the posterior at some points, with a column for each point.
struct Gains {
    /// `(K + Σ)⁻¹ k(X, ·)`.
    weights: Mat<f64>,
    /// The squares of a column sum to the variance that uncertain inducing values add.
    regained: Option<Mat<f64>>,
}

impl<K: Kernel> Conditioned<K> {
    fn gains(&self, x: MatRef<'_, f64>) -> Result<Gains, Error> {
        let cross = self.gp.kernel.matrix(self.centers.as_ref(), x)?;
        match &self.solver {
            Solver::Cholesky(chol) => {
                let mut weights = chol.whiten(cross.as_ref())?;
                let regained =
                    self.spread.as_ref().map(|spread| dense::times(spread.transpose(), weights.as_ref()));
                dense::solve_upper(chol.factor().transpose(), weights.as_mut());
                Ok(Gains { weights, regained })
            }
            Solver::Iterative(solver) => {
                let (weights, _) =
                    solver.explain(self.system(), cross.as_ref(), &self.gp.kernel.diagonal(x)?)?;
                Ok(Gains { weights, regained: None })
            }
        }
    }

    /// The variance is `k(x, x) − cᵀ M c` for `c = k(X, x)` and a symmetric `M`. So its gradient is twice that of
    /// `k(·, x) − k(·, X) M c` at `x`.
    pub(super) fn variance_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let x = views::row(point);
        self.check(x)?;
        with_gradient(point, gradient, |gradient| {
            let Gains { mut weights, regained } = self.gains(x)?;
            if let (Some(spread), Some(regained), Solver::Cholesky(chol)) =
                (&self.spread, regained, &self.solver)
            {
                let mut returned = dense::times(spread.as_ref(), regained.as_ref());
                dense::solve_upper(chol.factor().transpose(), returned.as_mut());
                vector::axpy(weights.col_as_slice_mut(0), -1.0, returned.col_as_slice(0));
            }

            let centers = faer::concat![[self.centers], [x]];
            let doubled: Vec<f64> = weights.col(0).iter().map(|weight| -2.0 * weight).chain([2.0]).collect();
            self.gp.kernel.add_gradient(point, centers.as_ref(), &doubled, gradient)?;
            Ok(self.variance(x)?[0])
        })
    }

    /// The diagonal of `R Rᵀ + A Σ Aᵀ`, for the gains `A` and `R = Φ(·) − A Φ(X)`.
    pub(super) fn path_variance(&self, basis: &Basis, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.check(x)?;
        check::matches("the dimension of the basis", x.ncols(), basis.dim())?;
        basis.check_domain(x)?;
        basis.check_domain(self.centers.as_ref())?;

        let mut variances = Vec::new();
        for band in parallel::ranges(x.nrows(), BAND) {
            let x = x.get(band, ..);
            let Gains { weights, regained } = self.gains(x)?;
            let mut missed = basis.matrix(x)?;
            for rows in parallel::ranges(self.centers.nrows(), BAND) {
                let features = basis.matrix(self.centers.get(rows.clone(), ..))?;
                dense::add_product(
                    missed.as_mut(),
                    weights.get(rows, ..).transpose(),
                    features.as_ref(),
                    -1.0,
                );
            }

            for (j, of_prior) in dense::squared_rows(missed.as_ref()).into_iter().enumerate() {
                let of_noise: f64 =
                    weights.col(j).iter().zip(&self.noise).map(|(a, noise)| a * a * noise).sum();
                let of_law =
                    regained.as_ref().map_or(0.0, |regained| vector::norm_squared(regained.col_as_slice(j)));
                variances.push(of_prior + of_noise + of_law);
            }
        }
        check::slice_in_range("the variance", &variances)?;
        Ok(variances)
    }
}
