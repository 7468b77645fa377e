//! Householder reflections `I − v v†` with `‖v‖² = 2`.

pub(crate) mod blocks;

use dpp_core::float::binary_scale;
use dpp_core::simd::{column_slice, column_slice_mut};
use dpp_core::{Scalar, dense, vector, views};
use faer::{Mat, MatMut};

/// The lengths whose squares are far from the ends of the range of `f64`.
const MODERATE: std::ops::Range<f64> = 1e-140..1e140;

/// Overwrites `x` with the `v` whose reflection `I − v v†` carries `x` to a multiple of the first axis, and returns
/// that multiple. A vector of zeros stays so, which reflects nothing. A NaN passes through.
///
/// # Example
/// ```
/// let mut x = [3.0, 4.0];
/// assert_eq!(dpp_linalg::householder(&mut x), -5.0);
/// assert!((x[0] * x[0] + x[1] * x[1] - 2.0f64).abs() < 1e-15);
/// ```
#[inline]
pub fn householder<T: Scalar>(x: &mut [T]) -> T {
    let length = vector::norm_squared(x).sqrt();
    if MODERATE.contains(&length) {
        return make_reflector(x, length);
    }

    let unit = binary_scale(dense::largest_part(views::column(x)));
    vector::scale(x, unit.recip());
    let length = vector::norm_squared(x).sqrt();
    if length == 0.0 { T::ZERO } else { make_reflector(x, length).times(unit) }
}

/// As [`householder`], given a moderate length.
#[inline(always)]
pub(crate) fn make_reflector<T: Scalar>(x: &mut [T], length: f64) -> T {
    let image = -x[0].phase().times(length);
    let scale = (length.sqrt() * (length + x[0].modulus()).sqrt()).recip();

    x[0] -= image;
    for entry in x {
        *entry = entry.times(scale);
    }
    image
}

/// As [`householder`], for a part of a matrix with entries near 1. A negligible one counts as zeros.
#[inline(always)]
pub(crate) fn reflector_or_zero<T: Scalar>(x: &mut [T]) -> T {
    let length = vector::norm_squared(x).sqrt();
    if length > MODERATE.start {
        return make_reflector(x, length);
    }
    x.fill(T::ZERO);
    T::ZERO
}

/// Reflects a panel with contiguous columns to upper triangular form, and returns the reflectors as columns.
/// What lies below its diagonal is left unspecified.
pub(crate) fn triangularize<T: Scalar>(mut panel: MatMut<'_, T>) -> Mat<T> {
    let (rows, columns) = panel.shape();
    let mut reflectors = Mat::zeros(rows, columns.min(rows));
    for j in 0..reflectors.ncols() {
        let v = &mut reflectors.col_as_slice_mut(j)[j..];
        v.copy_from_slice(&column_slice(panel.as_ref(), j)[j..]);
        panel[(j, j)] = householder(v);

        for later in j + 1..columns {
            let column = &mut column_slice_mut(&mut panel, later)[j..];
            vector::axpy(column, -vector::dot(v, column), v);
        }
    }
    reflectors
}
