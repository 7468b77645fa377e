//! Eigenvectors of a symmetric tridiagonal matrix in `O(n)` each, where their orthogonality can be certified.
//!
//! Factoring `T − λI` from both ends and meeting where the two agree best gives the vector for `λ`. Two unit
//! vectors with residuals `r` and `r′` have an inner product of at most `(r + r′) / |λ − λ′|`.

use faer::Mat;

use crate::{parallel, routines};

/// The largest inner product that may remain between two vectors.
const ORTHOGONAL: f64 = 1e-11;
/// A pair whose bound is below this is mended by one projection, which disturbs others only to second order.
const MENDABLE: f64 = 1e-7;
const TINY: f64 = 1e-100;

/// The vectors of the given descending eigenvalues, or `None` if some are too close. `off[i]` couples `i` to `i + 1`.
pub(super) fn eigenvectors(diagonal: &[f64], off: &[f64], values: &[f64]) -> Option<Mat<f64>> {
    let (n, count) = (diagonal.len(), values.len());
    let mut vectors = Mat::zeros(n, count);
    let threads = parallel::worthwhile(500.0 * n as f64 * count as f64);
    let bands = parallel::map(threads, parallel::row_bands(vectors.transpose_mut(), 32), |(first, band)| {
        let (mut band, mut pivots) = (band.transpose_mut(), vec![(0.0, 0.0); n]);
        let refine = |j| {
            let z = routines::column_slice_mut(&mut band, j);
            // The Rayleigh quotient of a first vector is accurate on the scale of the entries that it touches.
            let value = values[first + j] + solve(diagonal, off, values[first + j], &mut pivots, z);
            solve(diagonal, off, value, &mut pivots, z);
            (value, residual(diagonal, off, value, z))
        };
        (0..32.min(count - first)).map(refine).collect::<Vec<_>>()
    });
    let (found, mut projections) = (bands.concat(), 0);
    for j in 0..count {
        let bound = |i: usize| (found[i].1 + found[j].1) / (found[i].0 - found[j].0).abs();
        for i in (0..j).filter(|&i| !(bound(i) <= ORTHOGONAL)) {
            projections += 1;
            // Past this many, divide and conquer is cheaper.
            if !(bound(i) <= MENDABLE) || projections > 64 * n {
                return None;
            }
            let (earlier, mut rest) = vectors.split_at_col_mut(j);
            let (other, z) =
                (routines::column_slice(earlier.as_ref(), i), routines::column_slice_mut(&mut rest, 0));
            routines::axpy(z, -routines::dot(other, z), other);
        }
    }
    // An eigenvalue is only known to rounding error in the largest, so no residual may be worse.
    let allowed = super::clipping::rounding(n) * routines::largest_part(routines::column(values));
    found.iter().all(|found| found.1 <= allowed).then_some(vectors)
}

/// Writes the unit vector for a shift, and returns the correction to the shift.
fn solve(diagonal: &[f64], off: &[f64], shift: f64, pivots: &mut [(f64, f64)], z: &mut [f64]) -> f64 {
    let n = diagonal.len();
    // Entry `i` holds `e_i / q_i` from the top and `e_{i−1} / p_i` from the bottom. One loop runs both chains.
    let (mut from_top, mut from_bottom) = (0.0, 0.0);
    let safe = |pivot: f64| if pivot.abs() < TINY { TINY } else { pivot };
    for (i, k) in (0..n - 1).zip((1..n).rev()) {
        pivots[i].0 = off[i] / safe(diagonal[i] - shift - from_top);
        pivots[k].1 = off[k - 1] / safe(diagonal[k] - shift - from_bottom);
        (from_top, from_bottom) = (off[i] * pivots[i].0, off[k - 1] * pivots[k].1);
    }
    let mismatch = |i: usize| {
        diagonal[i]
            - shift
            - if i > 0 { off[i - 1] * pivots[i - 1].0 } else { 0.0 }
            - if i + 1 < n { off[i] * pivots[i + 1].1 } else { 0.0 }
    };
    let (twist, gap) = (0..n)
        .map(|i| (i, mismatch(i)))
        .fold((0, f64::INFINITY), |best, next| if next.1.abs() < best.1.abs() { next } else { best });
    // Cutting off a decayed tail keeps subnormal numbers out; the residual shows if it was not a tail.
    let flushed = |entry: f64| if entry.abs() < TINY * 1e-40 { 0.0 } else { entry };
    z[twist] = 1.0;
    (0..twist).rev().for_each(|i| z[i] = flushed(-pivots[i].0 * z[i + 1]));
    (twist + 1..n).for_each(|i| z[i] = flushed(-pivots[i].1 * z[i - 1]));
    let square = routines::norm_squared(z);
    let inverse = square.sqrt().recip();
    z.iter_mut().for_each(|entry| *entry *= inverse);
    gap / square
}

/// A bound on `‖T z − λ z‖`, with the rounding error of computing it.
fn residual(diagonal: &[f64], off: &[f64], value: f64, z: &[f64]) -> f64 {
    let row = |i: usize| {
        let terms = [
            (diagonal[i] - value) * z[i],
            if i > 0 { off[i - 1] * z[i - 1] } else { 0.0 },
            z.get(i + 1).map_or(0.0, |next| off[i] * next),
        ];
        (terms.iter().sum::<f64>().abs() + f64::EPSILON * terms.iter().map(|term| term.abs()).sum::<f64>())
            .powi(2)
    };
    (0..z.len()).map(row).sum::<f64>().sqrt()
}
