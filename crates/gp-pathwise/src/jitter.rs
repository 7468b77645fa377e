//! The least addition to a diagonal that makes a kernel matrix safe to factor.

use dpp_core::vector;
use dpp_linalg::IncrementalCholesky;
use faer::Mat;

use crate::Error;

/// A factor takes its entries to be this imprecise. That is thousands of times their rounding error, so that even a
/// variance far from the data keeps some three digits.
pub(crate) const PRECISION: f64 = 1e-12;
/// The least jitter, as a share of the largest prior variance. It makes any semidefinite matrix safe, in any order.
pub(crate) const LEAST: f64 = 10.0 * PRECISION;
/// The shares that are tried in turn. The later ones serve kernels that are computed with less precision.
const LADDER: [f64; 5] = [0.0, LEAST, 1e-9, 1e-7, 1e-5];

/// Factors `gram + diag(noise) + jitter · I`, and returns the jitter too.
pub(crate) fn factor(mut gram: Mat<f64>, noise: &[f64]) -> Result<(IncrementalCholesky, f64), Error> {
    let variances: Vec<f64> = (0..noise.len()).map(|i| gram[(i, i)]).collect();
    let scale = vector::largest(&variances);

    for jitter in LADDER.map(|share| share * scale) {
        for i in 0..noise.len() {
            gram[(i, i)] = variances[i] + noise[i] + jitter;
        }
        let chol = IncrementalCholesky::from_leading_rows(gram.as_ref(), PRECISION)?;
        if chol.len() == noise.len() {
            return Ok((chol, jitter));
        }
    }
    Err(Error::NotPositiveDefinite { jitter: LADDER[LADDER.len() - 1] * scale })
}
