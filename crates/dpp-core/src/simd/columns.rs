//! Sums along the rows of a tall matrix with contiguous columns, such as the coordinates of many points.

use faer::MatRef;

use crate::routines::column_slice;
use crate::scalar::Field;
use crate::vector::vectorized;

/// Folds each row of `x`, whose columns are contiguous, into an entry of `out`, starting from 0.
///
/// `step(j)` gives the function that takes a total and the entry in column `j` to the next total. The totals of
/// a block of rows stay in registers throughout.
#[inline(always)]
pub fn fold_columns<V: Copy, F: Fn(f64, V) -> f64>(
    x: MatRef<'_, V>,
    out: &mut [f64],
    step: impl Fn(usize) -> F,
) {
    #[inline(always)]
    fn blocks<const ROWS: usize, V: Copy, F: Fn(f64, V) -> f64>(
        x: MatRef<'_, V>,
        out: &mut [f64],
        mut done: usize,
        step: &impl Fn(usize) -> F,
    ) -> usize {
        for out in out[done..].as_chunks_mut::<ROWS>().0 {
            let mut totals = [0.0; ROWS];
            for j in 0..x.ncols() {
                let (step, entries) = (step(j), &column_slice(x, j)[done..][..ROWS]);
                for row in 0..ROWS {
                    totals[row] = step(totals[row], entries[row]);
                }
            }
            (*out, done) = (totals, done + ROWS);
        }
        done
    }
    let done = blocks::<32, V, F>(x, out, 0, &step);
    let done = blocks::<8, V, F>(x, out, done, &step);
    blocks::<1, V, F>(x, out, done, &step);
}

pub(crate) fn squared_rows<T: Field>(a: MatRef<'_, T>) -> Vec<f64> {
    let mut sums = vec![0.0; a.nrows()];
    vectorized(
        #[inline(always)]
        || fold_columns(a, &mut sums, |_| |sum, entry: T| sum + entry.squared()),
    );
    sums
}
