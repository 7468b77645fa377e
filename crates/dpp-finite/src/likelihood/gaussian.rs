//! The Gaussian similarity of rows, from their products: `‖a − b‖² = ‖a‖² + ‖b‖² − 2 a · b`.
//!
//! That runs at the speed of a matrix product, but loses the digits of rows that are close and far from the origin. Only
//! those pairs are subtracted. The blocks here have contiguous columns.

use dpp_core::simd::{column_slice_mut, exp, sum_by, vectorized};
use dpp_core::{InputError, check, vector};
use faer::MatMut;

/// A similarity from products may carry this many times the rounding error of one from differences.
const AMPLIFICATION: f64 = 32.0;
/// No exponent is off by this share of the squares that cancel in it.
const WORST_ERROR: f64 = 1e-12;
/// With a lengthscale in this range, any product that matters is in that of `f64`.
const MODERATE: std::ops::Range<f64> = 1e-100..1e100;

#[derive(Clone, Copy, Debug)]
pub(super) struct Gaussian {
    lengthscale: f64,
}

impl Gaussian {
    pub(super) fn new(lengthscale: f64) -> Result<Self, InputError> {
        Ok(Self { lengthscale: check::positive("the lengthscale", lengthscale)? })
    }

    pub(super) fn lengthscale(self) -> f64 {
        self.lengthscale
    }

    /// `−‖a − b‖² / 2ℓ²`, from differences. Halving first keeps those in range.
    pub(super) fn exponent(self, a: &[f64], b: &[f64]) -> f64 {
        let inverse = self.lengthscale.recip();
        -2.0 * sum_by(a, b, |a, b| ((0.5 * a - 0.5 * b) * inverse).powi(2))
    }

    /// Turns the products of rows with these lengths into exponents. `by_differences` gives the entries that have lost
    /// too many digits.
    pub(super) fn exponents(
        self,
        row_lengths: &[f64],
        column_lengths: &[f64],
        mut block: MatMut<'_, f64>,
        mut by_differences: impl FnMut(usize, usize) -> f64,
    ) {
        let inverse = self.lengthscale.recip();
        let half_square = |length: f64| 0.5 * (length * inverse).powi(2);
        let row_squares: Vec<f64> = row_lengths.iter().map(|&length| half_square(length)).collect();
        let largest_square = vector::largest(&row_squares);

        for (j, &length) in column_lengths.iter().enumerate() {
            let column = column_slice_mut(&mut block, j);
            let square = half_square(length);
            for (entry, row_square) in column.iter_mut().zip(&row_squares) {
                *entry = *entry * (inverse * inverse) - row_square - square;
            }

            if let Some(trusted) = self.highest_trusted(largest_square + square) {
                for (i, entry) in column.iter_mut().enumerate().filter(|(_, entry)| !(**entry < trusted)) {
                    *entry = by_differences(i, j);
                }
            }
        }
    }

    /// The exponent below which a similarity is so small that its error does not matter, when squares of this size have
    /// cancelled. `None` if it never matters.
    fn highest_trusted(self, size: f64) -> Option<f64> {
        if !MODERATE.contains(&self.lengthscale) {
            return Some(f64::NEG_INFINITY);
        }
        (size > AMPLIFICATION).then(|| (AMPLIFICATION / size).ln() - WORST_ERROR * size)
    }
}

/// Turns each exponent `e_ij` into `q_i q_j exp(e_ij)`.
pub(super) fn exponentiate(row_qualities: &[f64], column_qualities: &[f64], mut block: MatMut<'_, f64>) {
    vectorized(
        #[inline(always)]
        || {
            for (j, column_quality) in column_qualities.iter().enumerate() {
                for (entry, row_quality) in column_slice_mut(&mut block, j).iter_mut().zip(row_qualities) {
                    *entry = row_quality * exp(entry.min(0.0)) * column_quality;
                }
            }
        },
    )
}
