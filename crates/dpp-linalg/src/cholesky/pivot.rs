//! The one rule for when a pivot is noise.
//!
//! A new row's pivot is `x† A x` for `x = (−A⁻¹ cross, 1)`. If each entry of `A` is off by a share `δ` of
//! `√(a_ii a_jj)`, the pivot is off by about `δ Σ a_ii |x_i|²`. That sum is near the row's own diagonal entry while
//! the rows held are far from dependent, and many orders larger once they are not, as for close points taken in order.

use dpp_core::float::rounding;
use dpp_core::{Scalar, dense, streams};
use faer::{Mat, MatRef};
use rand::RngExt;

/// Random vectors that estimate the sensitivity of every row of a factor at once.
const PROBES: usize = 12;
/// Their estimate is too low by this factor with a chance below `10⁻¹⁰`.
const UNDERESTIMATE: f64 = 100.0;
/// Rows whose sensitivities come from one blocked solve.
const BLOCK: usize = 128;

/// A row's Schur complement, and how much of it may be error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pivot {
    /// `diagonal − cross† A⁻¹ cross`.
    pub value: f64,
    /// About how far the value moves if the entries of the matrix move by their own size: `diagonal + Σ a_ii |w_i|²`
    /// for `w = A⁻¹ cross`.
    pub sensitivity: f64,
    /// The sensitivity times the precision of the entries.
    pub noise: f64,
}

impl Pivot {
    /// Whether the value exceeds its noise, so that the row can join the factor.
    pub fn is_positive(&self) -> bool {
        self.value > self.noise.max(f64::MIN_POSITIVE)
    }
}

/// The relative error of the entries as they enter row `row`: that stated, or that of the arithmetic.
pub(super) fn precision_at(row: usize, stated: f64) -> f64 {
    stated.max(rounding(row))
}

/// The first row from `first` on whose pivot is noise, in the factor `L` of a matrix with these roots `D` of its
/// diagonal.
///
/// A row's sensitivity over its pivot is the squared length of that row of `L⁻¹ D`. All of them would cost as much
/// as the factor did, so random probes pick out those that come near the limit.
pub(super) fn first_noisy_row<T: Scalar>(
    factor: MatRef<'_, T>,
    roots: &[f64],
    first: usize,
    precision: f64,
) -> Option<usize> {
    let n = roots.len();
    let is_safe = |row: usize, amplification: f64| precision_at(row, precision) * amplification < 1.0;

    let mut suspects: Vec<usize> = (first..n).collect();
    if suspects.len() > 2 * PROBES {
        let mut rng = streams::stream(0, 0);
        let reach = (3.0 / PROBES as f64).sqrt();
        let mut probes = Mat::from_fn(n, PROBES, |i, _| T::of(roots[i] * rng.random_range(-reach..reach)));
        dense::solve_lower(factor, probes.as_mut());
        let estimates = dense::squared_rows(probes.as_ref());
        suspects.retain(|&row| !is_safe(row, UNDERESTIMATE * estimates[row]));
    }

    for rows in suspects.chunks(BLOCK) {
        let order = rows[rows.len() - 1] + 1;
        let mut inverse = Mat::from_fn(order, rows.len(), |i, j| T::of(f64::from(i == rows[j])));
        dense::solve_upper(factor.submatrix(0, 0, order, order).adjoint(), inverse.as_mut());
        for (j, &row) in rows.iter().enumerate() {
            if !is_safe(row, weighted_square(inverse.col_as_slice(j), roots)) {
                return Some(row);
            }
        }
    }
    None
}

/// `Σ |root_i x_i|²`.
pub(super) fn weighted_square<T: Scalar>(x: &[T], roots: &[f64]) -> f64 {
    x.iter().zip(roots).map(|(x, &root)| x.times(root).squared()).sum()
}
