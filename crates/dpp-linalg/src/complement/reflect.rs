//! Householder reflections `I − v v†` with `‖v‖² = 2`.

use faer::{Mat, MatMut, MatRef};
use pulp::bytemuck::cast_slice;

use crate::Scalar;
use crate::routines::{column_slice, column_slice_mut};
use crate::scalar::Field;
use crate::vector::{axpy_with, dot_with, with_simd};

/// Turns `x`, of the given length, into the `v` whose reflection carries `x` to a multiple of the first
/// axis, and returns that multiple.
#[inline(always)]
pub fn make_reflector<T: Field>(x: &mut [T], length: f64) -> T {
    let image = -x[0].phase().times(length);
    let scale = (length.sqrt() * (length + x[0].modulus()).sqrt()).recip();
    x[0] -= image;
    for entry in x {
        *entry = entry.times(scale);
    }
    image
}

/// As [`make_reflector`], for a vector of any length beside entries near 1. A negligible one gets `v = 0`.
#[inline(always)]
pub(crate) fn reflector_or_zero<T: Field>(x: &mut [T]) -> T {
    let length = crate::vector::norm_squared(x).sqrt();
    if length > 1e-140 {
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
        panel[(j, j)] = reflector_or_zero(v);
        for later in j + 1..columns {
            let column = &mut column_slice_mut(&mut panel, later)[j..];
            T::axpy(column, -T::dot(v, column), v);
        }
    }
    reflectors
}

/// The `U` with `H₁ ⋯ H_p = I − U V†`, for reflectors in contiguous columns.
pub(crate) fn accumulate<T: Scalar>(v: MatRef<'_, T>) -> Mat<T> {
    let mut u = v.to_owned();
    for p in 1..v.ncols() {
        let (earlier, mut rest) = u.split_at_col_mut(p);
        for q in 0..p {
            T::axpy(
                column_slice_mut(&mut rest, 0),
                -T::dot(column_slice(v, q), column_slice(v, p)),
                column_slice(earlier.as_ref(), q),
            );
        }
    }
    u
}

/// `coordinates` holds columns of `len` entries. Reflector `p`, a column of `reflectors`, is zero before
/// entry `p`, and after it a vector's distance from the span is the norm of its entries from `p + 1` on.
pub(crate) fn screen<T: Field>(
    coordinates: &mut [T],
    len: usize,
    thresholds: &[f64],
    reflectors: &mut Vec<T>,
    accepted: &mut Vec<usize>,
) {
    with_simd!(|simd,
                coordinates: &'a mut [T],
                len: usize,
                thresholds: &'a [f64],
                reflectors: &'a mut Vec<T>,
                accepted: &'a mut Vec<usize>|
     -> () {
        'candidates: for (index, (y, &threshold)) in
            coordinates.chunks_exact_mut(len).zip(thresholds).enumerate()
        {
            let pending = accepted.len();
            let mut residual = dot_with::<_, f64>(simd, cast_slice(y), cast_slice(y));
            // The running difference can be low by this much, so it only ever rejects with a margin.
            let doubt = 4.0 * (len + pending) as f64 * f64::EPSILON * residual;
            for (p, v) in reflectors.chunks_exact(len).enumerate() {
                if residual + doubt <= threshold {
                    continue 'candidates;
                }
                // Starting on a register boundary lets each load be served by the store before it.
                let (v, tail) = (&v[p & !7..], &mut y[p & !7..]);
                axpy_with(simd, tail, -dot_with(simd, v, tail), v);
                residual -= y[p].squared();
            }
            let tail = &mut y[pending..];
            let residual: f64 = dot_with(simd, cast_slice(tail), cast_slice(tail));
            if residual > threshold.max(f64::MIN_POSITIVE) {
                make_reflector(tail, residual.sqrt());
                reflectors.resize(reflectors.len() + pending, T::ZERO);
                reflectors.extend_from_slice(tail);
                accepted.push(index);
                if accepted.len() == len {
                    break;
                }
            }
        }
    })
}
