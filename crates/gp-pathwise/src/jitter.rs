//! The least addition to a diagonal that makes a kernel matrix safe to factor.

use dpp_core::float::SINGLE_PRECISION;
use dpp_core::{check, vector};
use dpp_kernels::Kernel;
use dpp_kernels::arguments::check_points;
use dpp_linalg::IncrementalCholesky;
use faer::{MatMut, MatRef};

use crate::observations::Observations;
use crate::{Error, tiles};

/// A factor takes its entries to be this imprecise. That is thousands of times their rounding error, so that even a
/// variance far from the data keeps some three digits.
pub(crate) const PRECISION: f64 = 1e-12;
/// The least jitter, as a share of the largest prior variance. It makes any semidefinite matrix safe, in any order.
pub(crate) const LEAST: f64 = 10.0 * PRECISION;
/// The shares that are tried in turn. The later ones serve kernels that are computed with less precision.
pub(crate) const LADDER: [f64; 5] = [0.0, LEAST, 1e-9, 1e-7, 1e-5];

/// Jitter may move the mean at an observation by this share of the noise's deviation, and this share of the values' range.
const OF_NOISE: f64 = 0.1;
const OF_RANGE: f64 = 1e-3;
/// A variance counts beside the values once its root is this share of their range.
const VISIBLE: f64 = 1e-2;

/// Whether a further variance on every observation would stand in for a noise that was stated, and be seen in the result.
pub(crate) fn swamps(variance: f64, observations: &Observations) -> bool {
    let range = observations.range();
    let is_swamped = |&noise: &f64| noise.sqrt() > OF_RANGE * range && variance > noise;
    range > 0.0 && variance.sqrt() > VISIBLE * range && observations.noise.iter().any(is_swamped)
}

/// Whether a posterior with this jitter, and these weights `(K + Σ + jitter · I)⁻¹ y`, is that of the noise alone. The
/// jitter takes its own multiple of each weight from the mean at that observation.
pub(crate) fn is_harmless(jitter: f64, weights: &[f64], observations: &Observations) -> bool {
    let moved = Vec::from_iter(weights.iter().map(|weight| jitter * weight));
    is_unseen(&moved, observations) && !swamps(jitter, observations)
}

/// Whether it is of no account that the mean at each observation has moved by these amounts.
pub(crate) fn is_unseen(moved: &[f64], observations: &Observations) -> bool {
    let slack = OF_RANGE * observations.range() + SINGLE_PRECISION * vector::largest(&observations.residuals);
    moved.iter().zip(&observations.noise).all(|(moved, noise)| moved.abs() <= OF_NOISE * noise.sqrt() + slack)
}

/// The factor of `K + diag(noise)` with no jitter, if it has one down to the rounding error of the arithmetic. Its
/// variances may then keep only a digit or two.
pub(crate) fn factor_without(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    noise: &[f64],
) -> Result<Option<IncrementalCholesky>, Error> {
    let chol = IncrementalCholesky::from_lower_triangle(noise.len(), 0.0, |mut a| {
        tiles::write_lower_gram(kernel, x, a.as_mut())?;
        for (i, noise) in noise.iter().enumerate() {
            a[(i, i)] += noise;
        }
        Ok::<(), Error>(())
    })?;
    Ok((chol.len() == noise.len()).then_some(chol))
}

/// Factors `K + diag(noise) + jitter · I`, and returns the jitter too. `write` gives the lower triangle of `K`, and
/// `noise` takes a row and its variance.
pub(crate) fn factor(
    order: usize,
    write: impl Fn(MatMut<'_, f64>) -> Result<(), Error>,
    noise: impl Fn(usize, f64) -> f64,
) -> Result<(IncrementalCholesky, f64), Error> {
    let mut jitter = 0.0;
    for share in LADDER {
        let chol = IncrementalCholesky::from_lower_triangle(order, PRECISION, |mut a| {
            write(a.as_mut())?;
            jitter = share * (0..order).map(|i| a[(i, i)].abs()).fold(0.0, f64::max);
            for i in 0..order {
                a[(i, i)] = a[(i, i)] + noise(i, a[(i, i)]) + jitter;
            }
            Ok::<(), Error>(())
        })?;
        if chol.len() == order {
            return Ok((chol, jitter));
        }
    }
    Err(Error::NotPositiveDefinite { jitter })
}

/// The same for the matrix of a kernel at some points.
pub(crate) fn factor_kernel(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    noise: impl Fn(usize, f64) -> f64,
) -> Result<(IncrementalCholesky, f64), Error> {
    check_points(kernel, x)?;
    check::fits::<f64>("the kernel matrix", x.nrows(), x.nrows())?;
    factor(x.nrows(), |a| tiles::write_lower_gram(kernel, x, a), noise)
}
