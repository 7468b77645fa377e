//! Forward substitution for many right-hand sides at once, one in each lane.
//!
//! faer halves a triangle down to blocks of four rows, and spends most of a small solve on the calls for those. Here a
//! panel of right-hand sides is copied once, and a few of its rows at a time are finished in registers.

use faer::{MatMut, MatRef};

use crate::Scalar;
use crate::simd::{Simd, cast_slice_mut, lane_fma, splat, with_scratch, with_simd};

/// The rows that are finished together.
const ROWS: usize = 4;

/// Whether the diagonal of a triangle is read, or taken to be 1.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Diagonal {
    Stored,
    Unit,
}

/// `B ← L⁻¹ B`, for a real triangle that fits in the cache.
pub(super) fn forward<T: Scalar>(l: MatRef<'_, T>, diagonal: Diagonal, b: MatMut<'_, T>) {
    /// Four of the widest registers.
    const PANEL_BYTES: usize = 256;

    with_scratch(b.nrows() * PANEL_BYTES / size_of::<T>(), |scratch: &mut [T]| {
        with_simd!(|simd,
                    l: MatRef<'a, T>,
                    diagonal: Diagonal,
                    b: MatMut<'a, T>,
                    scratch: &'a mut [T]|
         -> () {
            // The sums of a tile must fit in half the registers.
            let mut b = b;
            if S::REGISTER_COUNT >= 32 {
                b = by_panels::<S, T, 4>(simd, l, diagonal, b, scratch);
            }
            b = by_panels::<S, T, 2>(simd, l, diagonal, b, scratch);
            by_panels::<S, T, 1>(simd, l, diagonal, b, scratch);
        })
    })
}

/// Solves for the leading columns in panels of `WIDTH` registers, while they fill more than half of one or, at the least
/// width, any of it. Returns the columns that are left.
#[inline(always)]
fn by_panels<'b, S: Simd, T: Scalar, const WIDTH: usize>(
    simd: S,
    l: MatRef<'_, T>,
    diagonal: Diagonal,
    mut b: MatMut<'b, T>,
    scratch: &mut [T],
) -> MatMut<'b, T> {
    let lanes = size_of::<S::f64s>() / size_of::<T>();
    let order = b.nrows();
    let scratch = &mut scratch[..order * WIDTH * lanes];

    while b.ncols() > WIDTH / 2 * lanes {
        let count = b.ncols().min(WIDTH * lanes);
        let (mut columns, rest) = b.split_at_col_mut(count);
        b = rest;

        pack(columns.as_ref(), scratch, WIDTH * lanes);
        let (panel, _) = cast_slice_mut::<T, S::f64s>(scratch).as_chunks_mut::<WIDTH>();
        let whole = order - order % ROWS;
        for first in (0..whole).step_by(ROWS) {
            finish_rows::<S, T, WIDTH, ROWS>(simd, l, diagonal, panel, first);
        }
        for first in whole..order {
            finish_rows::<S, T, WIDTH, 1>(simd, l, diagonal, panel, first);
        }
        unpack(scratch, WIDTH * lanes, columns.as_mut());
    }
    b
}

/// Solves for `HEIGHT` rows of a panel, whose rows before `first` are solved.
#[inline(always)]
fn finish_rows<S: Simd, T: Scalar, const WIDTH: usize, const HEIGHT: usize>(
    simd: S,
    l: MatRef<'_, T>,
    diagonal: Diagonal,
    panel: &mut [[S::f64s; WIDTH]],
    first: usize,
) {
    let (solved, rows) = panel.split_at_mut(first);
    let left = l.submatrix(first, 0, HEIGHT, solved.len());
    let corner = l.submatrix(first, first, HEIGHT, HEIGHT);

    // Row `i` is `(b_i − Σ l_ij x_j) / l_ii`. The sums start from `−b_i`, so that they only add.
    let zero = simd.splat_f64s(0.0);
    let mut sums = [[zero; WIDTH]; HEIGHT];
    for i in 0..HEIGHT {
        for r in 0..WIDTH {
            sums[i][r] = simd.neg_f64s(rows[i][r]);
        }
    }
    for (j, x) in solved.iter().enumerate() {
        for i in 0..HEIGHT {
            add_multiple::<S, T, WIDTH>(simd, &mut sums[i], left[(i, j)], x);
        }
    }

    for j in 0..HEIGHT {
        let inverse =
            if diagonal == Diagonal::Unit { T::ONE } else { T::of(corner[(j, j)].real_part().recip()) };
        let mut x = [zero; WIDTH];
        add_multiple::<S, T, WIDTH>(simd, &mut x, -inverse, &sums[j]);
        rows[j] = x;
        for i in j + 1..HEIGHT {
            add_multiple::<S, T, WIDTH>(simd, &mut sums[i], corner[(i, j)], &x);
        }
    }
}

#[inline(always)]
fn add_multiple<S: Simd, T: Scalar, const WIDTH: usize>(
    simd: S,
    sums: &mut [S::f64s; WIDTH],
    factor: T,
    x: &[S::f64s; WIDTH],
) {
    let factor = splat(simd, factor);
    for r in 0..WIDTH {
        sums[r] = lane_fma::<S, T>(simd, factor, x[r], sums[r]);
    }
}

/// Copies the rows of `b` one after another, each filled up with zeros to this length.
#[inline(always)]
fn pack<T: Scalar>(b: MatRef<'_, T>, panel: &mut [T], len: usize) {
    if b.ncols() < len {
        panel.fill(T::ZERO);
    }
    for (packed, row) in panel.chunks_exact_mut(len).zip(b.row_iter()) {
        match row.try_as_row_major() {
            Some(row) if b.ncols() == len => packed.copy_from_slice(&row.as_slice()[..len]),
            _ => {
                for j in 0..row.ncols() {
                    packed[j] = row[j];
                }
            }
        }
    }
}

#[inline(always)]
fn unpack<T: Scalar>(panel: &[T], len: usize, b: MatMut<'_, T>) {
    let is_full = b.ncols() == len;
    for (packed, mut row) in panel.chunks_exact(len).zip(b.row_iter_mut()) {
        match row.as_mut().try_as_row_major_mut() {
            Some(row) if is_full => row.as_slice_mut()[..len].copy_from_slice(packed),
            _ => {
                for j in 0..row.ncols() {
                    row[j] = packed[j];
                }
            }
        }
    }
}
