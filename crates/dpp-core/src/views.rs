//! Ways to view, walk and copy a matrix of any strides.

use faer::{Mat, MatMut, MatRef};

use crate::Scalar;

/// A slice as a matrix of one column.
pub fn column<V>(values: &[V]) -> MatRef<'_, V> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

/// A mutable slice as a matrix of one column.
pub fn column_mut<V>(values: &mut [V]) -> MatMut<'_, V> {
    let len = values.len();
    MatMut::from_column_major_slice_mut(values, len, 1)
}

/// A copy of the given rows.
pub fn select_rows<V: Copy>(a: MatRef<'_, V>, rows: &[usize]) -> Mat<V> {
    Mat::from_fn(rows.len(), a.ncols(), |i, j| a[(rows[i], j)])
}

/// Writes row `i` of `a` to row `rows[i]` of `out`.
pub fn scatter_rows<V: Copy>(a: MatRef<'_, V>, rows: &[usize], mut out: MatMut<'_, V>) {
    for j in 0..a.ncols() {
        for (i, &row) in rows.iter().enumerate() {
            out[(row, j)] = a[(i, j)];
        }
    }
}

/// Copies the conjugate of the strict lower triangle over the upper one.
pub fn mirror_lower<T: Scalar>(mut a: MatMut<'_, T>) {
    for_lower_triangle(a.nrows(), |i, j| {
        if i != j {
            a[(j, i)] = a[(i, j)].conjugate();
        }
    });
}

/// Visits every `(i, j)` with `j ≤ i < n`, in tiles that keep both an entry and its mirror in cache.
#[inline]
pub fn for_lower_triangle(n: usize, mut visit: impl FnMut(usize, usize)) {
    const TILE: usize = 32;
    for left in (0..n).step_by(TILE) {
        for top in (left..n).step_by(TILE) {
            for j in left..n.min(left + TILE) {
                (top.max(j)..n.min(top + TILE)).for_each(|i| visit(i, j));
            }
        }
    }
}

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

/// Row `i` as a vector.
pub fn row<V: Copy>(a: MatRef<'_, V>, i: usize) -> Vec<V> {
    a.row(i).iter().copied().collect()
}
