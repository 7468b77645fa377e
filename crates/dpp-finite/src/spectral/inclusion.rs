//! `P[A ⊂ X | size k]`, by reading the coefficient of `zᵏ` off the unit circle in
//! `E[z^|X|; A ⊂ X] = Π(1 − λ + λz) · det K_A(z)`, where `K(z)` has the eigenvalues `λz / (1 − λ + λz)`.

use dpp_core::{Scalar, dense};
use dpp_linalg::ExtendedSpectrum;
use faer::{Mat, c64};

use super::odds;
use crate::circle::{self, Node};

/// No rescaling gives the least or the largest size as the mean, so it stays this far inside.
const MARGIN: f64 = 0.25;

/// For fewer than `size` items.
pub(super) fn inclusion_at_size<T: Scalar>(
    spectrum: &ExtendedSpectrum<T>,
    items: &[usize],
    size: usize,
) -> f64 {
    // Rescaling `L` leaves this law alone; with the mean size at `k`, the coefficient sought is a large one.
    let log_odds = spectrum.log_eigenvalues();
    let rank = log_odds.len();
    let mean = (size as f64).max(spectrum.infinite_count() as f64 + MARGIN).min(rank as f64 - MARGIN);
    let shift = odds::solve_shift(|shift| odds::expected_size(log_odds, shift) - mean);
    let chances: Vec<f64> = log_odds.iter().map(|odds| odds::probability(odds + shift)).collect();

    let rows = spectrum.vectors().weighted_rows(items, &vec![1.0; rank]);
    coefficient_ratio(&Mat::from_fn(items.len(), rank, |i, j| rows[(i, j)].complex()), &chances, size)
}

/// The coefficient of `zᵏ` with the determinant of these rows, over that without it.
fn coefficient_ratio(rows: &Mat<c64>, chances: &[f64], size: usize) -> f64 {
    let variance: f64 = chances.iter().map(|p| p * (1.0 - p)).sum();
    let mut joint = 0.0;
    let mut total = 0.0;
    for Node { z, weight } in circle::nodes(size, variance, chances.len(), rows.nrows()) {
        let factors: Vec<c64> = chances.iter().map(|p| 1.0 - p + p * z).collect();
        let weight = weight * factors.iter().product::<c64>();

        let scaled =
            Mat::from_fn(rows.nrows(), rows.ncols(), |i, j| rows[(i, j)] * (chances[j] * z / factors[j]));
        let minor = dense::determinant(dense::times(scaled.as_ref(), rows.adjoint()));
        joint += (weight * minor.phase).re * minor.log_modulus.exp();
        total += weight.re;
    }
    (joint / total).clamp(0.0, 1.0)
}
