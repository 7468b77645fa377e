//! The eigenpairs of `CᵀC`, whose eigenvalues are those of `L̂`.

use dpp_core::dense;
use dpp_linalg::Spectrum;
use faer::{Mat, MatRef};

use crate::Error;

/// [`Spectrum`] takes many times longer on a diagonal that spans more than `10⁸`, and drops eigenvalues up to `r ε` of the
/// largest. Adding this share of the largest entry to the diagonal avoids both.
const SHIFT: f64 = 1e-7;
/// An eigenvalue below this share of the largest is rounding error.
const NOISE: f64 = 8.0 * f64::EPSILON;

pub(super) struct Axes {
    shifted: Spectrum,
    /// The logarithms of the eigenvalues, descending.
    pub(super) logs: Vec<f64>,
}

impl Axes {
    pub(super) fn new(gram: MatRef<'_, f64>) -> Result<Self, Error> {
        let shift = SHIFT * dense::largest_part(gram);
        let shifted =
            Mat::from_fn(gram.nrows(), gram.ncols(), |i, j| gram[(i, j)] + shift * f64::from(i == j));
        let shifted = Spectrum::new(shifted.as_ref())?;

        let values = shifted.eigenvalues();
        let noise = NOISE * values.first().unwrap_or(&0.0);
        let logs = values
            .iter()
            .map(|value| value - shift)
            .take_while(|&value| value > noise)
            .map(f64::ln)
            .collect();
        Ok(Self { shifted, logs })
    }

    /// The matrix `W` for which `C W` holds the unit eigenvectors of `L̂`.
    pub(super) fn whitening(&self) -> Mat<f64> {
        let vectors = self.shifted.eigenvectors();
        let inverse_roots: Vec<f64> = self.logs.iter().map(|log| (-0.5 * log).exp()).collect();
        Mat::from_fn(vectors.nrows(), self.logs.len(), |i, j| vectors[(i, j)] * inverse_roots[j])
    }
}
