//! Gaussian elimination that knows how wrong each entry may be.
//!
//! The pivot is the largest entry that exceeds its own noise. So a small row counts in full beside a large one,
//! while what cancellation leaves of a large row does not, whatever its size.

use std::ops::Range;

use dpp_core::simd::{column_slice_mut, vectorized};
use dpp_core::{Scalar, dense, parallel, vector};
use faer::Mat;

use super::amplification::Amplification;
use super::magnitude::{larger, magnitude};

/// Beside entries near 1, smaller ones have noise that underflows.
const SMALLEST_PIVOT: f64 = 1e-290;
/// Noise is a generous bound, so an entry within this share of it is taken for an exact 0.
const SURELY_NOISE: f64 = 1.0 / 16.0;
/// Updating an entry and its noise takes as long as this many operations of a product.
const ENTRY_FLOPS: f64 = 40.0;

/// A matrix of entries up to about 1, and a bound on the error of each.
#[derive(Clone, Debug)]
pub(crate) struct Inexact<T> {
    pub(crate) entries: Mat<T>,
    pub(crate) noise: Mat<f64>,
}

/// Whose noise a pivot must exceed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Doubt {
    /// Its own.
    Own,
    /// That of every entry left, for a matrix whose small rows may themselves be the remains of a cancellation.
    Shared,
}

/// The term `size · column · row` that one pivot takes out of a matrix.
#[derive(Clone, Debug)]
pub(super) struct Term<T> {
    pub(super) pivot_row: usize,
    pivot_column: usize,
    /// The modulus of the pivot.
    pub(super) size: f64,
    /// The pivot's noise as a share of its size.
    pub(super) uncertainty: f64,
    pub(super) column: Vec<T>,
    pub(super) row: Vec<T>,
}

/// The largest magnitude among the entries that exceed their noise, or 0.
#[inline(always)]
fn largest_signal<T: Scalar>(entries: &[T], noise: &[f64]) -> f64 {
    // Floats that are not negative order as their bits do, and a maximum of integers vectorises.
    let mut largest = 0;
    for (&entry, &noise) in entries.iter().zip(noise) {
        let size = magnitude(entry);
        largest = largest.max(if size > noise { size.to_bits() } else { 0 });
    }
    f64::from_bits(largest)
}

impl<T: Scalar> Inexact<T> {
    /// Entries that are each known to a share of themselves.
    pub(crate) fn relative(entries: Mat<T>, precision: f64) -> Self {
        let noise =
            Mat::from_fn(entries.nrows(), entries.ncols(), |i, j| precision * magnitude(entries[(i, j)]));
        Self { entries, noise }
    }

    /// Multiplies each row, and its noise, by a factor that is not negative.
    pub(crate) fn scale_rows(&mut self, factors: &[f64]) {
        for j in 0..self.entries.ncols() {
            for (i, &factor) in factors.iter().enumerate() {
                self.entries[(i, j)] = self.entries[(i, j)].times(factor);
                self.noise[(i, j)] *= factor;
            }
        }
    }

    /// Takes pivots from a block until only noise is left there. Their rows and columns become 0.
    pub(super) fn exhaust(
        &mut self,
        rows: Range<usize>,
        columns: Range<usize>,
        doubt: Doubt,
    ) -> Vec<Term<T>> {
        if rows.is_empty() || columns.is_empty() {
            return Vec::new();
        }

        let signal = |j: usize| {
            largest_signal(
                &self.entries.col_as_slice(j)[rows.clone()],
                &self.noise.col_as_slice(j)[rows.clone()],
            )
        };
        let mut signals: Vec<f64> = (0..self.entries.ncols()).map(signal).collect();
        let [mut of_rows, mut of_columns] = Amplification::cover(self.noise.as_ref());

        let mut terms = Vec::new();
        while let Some((row, column)) = self.find_pivot(&signals, rows.clone(), columns.clone(), doubt) {
            let term = self.term(row, column);
            of_rows.eliminate(row, &term.column);
            of_columns.eliminate(column, &term.row);
            signals = self.subtract(&term, [&of_rows.bounds, &of_columns.bounds], rows.clone());
            terms.push(term);
        }
        terms
    }

