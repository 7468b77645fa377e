//! Matrices as contiguous columns, which is how a SIMD loop must read them.

use faer::{Mat, MatMut, MatRef};

use crate::{Scalar, monitor};

/// Column `j` of a matrix whose columns are contiguous.
#[inline(always)]
pub fn column_slice<V>(a: MatRef<'_, V>, j: usize) -> &[V] {
    a.col(j).try_as_col_major().expect("the caller made the columns contiguous").as_slice()
}

/// Column `j` of a mutable matrix whose columns are contiguous.
#[inline(always)]
pub fn column_slice_mut<'a, V>(a: &'a mut MatMut<'_, V>, j: usize) -> &'a mut [V] {
    a.as_mut()
        .col_mut(j)
        .try_as_col_major_mut()
        .expect("the caller made the columns contiguous")
        .as_slice_mut()
}

/// Lends a matrix with contiguous columns, copying it if it has none.
pub fn with_columns<V: Copy, R>(a: MatRef<'_, V>, body: impl FnOnce(MatRef<'_, V>) -> R) -> R {
    if a.row_stride() == 1 {
        body(a)
    } else {
        body(Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)]).as_ref())
    }
}

/// Lets `write` fill a matrix through contiguous columns, by way of a copy if it has none.
pub fn write_columns<T: Scalar>(mut out: MatMut<'_, T>, write: impl FnOnce(MatMut<'_, T>)) {
    if out.row_stride() == 1 {
        return write(out);
    }
    let mut copy = Mat::zeros(out.nrows(), out.ncols());
    write(copy.as_mut());
    out.copy_from(copy);
}

/// Visits every `(i, j)` with `j ≤ i < n`, in tiles that keep both an entry and its mirror in cache.
#[inline]
pub fn for_lower_triangle(n: usize, mut visit: impl FnMut(usize, usize)) {
    const TILE: usize = 32;
    for left in (0..n).step_by(TILE) {
        if n > TILE * TILE {
            monitor::checkpoint();
        }
        for top in (left..n).step_by(TILE) {
            for j in left..n.min(left + TILE) {
                for i in top.max(j)..n.min(top + TILE) {
                    visit(i, j);
                }
            }
        }
    }
}

/// Folds each row of `x`, whose columns are contiguous, into an entry of `out`, starting from 0.
///
/// `step(j)` gives the function that takes a total and the entry in column `j` to the next total. The totals of
/// a block of rows stay in registers throughout: four of the widest, then one, then a single lane.
#[inline(always)]
pub fn fold_columns<V: Copy, F: Fn(f64, V) -> f64>(
    x: MatRef<'_, V>,
    out: &mut [f64],
    step: impl Fn(usize) -> F,
) {
    let done = fold_blocks::<32, V, F>(x, out, 0, &step);
    let done = fold_blocks::<8, V, F>(x, out, done, &step);
    fold_blocks::<1, V, F>(x, out, done, &step);
}

/// Folds the whole blocks from row `done` on, and returns the row after them.
#[inline(always)]
fn fold_blocks<const ROWS: usize, V: Copy, F: Fn(f64, V) -> f64>(
    x: MatRef<'_, V>,
    out: &mut [f64],
    mut done: usize,
    step: &impl Fn(usize) -> F,
) -> usize {
    let (blocks, _) = out[done..].as_chunks_mut::<ROWS>();
    for block in blocks {
        let mut totals = [0.0; ROWS];
        for j in 0..x.ncols() {
            let step = step(j);
            let entries = &column_slice(x, j)[done..][..ROWS];
            for row in 0..ROWS {
                totals[row] = step(totals[row], entries[row]);
            }
        }

        *block = totals;
        done += ROWS;
    }
    done
}
