//! Arithmetic on whole registers of either scalar. A complex number takes two lanes.

use pulp::bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use crate::Scalar;

/// The lanes of the widest register, in double precision. A length that is a multiple of this fills whole registers.
pub const LANES: usize = 8;
/// This many independent sums hide the latency of a multiply-add.
pub const REGISTERS: usize = 4;
/// The terms of [`sum_by`] that are computed together: all its registers, at the widest.
const BLOCK: usize = REGISTERS * LANES;

/// `conj(x) · y + sum` in every lane.
#[inline(always)]
pub fn conj_fma<S: Simd, T: Scalar>(simd: S, x: S::f64s, y: S::f64s, sum: S::f64s) -> S::f64s {
    if T::IS_REAL {
        simd.mul_add_e_f64s(x, y, sum)
    } else {
        cast(simd.conj_mul_add_e_c64s(cast(x), cast(y), cast(sum)))
    }
}

/// `a · x + y` in every lane.
#[inline(always)]
pub fn lane_fma<S: Simd, T: Scalar>(simd: S, a: S::f64s, x: S::f64s, y: S::f64s) -> S::f64s {
    if T::IS_REAL {
        simd.mul_add_e_f64s(a, x, y)
    } else {
        cast(simd.mul_add_e_c64s(cast(a), cast(x), cast(y)))
    }
}

/// `a` in every lane.
#[inline(always)]
pub fn splat<S: Simd, T: Scalar>(simd: S, a: T) -> S::f64s {
    if T::IS_REAL { simd.splat_f64s(cast(a)) } else { cast(simd.splat_c64s(cast(a))) }
}

/// Whether a register is too narrow for a scalar, as without SIMD it is for a complex one.
#[inline(always)]
pub fn too_narrow<S: Simd, T>() -> bool {
    size_of::<S::f64s>() < size_of::<T>()
}

#[inline(always)]
fn sum_registers<S: Simd, T: Scalar>(simd: S, [a, b, c, d]: [S::f64s; REGISTERS]) -> T {
    let sum = simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d));
    if T::IS_REAL { cast(simd.reduce_sum_f64s(sum)) } else { cast(simd.reduce_sum_c64s(cast(sum))) }
}

/// `x† y`, for vectors of one length.
#[inline(always)]
pub fn dot_with<S: Simd, T: Scalar>(simd: S, x: &[T], y: &[T]) -> T {
    if too_narrow::<S, T>() {
        return x.iter().zip(y).fold(T::ZERO, |sum, (&x, &y)| sum + x.conjugate() * y);
    }

    let (x, x_tail) = S::as_simd_f64s(cast_slice(x));
    let (y, y_tail) = S::as_simd_f64s(cast_slice(y));
    let (x_blocks, x_single) = x.as_chunks::<REGISTERS>();
    let (y_blocks, y_single) = y.as_chunks::<REGISTERS>();

    let mut sums = [simd.splat_f64s(0.0); REGISTERS];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for r in 0..REGISTERS {
            sums[r] = conj_fma::<S, T>(simd, x[r], y[r], sums[r]);
        }
    }
    for (&x, &y) in x_single.iter().zip(y_single) {
        sums[0] = conj_fma::<S, T>(simd, x, y, sums[0]);
    }
    if !x_tail.is_empty() {
        sums[1] =
            conj_fma::<S, T>(simd, simd.partial_load_f64s(x_tail), simd.partial_load_f64s(y_tail), sums[1]);
    }
    sum_registers(simd, sums)
}

/// `y ← y + a x`, for vectors of one length.
#[inline(always)]
pub fn axpy_with<S: Simd, T: Scalar>(simd: S, y: &mut [T], a: T, x: &[T]) {
    let mut done = 0;
    if !too_narrow::<S, T>() {
        let lanes = splat(simd, a);
        let (y, _) = S::as_mut_simd_f64s(cast_slice_mut(y));
        let (x, _) = S::as_simd_f64s(cast_slice(x));
        for (y, &x) in y.iter_mut().zip(x) {
            *y = lane_fma::<S, T>(simd, lanes, x, *y);
        }
        done = size_of_val(x) / size_of::<T>();
    }

    for (y, &x) in y[done..].iter_mut().zip(&x[done..]) {
        *y += a * x;
    }
}

/// The bits of the largest part in absolute value. Without their sign, floats order as their bits do, with ∞ and
/// then NaN on top.
#[inline(always)]
pub(crate) fn largest_bits<T: Scalar>(values: &[T]) -> u64 {
    const WITHOUT_SIGN: u64 = u64::MAX >> 1;
    cast_slice::<T, u64>(values).iter().fold(0, |largest, bits| largest.max(bits & WITHOUT_SIGN))
}

/// `Σ term(x_i, y_i)`, in SIMD lanes if `term` is inlined.
#[inline(always)]
pub fn sum_by<V: Copy>(x: &[V], y: &[V], term: impl Fn(V, V) -> f64) -> f64 {
    Arch::new().dispatch(Sum { x, y, term })
}

struct Sum<'a, V, F> {
    x: &'a [V],
    y: &'a [V],
    term: F,
}

impl<V: Copy, F: Fn(V, V) -> f64> WithSimd for Sum<'_, V, F> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { x, y, term } = self;
        let (x, x_tail) = x.as_chunks::<BLOCK>();
        let (y, y_tail) = y.as_chunks::<BLOCK>();

        let mut sums = [simd.splat_f64s(0.0); REGISTERS];
        for (x, y) in x.iter().zip(y) {
            let mut terms = [0.0; BLOCK];
            for i in 0..BLOCK {
                terms[i] = term(x[i], y[i]);
            }
            let (registers, _) = S::as_simd_f64s(&terms);
            for (i, &terms) in registers.iter().enumerate() {
                sums[i % REGISTERS] = simd.add_f64s(sums[i % REGISTERS], terms);
            }
        }

        let mut rest = 0.0;
        for (&x, &y) in x_tail.iter().zip(y_tail) {
            rest += term(x, y);
        }
        rest + sum_registers::<S, f64>(simd, sums)
    }
}
