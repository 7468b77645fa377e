//! The second stage of the reduction: `B = Q₂ T Q₂†` with `T` tridiagonal, in `O(n²)` times the width of the band.
//!
//! Sweep `s` clears column `s` with one short reflection. That makes a bulge below the band, whose first column
//! the next reflection clears, and so on to the end of the matrix.

use std::ops::Range;

use dpp_core::simd::{
    REGISTERS, Simd, axpy_with, cast_slice_mut, conj_fma, dot_with, lane_fma, splat, too_narrow, with_simd,
};
use dpp_core::{Scalar, monitor};
use faer::MatRef;

use super::band::WIDTH;
use crate::householder::reflector_or_zero;

/// Entry `(i, j)` lies at `j · STRIDE + i`. That leaves room for the bulges below the band and for its mirror
/// image above, so that a diagonal block is a full square and every loop has whole registers.
const STRIDE: usize = 3 * WIDTH;
/// Vectors that go through the reflections together, and sweeps applied together: both keep rows in cache.
pub(super) const LANES: usize = 32;
const SWEEPS: usize = 32;

/// `Q₂`. The reflectors of sweep `s` lie end to end over the rows from `s + 1` on.
#[derive(Clone, Debug)]
pub(super) struct Sweeps<T>(Vec<Vec<T>>);

/// `Q₂`, and the two diagonals of `T`.
pub(super) struct Tridiagonal<T> {
    pub(super) sweeps: Sweeps<T>,
    pub(super) diagonal: Vec<f64>,
    /// As long as the diagonal, with a last entry of 0.
    pub(super) below: Vec<T>,
}

#[inline(always)]
fn at(row: usize, column: usize) -> usize {
    column * STRIDE + row
}

/// Reduces the band of a lower triangle.
pub(super) fn chase<T: Scalar>(a: MatRef<'_, T>) -> Tridiagonal<T> {
    // Rows of zeros beyond the matrix stay so, and let every block be whole.
    let n = a.nrows();
    let mut band = vec![T::ZERO; (n + 2 * WIDTH) * (STRIDE + 1)];
    for j in 0..n {
        for i in j..n.min(j + WIDTH + 1) {
            band[at(j, i)] = a[(i, j)].conjugate();
            band[at(i, j)] = a[(i, j)];
        }
    }

    let sweeps =
        Sweeps((1..n).inspect(|_| monitor::checkpoint()).map(|start| sweep(&mut band, start, n)).collect());
    let diagonal = (0..n).map(|j| band[at(j, j)].real_part()).collect();
    let below = (0..n).map(|j| band[at(j + 1, j)]).collect();
    Tridiagonal { sweeps, diagonal, below }
}

/// Clears the column before `start` below that row, and returns the reflectors.
fn sweep<T: Scalar>(band: &mut [T], start: usize, n: usize) -> Vec<T> {
    with_simd!(|simd, band: &'a mut [T], start: usize, n: usize| -> Vec<T> {
        let mut reflectors = Vec::with_capacity(n - start + WIDTH);
        let mut columns = start - 1..start;
        for first in (start..n).step_by(WIDTH) {
            let v = clear_from_left(simd, band, first, columns);
            reflect_block(simd, band, first, &v);
            reflectors.extend_from_slice(&v);
            columns = first..first + WIDTH;
        }

        reflectors.truncate(n - start);
        reflectors
    })
}

/// Reflects the block of these columns from row `first` on, so that its first column has one entry left.
#[inline(always)]
fn clear_from_left<S: Simd, T: Scalar>(
    simd: S,
    band: &mut [T],
    first: usize,
    columns: Range<usize>,
) -> [T; WIDTH] {
    let cleared = &mut band[at(first, columns.start)..][..WIDTH];
    let mut v = [T::ZERO; WIDTH];
    v.swap_with_slice(cleared);
    cleared[0] = reflector_or_zero(&mut v);

    for j in columns.start + 1..columns.end {
        let column = &mut band[at(first, j)..][..WIDTH];
        axpy_with(simd, column, -dot_with(simd, &v, column), &v);
    }
    v
}

