//! Measures of a design. Each takes any number of points, repeated ones included.

use dpp_core::dense;
use faer::{Mat, MatRef};

use crate::gramian::Gramian;
use crate::sign_norm::{Interval, sign_norm};
use crate::singular::Singular;
use crate::{Error, Subspace};

impl Subspace {
    /// The `d × d` matrix `G` of the rows of `x`, in the basis of [`basis_matrix`](Self::basis_matrix).
    pub fn gramian(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        Ok(dense::gram(Gramian::new(self, x)?.whitened.as_ref(), 1.0))
    }

    /// The constant `μ = max ‖v‖_V / ‖v‖_n = λ_min(G)^(−½)`; ∞ if the points do not determine the subspace.
    pub fn mu(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        Ok(Gramian::new(self, x)?.mu())
    }

    /// The log-determinant of `G`; −∞ if the points do not determine the subspace.
    pub fn log_det(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        Ok(2.0 * Gramian::new(self, x)?.singular_values.iter().map(|value| value.ln()).sum::<f64>())
    }

    /// The constant `μ_∞ = max ‖v‖_V / max_i |v(x_i)|`: exact for `d` points and `d ≤ 22`, and otherwise bounded.
    ///
    /// With more than `d` points a fit can amplify errors by more than this, so certify with
    /// [`amplification`](Self::amplification).
    pub fn mu_infinity(&self, x: MatRef<'_, f64>) -> Result<Interval, Error> {
        let gramian = Gramian::new(self, x)?;
        if gramian.mu().is_infinite() {
            return Ok(Interval { lower: f64::INFINITY, upper: f64::INFINITY });
        }

        // The fit is a left inverse of evaluation, and with `d` distinct points the only one.
        let fit = sign_norm(gramian.fitting_operator().as_ref())?;
        let covered: usize = gramian.copies(x).iter().map(Vec::len).sum();
        if covered == x.nrows() && gramian.kept.len() == self.dim() {
            return Ok(fit);
        }

        // The function with the least sum of squares on the points gives a lower bound, and that sum an upper one.
        let basis = self.basis.matrix(x)?;
        let Singular { values, vectors: directions } = Singular::new(basis.transpose(), self.dim())?;
        let weakest = dense::times(basis.as_ref(), directions.subcols(self.dim() - 1, 1)).norm_max();
        let upper = fit.upper.min((x.nrows() as f64).sqrt() / values[self.dim() - 1]);
        Ok(Interval { lower: weakest.recip().min(upper), upper })
    }

    /// The most that errors of size 1 in the values can move the fit in `V`: the ∞→2 norm of `G⁻¹ B K⁺`. Exact for
    /// up to 22 distinct points, and otherwise bounded.
    pub fn amplification(&self, x: MatRef<'_, f64>) -> Result<Interval, Error> {
        sign_norm(Gramian::new(self, x)?.determined()?.fitting_operator().as_ref())
    }
}