    fn find_pivot(
        &self,
        signals: &[f64],
        mut rows: Range<usize>,
        mut columns: Range<usize>,
        doubt: Doubt,
    ) -> Option<(usize, usize)> {
        let largest = vector::largest(&signals[columns.clone()]);
        let shared_noise =
            if doubt == Doubt::Shared { dense::largest_part(self.noise.as_ref()) } else { 0.0 };
        if largest <= shared_noise.max(SMALLEST_PIVOT) {
            return None;
        }

        let j = columns.find(|&j| signals[j] == largest)?;
        let i = rows.find(|&i| magnitude(self.entries[(i, j)]) == largest && largest > self.noise[(i, j)])?;
        Some((i, j))
    }

    fn term(&self, pivot_row: usize, pivot_column: usize) -> Term<T> {
        let pivot = self.entries[(pivot_row, pivot_column)];
        let size = pivot.modulus();

        // Noise as large as the pivot would otherwise pass for a part of its direction.
        let cleaned = |i: usize, j: usize| {
            let noise = self.noise[(i, j)];
            let level = if noise >= magnitude(pivot) { noise } else { SURELY_NOISE * noise };
            if magnitude(self.entries[(i, j)]) > level { self.entries[(i, j)] } else { T::ZERO }
        };
        let inverse = pivot.inverse();
        Term {
            pivot_row,
            pivot_column,
            size,
            uncertainty: self.noise[(pivot_row, pivot_column)] / size,
            column: (0..self.entries.nrows()).map(|i| cleaned(i, pivot_column).times(size.recip())).collect(),
            row: (0..self.entries.ncols()).map(|j| cleaned(pivot_row, j) * inverse).collect(),
        }
    }

    /// Subtracts a term, and returns the largest signal that each column then has in the given rows.
    ///
    /// An entry inherits the largest error that flows into it, which keeps apart rows and columns that never meet. Along
    /// chains of pivots that grows exponentially while the true errors cancel, so it is capped by the product of the
    /// bounds of its row and column.
    fn subtract(
        &mut self,
        term: &Term<T>,
        [of_rows, of_columns]: [&[f64]; 2],
        rows: Range<usize>,
    ) -> Vec<f64> {
        let column_noise = self.noise.col_as_slice(term.pivot_column).to_vec();
        self.entries.col_mut(term.pivot_column).fill(T::ZERO);
        self.noise.col_mut(term.pivot_column).fill(0.0);

        let flops = ENTRY_FLOPS * self.entries.nrows() as f64 * self.entries.ncols() as f64;
        let columns = self.entries.col_iter_mut().zip(self.noise.col_iter_mut()).enumerate();
        parallel::map(parallel::worthwhile(flops), columns, |(j, (entries, noise))| {
            let mut entries = entries.as_mat_mut();
            let mut noise = noise.as_mat_mut();
            let entries = column_slice_mut(&mut entries, 0);
            let noise = column_slice_mut(&mut noise, 0);

            let ratio = if j == term.pivot_column { T::ZERO } else { term.row[j] };
            let factor = ratio.times(term.size);
            let row_noise = noise[term.pivot_row];
            let cap = of_columns[j];
            vectorized(
                #[inline(always)]
                || {
                    if row_noise > 0.0 || ratio != T::ZERO {
                        let targets = entries.iter_mut().zip(&mut *noise);
                        let sources = term.column.iter().zip(&column_noise).zip(of_rows);
                        for ((entry, noise), ((&multiplier, inherited), of_row)) in targets.zip(sources) {
                            *entry -= multiplier * factor;
                            let inflow =
                                larger(inherited * magnitude(ratio), row_noise * magnitude(multiplier));
                            *noise =
                                larger(*noise, if of_row * cap < inflow { of_row * cap } else { inflow });
                        }
                    }
                    entries[term.pivot_row] = T::ZERO;
                    noise[term.pivot_row] = 0.0;
                    largest_signal(&entries[rows.clone()], &noise[rows.clone()])
                },
            )
        })
    }
}