/// Reflects the diagonal block at `first` from both sides, and the block under it from the right.
#[inline(always)]
fn reflect_block<S: Simd, T: Scalar>(simd: S, band: &mut [T], first: usize, v: &[T; WIDTH]) {
    // The diagonal block has moved down by one since the last sweep, and its last column is new.
    let last = first + WIDTH - 1;
    for i in first..last {
        band[at(i, last)] = band[at(last, i)].conjugate();
    }

    // With `w` the product of both blocks with `v`, each column changes by multiples of `v` and `w`.
    let mut w = [T::ZERO; 2 * WIDTH];
    for k in 0..WIDTH {
        axpy_with(simd, &mut w, v[k], &band[at(first, first + k)..][..2 * WIDTH]);
    }
    let along = dot_with(simd, v, &w[..WIDTH]).times(-0.5);
    axpy_with(simd, &mut w[..WIDTH], along, v);

    for k in 0..WIDTH {
        let column = &mut band[at(first, first + k)..][..2 * WIDTH];
        axpy_with(simd, column, -v[k].conjugate(), &w);
        axpy_with(simd, &mut column[..WIDTH], -w[k].conjugate(), v);
    }
}

impl<T: Scalar> Sweeps<T> {
    /// `X ← Q₂ X`, for the rows of `X`.
    ///
    /// A reflection overlaps only the same and the previous one of a later sweep, so a group of sweeps can go
    /// down the rows together.
    pub(super) fn apply(&self, rows: &mut [[T; LANES]]) {
        let sweeps = &self.0[..];
        with_simd!(|simd, sweeps: &'a [Vec<T>], rows: &'a mut [[T; LANES]]| -> () {
            for group in sweeps.chunks(SWEEPS).rev() {
                for offset in (0..group[0].len()).step_by(WIDTH) {
                    for sweep in group.iter().rev().filter(|sweep| offset < sweep.len()) {
                        let first = rows.len() - sweep.len() + offset;
                        reflect(simd, &sweep[offset..sweep.len().min(offset + WIDTH)], &mut rows[first..]);
                    }
                }
            }
        })
    }
}

/// `X ← X − v (v† X)`, a few registers' worth of columns at a time.
#[inline(always)]
fn reflect<S: Simd, T: Scalar>(simd: S, v: &[T], rows: &mut [[T; LANES]]) {
    if too_narrow::<S, T>() {
        for lane in 0..LANES {
            let overlap =
                v.iter().zip(&*rows).fold(T::ZERO, |sum, (entry, row)| sum + entry.conjugate() * row[lane]);
            for (&entry, row) in v.iter().zip(&mut *rows) {
                row[lane] -= entry * overlap;
            }
        }
        return;
    }

    let per_row = size_of::<[T; LANES]>() / size_of::<[S::f64s; REGISTERS]>();
    let (registers, _) = S::as_mut_simd_f64s(cast_slice_mut(rows[..v.len()].as_flattened_mut()));
    let (blocks, _) = registers.as_chunks_mut::<REGISTERS>();
    for part in 0..per_row {
        let mut overlaps = [simd.splat_f64s(0.0); REGISTERS];
        for (&entry, row) in v.iter().zip(blocks.chunks_exact(per_row)) {
            for r in 0..REGISTERS {
                overlaps[r] = conj_fma::<S, T>(simd, splat(simd, entry), row[part][r], overlaps[r]);
            }
        }

        for (&entry, row) in v.iter().zip(blocks.chunks_exact_mut(per_row)) {
            for r in 0..REGISTERS {
                row[part][r] = lane_fma::<S, T>(simd, splat(simd, -entry), overlaps[r], row[part][r]);
            }
        }
    }
}
