//! Jacobi's one-sided method: rotates pairs of columns until all are orthogonal. Their lengths are then the singular
//! values, each to its own relative accuracy however the columns are scaled.

use dpp_core::simd::vectorized;
use dpp_core::{Scalar, parallel, vector};

use crate::Error;

/// Convergence is quadratic, and takes about ten sweeps at order 1,000.
const SWEEPS: usize = 60;
/// Two groups of up to this many columns stay in cache together.
const GROUP: usize = 8;
/// A square that loses more than this share in a rotation has lost a digit.
const CANCELLING: f64 = 0.9;

/// The vector `scale · entries`, held apart so that no square leaves the range of `f64`.
pub(super) struct Column<T> {
    pub(super) scale: f64,
    pub(super) entries: Vec<T>,
    /// `‖entries‖²`.
    square: f64,
}

impl<T: Scalar> Column<T> {
    pub(super) fn new(scale: f64, entries: Vec<T>) -> Self {
        Self { scale, square: vector::norm_squared(&entries), entries }
    }

    /// Adds to the square, and measures it anew where that cancels.
    fn grow_square(&mut self, change: f64) {
        let cancels = change < -CANCELLING * self.square;
        self.square = if cancels { vector::norm_squared(&self.entries) } else { self.square + change };
    }
}

/// Makes columns of roughly descending scale orthogonal, and gives their entries length 1.
pub(super) fn orthogonalize<T: Scalar>(columns: &mut Vec<Column<T>>) -> Result<(), Error> {
    let threads = repays_threads(columns);
    for _ in 0..SWEEPS {
        let rotations = parallel::in_pool(threads, || rotate_within(columns));

        for column in columns.iter_mut() {
            let length = vector::norm_squared(&column.entries).sqrt();
            vector::scale(&mut column.entries, length.recip());
            column.scale *= length;
            column.square = 1.0;
        }
        columns.retain(|column| column.scale > 0.0);
        columns.sort_by(|a, b| b.scale.total_cmp(&a.scale));
        if rotations == 0 {
            return Ok(());
        }
    }
    Err(Error::NoConvergence { what: "the singular value decomposition", iterations: SWEEPS })
}

fn repays_threads<T>(columns: &[Column<T>]) -> bool {
    let length = columns.first().map_or(0, |column| column.entries.len());
    parallel::worthwhile(16.0 * (columns.len() as f64).powi(2) * length as f64)
}

/// Visits every pair of the columns, and counts the rotations.
fn rotate_within<T: Scalar>(columns: &mut [Column<T>]) -> usize {
    if columns.len() < 2 {
        return 0;
    }
    let threads = repays_threads(columns);
    let (left, right) = columns.split_at_mut(columns.len() / 2);
    let (in_left, in_right) = parallel::join(threads, || rotate_within(left), || rotate_within(right));
    in_left + in_right + rotate_between(left, right)
}

/// Visits every pair of a column on the left and one on the right.
fn rotate_between<T: Scalar>(left: &mut [Column<T>], right: &mut [Column<T>]) -> usize {
    if left.len() <= GROUP {
        let mut rotations = 0;
        for x in left {
            for y in right.iter_mut() {
                rotations += usize::from(rotate(x, y));
            }
        }
        return rotations;
    }

    let threads = repays_threads(left);
    let (a, b) = left.split_at_mut(left.len() / 2);
    let (c, d) = right.split_at_mut(right.len() / 2);
    let (ac, bd) = parallel::join(threads, || rotate_between(a, c), || rotate_between(b, d));
    let (ad, bc) = parallel::join(threads, || rotate_between(a, d), || rotate_between(b, c));
    ac + bd + ad + bc
}

/// Makes two columns orthogonal, and says whether they were not.
///
/// With `ρ` the ratio of their scales, the tangent of the angle is `ρ τ`, where `τ` stays in range as `ρ` vanishes.
fn rotate<T: Scalar>(x: &mut Column<T>, y: &mut Column<T>) -> bool {
    let overlap = vector::dot(&x.entries, &y.entries);
    let size = overlap.modulus();
    let tolerance = ((x.entries.len() + 16) as f64).sqrt() * f64::EPSILON;
    if size <= tolerance * x.square.sqrt() * y.square.sqrt() {
        return false;
    }

    let rho = y.scale / x.scale;
    let gap = x.square - rho * rho * y.square;
    let tau = (2.0 * size / (gap.abs() + gap.hypot(2.0 * rho * size))).copysign(gap);
    let cosine = (1.0 + (rho * tau).powi(2)).sqrt().recip();

    let into_x = overlap.phase().conjugate().times(cosine * rho * rho * tau);
    let into_y = overlap.phase().times(cosine * tau);
    vectorized(
        #[inline(always)]
        || {
            for (x, y) in x.entries.iter_mut().zip(&mut y.entries) {
                (*x, *y) = (x.times(cosine) + into_x * *y, y.times(cosine) - into_y * *x);
            }
        },
    );
    x.grow_square(rho * rho * tau * size);
    y.grow_square(-tau * size);
    true
}
