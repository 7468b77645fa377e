//! Single passes over the entries of a matrix.

use faer::{MatMut, MatRef};

use crate::simd::{fold_columns, for_lower_triangle, largest_bits, vectorized, with_columns};
use crate::{Scalar, compile_once, parallel};

/// An entry read from memory takes as long as this many operations of a product.
const READ_FLOPS: f64 = 4.0;

/// The largest real or imaginary part in absolute value. Unlike faer's `norm_max`, it is NaN if any entry is.
pub fn largest_part<T: Scalar>(a: MatRef<'_, T>) -> f64 {
    compile_once!(|a: MatRef<'_, T>| -> f64 {
        let has_contiguous_rows = a.col_stride() == 1 && a.ncols() > 1;
        f64::from_bits(scan(if has_contiguous_rows { a.transpose() } else { a }))
    })
}

fn scan<T: Scalar>(a: MatRef<'_, T>) -> u64 {
    if a.ncols() > 1 && parallel::worthwhile(READ_FLOPS * a.nrows() as f64 * a.ncols() as f64) {
        let (left, right) = a.split_at_col(a.ncols() / 2);
        let (left, right) = parallel::join(true, || scan(left), || scan(right));
        return left.max(right);
    }

    vectorized(
        #[inline(always)]
        || {
            let mut largest = 0;
            for column in a.col_iter() {
                if let Some(column) = column.try_as_col_major() {
                    largest = largest.max(largest_bits(column.as_slice()));
                } else {
                    for &entry in column.iter() {
                        largest = largest.max(largest_bits(&[entry]));
                    }
                }
            }
            largest
        },
    )
}

/// The squared length of each row.
pub fn squared_rows<T: Scalar>(a: MatRef<'_, T>) -> Vec<f64> {
    compile_once!(|a: MatRef<'_, T>| -> Vec<f64> {
        let mut sums = vec![0.0; a.nrows()];
        with_columns(a, |a| {
            vectorized(
                #[inline(always)]
                || fold_columns(a, &mut sums, |_| |sum, entry: T| sum + entry.squared()),
            )
        });
        sums
    })
}

/// Copies the conjugate of the strict lower triangle of a square matrix over the upper one.
pub fn mirror_lower<T: Scalar>(a: MatMut<'_, T>) {
    compile_once!(|a: MatMut<'_, T>| {
        let mut a = a;
        for_lower_triangle(a.nrows(), |i, j| {
            if i != j {
                a[(j, i)] = a[(i, j)].conjugate();
            }
        });
    })
}
