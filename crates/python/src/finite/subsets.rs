//! Typical rows, landmarks, and rows without their duplicates.

use pyo3::prelude::*;

use super::with_rows;
use crate::arrays::{Embeddings, Items, Points, Vector};
use crate::error::Result;
use crate::kernels::Kernel;
use crate::numbers::{Count, Number};
use crate::running::{draw, release};
use crate::seeds::Rng;
use crate::values::value;

fn weighted(py: Python<'_>, picks: dpp_finite::WeightedItems) -> Result<Bound<'_, PyAny>> {
    Ok(value(py, "WeightedItems", (Items(picks.items), Vector(picks.weights)))?)
}

/// `size` typical rows of x, or all if there are fewer, with the share of the rows that each stands for.
///
/// They leave a small mean squared distance to the nearest pick, and pass over outliers. Distances are Euclidean, so give
/// the columns comparable units. The heaviest come first. Contiguous float32 and float64 rows are not copied.
///
/// >>> ks.representatives([[0], [1], [2], [1.1], [0.9], [10], [11], [12]], 2, rng=0)
/// WeightedItems(items=array([1, 6]), weights=array([0.625, 0.375]))
#[pyfunction]
#[pyo3(signature = (x, size, *, rng=None))]
pub(super) fn representatives<'py>(
    py: Python<'py>,
    x: Embeddings<'_>,
    size: Count,
    rng: Option<Rng>,
) -> Result<Bound<'py, PyAny>> {
    let picks = with_rows!(&x, x => draw(py, rng, |rng| Ok(dpp_finite::representatives(x, *size, rng)?)));
    weighted(py, picks?)
}

/// For each row of x, the number of the nearest row of `others`.
///
/// >>> ks.nearest_rows([[0], [9], [1]], [[10], [0]])
/// array([1, 0, 1])
#[pyfunction]
pub(super) fn nearest_rows(py: Python<'_>, x: Embeddings<'_>, others: Points) -> Result<Items> {
    with_rows!(&x, x => release(py, || Ok(Items(dpp_finite::nearest_rows(x, others.as_ref())?))))
}

/// Draws `size` rows of x by randomly pivoted Cholesky: for Nyström's method, as inducing points, or for a quadrature.
///
/// There are fewer if those explain every row to ten digits. For a function that is smooth under the kernel, its sum at
/// the landmarks with their weights is near its mean over all rows.
///
/// >>> x = np.linspace(0, 1, 10_001)
/// >>> rule = ks.landmarks(ks.kernels.SquaredExponential(0.3), x, 10, rng=0)
/// >>> round(float(rule.weights @ np.exp(x[rule.items])), 2)
/// 1.72
#[pyfunction]
#[pyo3(signature = (kernel, x, size, *, rng=None))]
pub(super) fn landmarks<'py>(
    py: Python<'py>,
    kernel: &Kernel,
    x: Points,
    size: Count,
    rng: Option<Rng>,
) -> Result<Bound<'py, PyAny>> {
    weighted(py, draw(py, rng, |rng| Ok(dpp_finite::landmarks(&kernel.0, x.as_ref(), *size, rng)?))?)
}

/// The rows that are left, ascending, once each is dropped whose cosine with an earlier kept row reaches `threshold`.
///
/// It compares each row with each kept one, in blocks. Contiguous float32 and float64 embeddings are not copied.
///
/// >>> ks.deduplicate([[1, 0], [1, 0.1], [0, 1], [0, 3]], 0.9)
/// array([0, 2])
#[pyfunction]
pub(super) fn deduplicate(py: Python<'_>, embeddings: Embeddings<'_>, threshold: Number) -> Result<Items> {
    with_rows!(&embeddings, phi => release(py, || Ok(Items(dpp_finite::deduplicate(phi, *threshold)?))))
}
