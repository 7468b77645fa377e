//! Log-determinants with their slopes: from the entries of a small set, and from the factors of a large one.

use dpp_core::simd::LANES;
use dpp_core::{dense, vector};
use faer::Mat;

use super::parameters::Parameters;

/// A product of pivots moves into a logarithm once it leaves this range.
const MODERATE: std::ops::Range<f64> = 1e-100..1e100;

/// Small matrices are inverted side by side, one in each lane of the widest register.
pub(super) type Lanes = [f64; LANES];

/// Inverts matrices of this order in place, and returns their log-determinants; NaN where a pivot is not positive.
///
/// This is Gauss–Jordan elimination with no exchanges, which a positive definite symmetric part allows.
#[inline(always)]
pub(super) fn invert(a: &mut [Lanes], order: usize) -> Lanes {
    let mut log_dets = [0.0; LANES];
    let mut products = [1.0; LANES];
    for j in 0..order {
        let (above, rest) = a.split_at_mut(j * order);
        let (pivot_row, below) = rest.split_at_mut(order);
        let pivots = each(|lane| if pivot_row[j][lane] > 0.0 { pivot_row[j][lane] } else { f64::NAN });

        products = each(|lane| products[lane] * pivots[lane]);
        if !products.iter().all(|product| MODERATE.contains(product)) {
            log_dets = each(|lane| log_dets[lane] + products[lane].ln());
            products = [1.0; LANES];
        }

        // Column `j` is spent by this step, and takes over that of the identity.
        let inverses = each(|lane| pivots[lane].recip());
        pivot_row[j] = [1.0; LANES];
        for entry in pivot_row.iter_mut() {
            *entry = each(|lane| entry[lane] * inverses[lane]);
        }
        for row in above.chunks_exact_mut(order).chain(below.chunks_exact_mut(order)) {
            let multipliers = std::mem::take(&mut row[j]);
            for (entry, scaled) in row.iter_mut().zip(&*pivot_row) {
                *entry = each(|lane| scaled[lane].mul_add(-multipliers[lane], entry[lane]));
            }
        }
    }
    each(|lane| log_dets[lane] + products[lane].ln())
}

#[inline(always)]
fn each(value: impl Fn(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; LANES];
    for lane in 0..LANES {
        lanes[lane] = value(lane);
    }
    lanes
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
