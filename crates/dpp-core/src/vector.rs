//! Loops over slices, with the widest SIMD instructions of the processor.

use pulp::bytemuck::cast_slice;

use crate::simd::{axpy_with, dot_with, largest_bits, vectorized};
use crate::views::column;
use crate::{Scalar, compile_once, with_simd};

/// The inner product `x† y`.
///
/// # Panics
/// If the lengths differ.
#[inline]
#[track_caller]
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    assert_eq!(x.len(), y.len(), "the lengths of two vectors");
    compile_once!(|x: &[T], y: &[T]| -> T {
        with_simd!(|simd, x: &'a [T], y: &'a [T]| -> T { dot_with(simd, x, y) })
    })
}

/// The sum of squares `‖x‖²`.
#[inline]
pub fn norm_squared<T: Scalar>(x: &[T]) -> f64 {
    dot::<f64>(cast_slice(x), cast_slice(x))
}

/// The length `‖x‖`, which is right even where its square leaves the range of `f64`.
pub fn norm<T: Scalar>(x: &[T]) -> f64 {
    compile_once!(|x: &[T]| -> f64 { column(x).norm_l2() })
}

/// The largest absolute value, or 0 for no values. It is not finite if any value is not.
pub fn largest(values: &[f64]) -> f64 {
    f64::from_bits(vectorized(
        #[inline(always)]
        || largest_bits(values),
    ))
}

/// The positions of some values, from the least value to the greatest. Equal ones keep their order.
pub fn ascending_order(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// Multiplies by a real number: `x ← factor · x`.
#[inline]
pub fn scale<T: Scalar>(x: &mut [T], factor: f64) {
    compile_once!(|x: &mut [T], factor: f64| {
        for entry in x {
            *entry = entry.times(factor);
        }
    })
}

/// Adds a multiple of one vector to another: `y ← y + a x`.
///
/// # Panics
/// If the lengths differ.
#[inline]
#[track_caller]
pub fn axpy<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    assert_eq!(x.len(), y.len(), "the lengths of two vectors");
    compile_once!(|y: &mut [T], a: T, x: &[T]| {
        with_simd!(|simd, y: &'a mut [T], a: T, x: &'a [T]| -> () { axpy_with(simd, y, a, x) })
    })
}
