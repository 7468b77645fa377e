//! Measures of a design. Each takes any number of points, repeated ones included.

use dpp_linalg::routines;
use faer::{Mat, MatRef};

use crate::gramian::Gramian;
use crate::singular::Singular;
use crate::{Error, Subspace};

/// Up to this many columns, all sign vectors are tried.
const ENUMERATED: usize = 22;

/// A number known to lie between two others. They are equal when it is known exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// It is at least this.
    pub lower: f64,
    /// It is at most this.
    pub upper: f64,
}

impl Subspace {
    /// `G`, in the basis of [`basis_matrix`](Self::basis_matrix).
    pub fn gramian(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        Ok(routines::gram(Gramian::new(self, x)?.whitened.as_ref(), 1.0))
    }

    /// `μ = max ‖v‖_V / ‖v‖_n = λ_min(G)^(−½)`; ∞ if the points do not determine the subspace.
    pub fn mu(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        Ok(Gramian::new(self, x)?.mu())
    }

    /// `ln det G`; −∞ if the points do not determine the subspace.
    pub fn log_det(&self, x: MatRef<'_, f64>) -> Result<f64, Error> {
        Ok(2.0 * Gramian::new(self, x)?.singular_values.iter().map(|value| value.ln()).sum::<f64>())
    }

    /// `μ_∞ = max ‖v‖_V / max_i |v(x_i)|`: exact for `d` points and `d ≤ 22`, and otherwise bounded.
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
        let basis = self.basis.matrix(x)?;
        let Singular { values, vectors: directions } = Singular::new(basis.transpose(), self.dim())?;
        if crate::fit::copies(x, &gramian.kept).iter().map(Vec::len).sum::<usize>() == x.nrows()
            && gramian.kept.len() == self.dim()
        {
            return Ok(fit);
        }
        let weakest = routines::times(basis.as_ref(), directions.subcols(self.dim() - 1, 1)).norm_max();
        let upper = fit.upper.min((x.nrows() as f64).sqrt() / values[self.dim() - 1]);
        Ok(Interval { lower: weakest.recip().min(upper), upper })
    }

    /// The most that errors of size 1 in the values can move the fit in `V`: the ∞→2 norm of `G⁻¹ B K⁺`. Exact for
    /// up to 22 distinct points, and otherwise bounded.
    pub fn amplification(&self, x: MatRef<'_, f64>) -> Result<Interval, Error> {
        sign_norm(Gramian::new(self, x)?.determined()?.fitting_operator().as_ref())
    }
}

/// `max ‖F s‖` over vectors of signs.
pub(crate) fn sign_norm(f: MatRef<'_, f64>) -> Result<Interval, Error> {
    let (n, unit) = (f.ncols(), dpp_linalg::internal::binary_scale(f.norm_max()));
    let gram = routines::gram(f, unit.recip());
    let Singular { values, vectors: directions } = Singular::new(f.transpose(), 1)?;
    let mut signs: Vec<f64> = directions.col(0).iter().map(|entry| entry.signum()).collect();
    let mut pull = routines::times(gram.as_ref(), routines::column(&signs)).col_as_slice(0).to_vec();
    let mut flip = |i: usize, pull: &mut [f64]| {
        signs[i] = -signs[i];
        routines::axpy(pull, 2.0 * signs[i], gram.col_as_slice(i));
        routines::dot(&signs, pull)
    };
    flip(0, &mut pull);
    let mut best = flip(0, &mut pull);
    if n <= ENUMERATED {
        // A Gray code changes one sign at a time; the last is fixed, since `s` and `−s` agree.
        (1..1usize << (n - 1))
            .for_each(|step| best = best.max(flip(step.trailing_zeros() as usize, &mut pull)));
        return Ok(Interval { lower: unit * best.sqrt(), upper: unit * best.sqrt() });
    }
    for i in (0..4 * n).map(|step| step % n) {
        let flipped = flip(i, &mut pull);
        best = if flipped > best { flipped } else { flip(i, &mut pull) };
    }
    let lower = unit * best.sqrt();
    Ok(Interval {
        lower,
        upper: ((n as f64).sqrt() * values[0]).min(unit * gram.norm_l1().sqrt()).max(lower),
    })
}
