use dpp_core::{check, dense, parallel, views};
use faer::{Mat, MatRef};

use crate::distinct::Distinct;
use crate::gramian::Gramian;
use crate::sign_norm::sign_norm;
use crate::{Error, Subspace};

/// Points whose basis values are held at once.
const BAND: usize = 4096;

/// The function of a subspace that is nearest to some values in the norm `vᵀ K⁺ v`, or with noise `vᵀ (K + λI)⁻¹ v`.
///
/// # Example
/// ```
/// use rkhs_sampling::{Subspace, faer::mat};
///
/// let fit = Subspace::h1_polynomials(3)?.fit(mat![[-1.0], [0.0], [1.0]].as_ref(), &[1.0, 0.0, 1.0])?;
/// assert!((fit.eval(mat![[0.5]].as_ref())?[0] - 0.25).abs() < 1e-14);
/// # Ok::<(), rkhs_sampling::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) space: Subspace,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) mu: f64,
    pub(crate) operator: Mat<f64>,
}

impl Subspace {
    /// Fits the values at the rows of `x`. The values at a repeated point are averaged.
    ///
    /// With more points than dimensions it estimates the noise level `λ` from the values, unless
    /// [`with_noise`](Self::with_noise) has set one. That is 0 where they show no noise, and [`Fit::noise`] gives it.
    /// Points that leave `μ` infinite are [`Error::Undetermined`].
    pub fn fit(&self, x: MatRef<'_, f64>, values: &[f64]) -> Result<Fit, Error> {
        check::matches("the number of values", x.nrows(), values.len())?;
        check::finite_slice("the list of values", values)?;
        let distinct = Distinct::new(self, x)?;
        let mut space = self.clone();
        if !self.is_noise_known {
            let level = self.estimate_noise(&distinct, values)?;
            space = if level > 0.0 { space.with_noise(level)? } else { space };
        }

        let gramian = Gramian::merged(&space, &distinct)?.determined()?;
        let means: Vec<f64> =
            gramian.kept.iter().map(|&point| Distinct::mean(&distinct.copies[point], values)).collect();
        let operator = gramian.fitting_operator();
        let coefficients = dense::times(operator.as_ref(), views::column(&means)).col_as_slice(0).to_vec();
        check::slice_in_range("a coefficient", &coefficients)?;
        Ok(Fit { space, coefficients, mu: gramian.mu(), operator })
    }
}

impl Fit {
    /// The function at the rows of `x`.
    pub fn eval(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.space.domain.check(x)?;
        let mut values = Vec::with_capacity(x.nrows());
        for band in parallel::ranges(x.nrows(), BAND) {
            let basis = self.space.basis.matrix(x.subrows(band.start, band.len()))?;
            values.extend(dense::times(basis.as_ref(), views::column(&self.coefficients)).col_as_slice(0));
        }
        check::slice_in_range("a value", &values)?;
        Ok(values)
    }

    /// Its coefficients in the basis of [`Subspace::basis_matrix`].
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The subspace that it lies in, with its noise level.
    pub fn space(&self) -> &Subspace {
        &self.space
    }

    /// The noise level `λ` that it allows for, given or estimated.
    pub fn noise(&self) -> f64 {
        self.space.noise
    }

    /// The constant `μ` of its points, at that noise level.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// A bound on `‖u − fit‖_V`, if `u` is within `best_error` of the subspace in `V` and each value was within
    /// `value_error` of `u`: `(1 + 2μ) best_error`, plus `value_error` times the
    /// [amplification](Subspace::amplification). It holds at any noise level, right or not, since both constants are
    /// those of this fit.
    pub fn error_bound(&self, best_error: f64, value_error: f64) -> Result<f64, Error> {
        let noisy = check::non_negative("the error in the values", value_error)? > 0.0;
        let amplified = if noisy { value_error * sign_norm(self.operator.as_ref())?.upper } else { 0.0 };
        Ok((1.0 + 2.0 * self.mu) * check::non_negative("the best error", best_error)? + amplified)
    }
}
