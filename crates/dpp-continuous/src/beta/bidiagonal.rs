//! The eigenvalues of `B Bᵀ` for a bidiagonal `B`, each to its own relative accuracy.
//!
//! The entries of `B` determine them so, but forming `B Bᵀ` leaves only errors relative to the largest. The small ones
//! are therefore found again, by bisection with counts taken from `B` itself.

use dpp_core::{Bracket, parallel, vector};
use dpp_linalg::largest_tridiagonal_eigenvalues;

use crate::Error;

/// An eigenvalue below this share of the largest has under nine digits from the tridiagonal matrix.
const SMALL: f64 = 1e-6;
/// A row's share of one bisection, some sixty divisions, takes as long as this many operations of a product.
const ROW_FLOPS: f64 = 1e4;

/// The squares of the diagonal and the subdiagonal entry of a column of `B`.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) diagonal: f64,
    pub(super) below: f64,
}

/// The largest `count`, ascending, and no less than the smallest normal number.
pub(super) fn eigenvalues(columns: &[Column], count: usize) -> Result<Vec<f64>, Error> {
    let above = std::iter::once(0.0).chain(columns.iter().map(|column| column.below));
    let diagonal: Vec<f64> =
        columns.iter().zip(above).map(|(column, above)| column.diagonal + above).collect();
    let mut off_diagonal: Vec<f64> =
        columns.iter().map(|column| (column.diagonal * column.below).sqrt()).collect();
    off_diagonal.pop();
    let mut values = largest_tridiagonal_eigenvalues(&diagonal, &off_diagonal, count)?;

    let limit = (SMALL * vector::largest(&values)).max(f64::MIN_POSITIVE);
    let small = values.partition_point(|&value| value < limit);
    let threads = parallel::worthwhile(ROW_FLOPS * small as f64 * columns.len() as f64);
    let refined =
        parallel::map(threads, 0..small, |place| bisect(columns, columns.len() - count + place, 2.0 * limit));
    values[..small].copy_from_slice(&refined);
    values.sort_by(f64::total_cmp);
    Ok(values)
}

/// Eigenvalue number `index`, which is below `limit`. Positive floats order as their bits do.
fn bisect(columns: &[Column], index: usize, limit: f64) -> f64 {
    let bits = Bracket { holds: f64::MIN_POSITIVE.to_bits() - 1, fails: limit.to_bits() };
    f64::from_bits(
        bits.bisect(u64::BITS, |middle| count_below(columns, f64::from_bits(middle)) <= index).fails,
    )
}

/// The negative pivots of `B Bᵀ − shift · I`, by the stationary qd recurrence, in which nothing cancels but a pivot.
fn count_below(columns: &[Column], shift: f64) -> usize {
    let mut excess = -shift;
    let mut count = 0;
    for column in columns {
        let pivot = column.diagonal + excess;
        count += usize::from(pivot < 0.0);

        // After a zero pivot the excess is infinite, and so the next pivot: their ratio tends to 1.
        let ratio = if excess.is_infinite() { 1.0 } else { excess / pivot };
        excess = if column.below > 0.0 { column.below * ratio } else { 0.0 } - shift;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eigenvalues_multiply_to_the_determinant() -> Result<(), Error> {
        for order in 1..40 {
            let power = |i: i32| (-60.0 * f64::from(i * i + order).sin().powi(8)).exp();
            let columns: Vec<Column> =
                (0..order).map(|i| Column { diagonal: power(2 * i), below: power(2 * i + 1) }).collect();
            let found: f64 = eigenvalues(&columns, columns.len())?.iter().map(|value| value.ln()).sum();
            let expected: f64 = columns.iter().map(|column| column.diagonal.ln()).sum();
            assert!((found - expected).abs() < 1e-8, "{found} against {expected} at order {order}");
        }
        Ok(())
    }
}
