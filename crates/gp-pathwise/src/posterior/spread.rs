//! The slope of the posterior variance, and the variance that paths on a given basis have.

use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::{FeatureMap, Kernel};
use faer::{Mat, MatRef};

use super::Posterior;
use super::solver::Solver;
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

impl<K: Kernel, S: Solver + ?Sized> Posterior<K, S> {
    fn gains(&self, x: MatRef<'_, f64>) -> Result<Gains, Error> {
        let weights = self.solver.gains(self.system(), x)?;
        self.check_solved(&weights, x.nrows())?;
        let regained = self.solver.spread().map(|spread| dense::times(spread.transpose(), weights.as_ref()));
        Ok(Gains { weights, regained })
    }

    /// Returns the variance at a point, and writes its gradient, which has an entry for each coordinate.
    pub fn variance_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        // The variance is `k(x, x) − cᵀ M c` for `c = k(X, x)` and a symmetric `M`. So its gradient is twice that of
        // `k(·, x) − k(·, X) M c` at `x`.
        let x = views::row(point);
        self.check(x)?;
        with_gradient(point, gradient, |gradient| {
            if let Some(local) = self.local() {
                local.add_variance_gradient(self.gp.kernel(), point, gradient)?;
                return Ok(self.variance(x)?[0]);
            }

            let Gains { mut weights, regained } = self.gains(x)?;
            if let Some((spread, regained)) = self.solver.spread().zip(regained) {
                let returned = self.solve(dense::times(spread, regained.as_ref()).as_ref())?.values;
                vector::axpy(weights.col_as_slice_mut(0), -1.0, returned.col_as_slice(0));
            }

            let centers = faer::concat![[self.centers], [x]];
            let doubled: Vec<f64> = weights.col(0).iter().map(|weight| -2.0 * weight).chain([2.0]).collect();
            self.gp.kernel.add_gradient(point, centers.as_ref(), &doubled, gradient)?;
            Ok(self.variance(x)?[0])
        })
    }

    /// The variance at each row of `x` among paths that share this basis, under the hybrid update. It is computed, not
    /// sampled. Its ratio to [`variance`](Self::variance) tells how honest the paths' spread is there.
    pub fn path_variance(&self, basis: &Basis, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        // It is the diagonal of `R Rᵀ + A Σ Aᵀ`, for the gains `A` and `R = Φ(·) − A Φ(X)`.
        self.check(x)?;
        check::matches("the dimension of the basis", x.ncols(), basis.dim())?;
        basis.check_domain(x)?;
        basis.check_domain(self.centers.as_ref())?;

        if let Some(local) = self.local() {
            return local.path_variance(self.gp.kernel(), basis, x);
        }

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
                    weights.col(j).iter().zip(self.noise()).map(|(a, noise)| a * a * noise).sum();
                let of_law =
                    regained.as_ref().map_or(0.0, |regained| vector::norm_squared(regained.col_as_slice(j)));
                variances.push(of_prior + of_noise + of_law);
            }
        }
        check::slice_in_range("the variance", &variances)?;
        Ok(variances)
    }
}
