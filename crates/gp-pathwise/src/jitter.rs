//! The least addition to a diagonal that makes a kernel matrix safe to factor.

use dpp_core::check;
use dpp_kernels::Kernel;
use dpp_kernels::arguments::check_points;
use dpp_linalg::IncrementalCholesky;
use faer::{MatMut, MatRef};

use crate::{Error, tiles};

/// A factor takes its entries to be this imprecise. That is thousands of times their rounding error, so that even a
/// variance far from the data keeps some three digits.
pub(crate) const PRECISION: f64 = 1e-12;
/// The least jitter, as a share of the largest prior variance. It makes any semidefinite matrix safe, in any order.
pub(crate) const LEAST: f64 = 10.0 * PRECISION;
/// The shares that are tried in turn. The later ones serve kernels that are computed with less precision.
const LADDER: [f64; 5] = [0.0, LEAST, 1e-9, 1e-7, 1e-5];

/// Factors `K + diag(noise) + jitter · I`, and returns the jitter too. `write` gives the lower triangle of `K`, and `noise`
/// takes a row and its variance.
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
