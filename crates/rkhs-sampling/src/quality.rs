//! Measures of a design. Each takes any number of points, repeated ones included.

use dpp_core::dense;
use faer::{Mat, MatRef};

use crate::distinct::Distinct;
use crate::gramian::Gramian;
use crate::sign_norm::{Interval, sign_norm};
use crate::singular::Singular;
use crate::{Error, Subspace, polytope};

impl Subspace {
    /// The `d × d` matrix `G` of the rows of `x`, in the basis of [`basis_matrix`](Self::basis_matrix).
    pub fn gramian(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        Ok(dense::gram(self.measured(x)?.whitened.as_ref(), 1.0))
    }

    /// The constant `μ = max ‖v‖_V / ‖v‖_n = λ_min(G)^(−½)`; ∞ if the points do not determine the subspace.
    pub fn mu(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        Ok(self.measured(x)?.mu())
    }

    /// The log-determinant of `G`; −∞ if the points do not determine the subspace.
    pub fn log_det(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        Ok(2.0 * self.measured(x)?.singular_values.iter().map(|value| value.ln()).sum::<f64>())
    }

    /// The constant `μ_∞ = max ‖v‖_V / max_i |v(x_i)|`, which does not depend on the noise.
    ///
    /// It is exact for `d` different points up to `d = 22`. For more it is exact where that takes a second at most: up
    /// to about 100 points at `d = 3`, 30 at `d = 5` and 17 at `d = 10`. Otherwise it is bounded.
    ///
    /// With more than `d` points a fit can amplify errors by more than this, so certify with
    /// [`amplification`](Self::amplification).
    pub fn mu_infinity(&self, x: MatRef<'_, f64>) -> Result<Interval, Error> {
        let distinct = Distinct::new(self, x)?;
        let count = distinct.points.nrows();
        let gramian = Gramian::merged(self, &distinct)?;
        if gramian.mu().is_infinite() {
            return Ok(Interval::exactly(f64::INFINITY));
        }

        let basis = self.basis.matrix(distinct.points.as_ref())?;
        if count > self.dim() && polytope::is_affordable(count, self.dim()) {
            return Ok(Interval::exactly(polytope::furthest_vertex(basis.as_ref())));
        }

        // The fit is a left inverse of evaluation, and with `d` points the only one.
        let fit = sign_norm(gramian.fitting_operator().as_ref())?;
        if count == self.dim() {
            return Ok(fit);
        }

        // The function with the least sum of squares on the points gives a lower bound, and that sum an upper one.
        let Singular { values, vectors: directions } = Singular::new(basis.transpose(), self.dim())?;
        let weakest = dense::times(basis.as_ref(), directions.subcols(self.dim() - 1, 1)).norm_max();
        let upper = fit.upper.min((count as f64).sqrt() / values[self.dim() - 1]);
        Ok(Interval { lower: weakest.recip().min(upper), upper })
    }

    /// The most that errors of size 1 in the values can move the fit in `V`: the ∞→2 norm of `G⁻¹ B K⁺`. Exact for
    /// up to 22 distinct points, and otherwise bounded.
    pub fn amplification(&self, x: MatRef<'_, f64>) -> Result<Interval, Error> {
        sign_norm(self.measured(x)?.determined()?.fitting_operator().as_ref())
    }

    fn measured(&self, x: MatRef<'_, f64>) -> Result<Gramian, Error> {
        Gramian::merged(self, &Distinct::new(self, x)?)
    }
}
