//! Log-determinants with their slopes: from the entries of a small set, and from the factors of a large one.

use dpp_core::{dense, vector};
use faer::Mat;

use super::parameters::Parameters;

/// A product of pivots moves into a logarithm once it leaves this range.
const MODERATE: std::ops::Range<f64> = 1e-100..1e100;

/// Inverts a matrix of this order in place, and returns its log-determinant; NaN if a pivot is not positive. Each row
/// takes `stride` entries, and those beyond the order are 0.
///
/// This is Gauss–Jordan elimination with no exchanges, which a positive definite symmetric part allows.
#[inline(always)]
pub(super) fn invert(a: &mut [f64], order: usize, stride: usize, pivot_row: &mut [f64]) -> f64 {
    let mut log_det = 0.0;
    let mut product = 1.0;
    for j in 0..order {
        let pivot = a[j * stride + j];
        if !(pivot > 0.0) {
            return f64::NAN;
        }
        product *= pivot;
        if !MODERATE.contains(&product) {
            log_det += product.ln();
            product = 1.0;
        }

        // Column `j` is spent by this step, and takes over that of the identity.
        let inverse = pivot.recip();
        for (scaled, entry) in pivot_row.iter_mut().zip(&a[j * stride..][..stride]) {
            *scaled = entry * inverse;
        }
        for row in a.chunks_exact_mut(stride) {
            let multiplier = row[j];
            for (entry, scaled) in row.iter_mut().zip(&*pivot_row) {
                *entry = scaled.mul_add(-multiplier, *entry);
            }
            row[j] = -multiplier * inverse;
        }
        a[j * stride..][..stride].copy_from_slice(pivot_row);
        a[j * stride + j] = inverse;
    }
    log_det + product.ln()
}

/// `ln det(E + Z X Zᵀ)` for `E = D + shift · I`, and its slopes, in time linear in the items.
///
/// With `Y = E⁻¹ Z` and `W = (Xᵀ + Zᵀ Y)⁻¹`, it is `ln det E − ln det W`. Its slope in `Z` is `Y (W + Wᵀ)`, and that in
/// `d_i` is `1 / e_i − y_i W y_iᵀ`.
pub(super) fn by_factors(at: &Parameters, shift: f64) -> (f64, Parameters) {
    let item_count = at.diagonal.len();
    let width = at.ranks.width();
    let mut y = at.clone();
    for item in 0..item_count {
        let inverse = (at.diagonal[item] + shift).recip();
        y.diagonal[item] = inverse;
        vector::scale(y.row_mut(item), inverse);
    }

    let mut inner = at.ranks.core().transpose().to_owned();
    dense::add_product(inner.as_mut(), at.z().transpose(), y.z(), 1.0);
    let mut w = Mat::identity(width, width);
    let log_inner = dense::solve(inner, w.as_mut()).log_modulus;

    let mut slopes = Parameters::zeros(item_count, at.ranks);
    let both = &w + w.transpose();
    dense::write_product(slopes.z_mut().transpose_mut(), both.as_ref(), y.z().transpose());
    for item in 0..item_count {
        slopes.diagonal[item] = y.diagonal[item] - 0.5 * vector::dot(y.row(item), slopes.row(item));
    }
    (log_inner - y.diagonal.iter().map(|inverse| inverse.ln()).sum::<f64>(), slopes)
}
