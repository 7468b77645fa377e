//! Between slices and matrices of any strides. Like indexing, these panic on a row that does not exist.

use faer::{Mat, MatMut, MatRef};

use crate::{monitor, parallel};

/// Views a slice as a matrix of one column.
pub fn column<V>(values: &[V]) -> MatRef<'_, V> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

/// Views a mutable slice as a matrix of one column.
pub fn column_mut<V>(values: &mut [V]) -> MatMut<'_, V> {
    let len = values.len();
    MatMut::from_column_major_slice_mut(values, len, 1)
}

/// Views a slice as a matrix of one row, which is how one point stands for many.
pub fn row<V>(values: &[V]) -> MatRef<'_, V> {
    column(values).transpose()
}

/// Copies row `i` to a vector.
pub fn copy_row<V: Copy>(a: MatRef<'_, V>, i: usize) -> Vec<V> {
    a.row(i).iter().copied().collect()
}

/// Copies the given rows, in that order.
pub fn select_rows<V: Copy>(a: MatRef<'_, V>, rows: &[usize]) -> Mat<V> {
    from_fn(rows.len(), a.ncols(), |i, j| a[(rows[i], j)])
}

/// Writes row `i` of `a` to row `rows[i]` of `out`.
pub fn scatter_rows<V: Copy>(a: MatRef<'_, V>, rows: &[usize], mut out: MatMut<'_, V>) {
    for j in 0..a.ncols() {
        for (i, &row) in rows.iter().enumerate() {
            out[(row, j)] = a[(i, j)];
        }
    }
}

/// As `Mat::from_fn`, with a [checkpoint](monitor::checkpoint) between columns now and then. Filling a gigabyte can take
/// seconds.
pub fn from_fn<V>(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> V) -> Mat<V> {
    const ENTRIES_PER_CHECKPOINT: usize = 1 << 20;
    if rows.saturating_mul(columns) <= ENTRIES_PER_CHECKPOINT {
        return Mat::from_fn(rows, columns, entry);
    }

    let mut matrix = Mat::with_capacity(rows, columns);
    for part in parallel::ranges(columns, ENTRIES_PER_CHECKPOINT / rows) {
        monitor::checkpoint();
        matrix.resize_with(rows, part.end, &mut entry);
    }
    matrix
}
