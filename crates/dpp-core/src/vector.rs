//! Loops over vectors, compiled for each instruction set and chosen at run time.

use faer::MatRef;
use pulp::bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use crate::parallel;
use crate::scalar::Field;

/// Runs `body` with the widest instruction set of this processor enabled.
///
/// Only inlined code benefits: mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(body)
}

/// Evaluates an expression with `$simd` bound to the widest instruction set.
macro_rules! with_simd {
    (|$simd:ident, $($name:ident: $ty:ty),*| -> $out:ty $body:block) => {{
        struct Call<'a, T>(($($ty,)*), std::marker::PhantomData<&'a T>);
        impl<'a, T: Field> pulp::WithSimd for Call<'a, T> {
            type Output = $out;
            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, $simd: S) -> $out {
                let ($($name,)*) = self.0;
                $body
            }
        }
        pulp::Arch::new().dispatch(Call::<T>(($($name,)*), std::marker::PhantomData))
    }};
}
pub(crate) use with_simd;

pub(crate) fn dot<T: Field>(x: &[T], y: &[T]) -> T {
    with_simd!(|simd, x: &'a [T], y: &'a [T]| -> T { dot_with(simd, x, y) })
}

pub(crate) fn norm_squared<T: Field>(x: &[T]) -> f64 {
    dot::<f64>(cast_slice(x), cast_slice(x))
}

pub(crate) fn scale<T: Field>(x: &mut [T], factor: f64) {
    for entry in x {
        *entry = entry.times(factor);
    }
}

pub(crate) fn axpy<T: Field>(y: &mut [T], a: T, x: &[T]) {
    with_simd!(|simd, y: &'a mut [T], a: T, x: &'a [T]| -> () { axpy_with(simd, y, a, x) })
}

/// The modulus to within `√2`, without a square that could underflow.
#[inline(always)]
pub(crate) fn magnitude<T: Field>(entry: T) -> f64 {
    larger(entry.complex().re.abs(), entry.complex().im.abs())
}

/// Unlike `f64::max`, one instruction in every lane.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// `conj(x) · y + sum` in every lane, where a complex number takes two lanes.
#[inline(always)]
pub(crate) fn conj_fma<S: Simd, T: Field>(simd: S, x: S::f64s, y: S::f64s, sum: S::f64s) -> S::f64s {
    if T::IS_REAL {
        simd.mul_add_e_f64s(x, y, sum)
    } else {
        cast(simd.conj_mul_add_e_c64s(cast(x), cast(y), cast(sum)))
    }
}

/// `a · x + y` in every lane.
#[inline(always)]
pub(crate) fn lane_fma<S: Simd, T: Field>(simd: S, a: S::f64s, x: S::f64s, y: S::f64s) -> S::f64s {
    if T::IS_REAL {
        simd.mul_add_e_f64s(a, x, y)
    } else {
        cast(simd.mul_add_e_c64s(cast(a), cast(x), cast(y)))
    }
}

#[inline(always)]
pub(crate) fn splat<S: Simd, T: Field>(simd: S, a: T) -> S::f64s {
    if T::IS_REAL { simd.splat_f64s(cast(a)) } else { cast(simd.splat_c64s(cast(a))) }
}

#[inline(always)]
fn sum_registers<S: Simd, T: Field>(simd: S, [a, b, c, d]: [S::f64s; 4]) -> T {
    let sum = simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d));
    if T::IS_REAL { cast(simd.reduce_sum_f64s(sum)) } else { cast(simd.reduce_sum_c64s(cast(sum))) }
}

/// Whether a register is too narrow for a scalar, as without SIMD it is for a complex one.
#[inline(always)]
pub(crate) fn too_narrow<S: Simd, T>() -> bool {
    size_of::<S::f64s>() < size_of::<T>()
}

#[inline(always)]
pub(crate) fn dot_with<S: Simd, T: Field>(simd: S, x: &[T], y: &[T]) -> T {
    if too_narrow::<S, T>() {
        return x.iter().zip(y).fold(T::ZERO, |sum, (&x, &y)| sum + x.conjugate() * y);
    }
    let (x, x_tail) = S::as_simd_f64s(cast_slice(x));
    let (y, y_tail) = S::as_simd_f64s(cast_slice(y));
    let ((x4, x1), (y4, y1)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    // Four sums hide the latency of the multiply-add.
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (x, y) in x4.iter().zip(y4) {
        for lane in 0..4 {
            sums[lane] = conj_fma::<S, T>(simd, x[lane], y[lane], sums[lane]);
        }
    }
    for (&x, &y) in x1.iter().zip(y1) {
        sums[0] = conj_fma::<S, T>(simd, x, y, sums[0]);
    }
    if !x_tail.is_empty() {
        sums[1] =
            conj_fma::<S, T>(simd, simd.partial_load_f64s(x_tail), simd.partial_load_f64s(y_tail), sums[1]);
    }
    sum_registers(simd, sums)
}

#[inline(always)]
pub(crate) fn axpy_with<S: Simd, T: Field>(simd: S, y: &mut [T], a: T, x: &[T]) {
    let mut done = 0;
    if !too_narrow::<S, T>() {
        let lanes = splat(simd, a);
        let (y, x) = (S::as_mut_simd_f64s(cast_slice_mut(y)).0, S::as_simd_f64s(cast_slice(x)).0);
        for (y, &x) in y.iter_mut().zip(x) {
            *y = lane_fma::<S, T>(simd, lanes, x, *y);
        }
        done = size_of_val(x) / size_of::<T>();
    }
    for (y, &x) in y[done..].iter_mut().zip(&x[done..]) {
        *y += a * x;
    }
}

pub(crate) fn largest_part<T: Field>(a: MatRef<'_, T>) -> f64 {
    struct Largest<'a, T>(MatRef<'a, T>);
    impl<T: Field> WithSimd for Largest<'_, T> {
        type Output = u64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> u64 {
            // Without their sign, floats order as their bits do, with ∞ and then NaN on top.
            #[inline(always)]
            fn bits<T: Field>(values: &[T], largest: u64) -> u64 {
                cast_slice::<T, u64>(values)
                    .iter()
                    .fold(largest, |largest, bits| largest.max(bits & (u64::MAX >> 1)))
            }
            let mut largest = 0;
            for column in self.0.col_iter() {
                match column.try_as_col_major() {
                    Some(column) => largest = bits(column.as_slice(), largest),
                    None => column.iter().for_each(|&entry| largest = bits(&[entry], largest)),
                }
            }
            largest
        }
    }
    fn scan<T: Field>(a: MatRef<'_, T>) -> u64 {
        // An entry read from memory takes as long as several operations of a product.
        if a.ncols() > 1 && parallel::worthwhile(4.0 * a.nrows() as f64 * a.ncols() as f64) {
            let (left, right) = a.split_at_col(a.ncols() / 2);
            let (left, right) = parallel::join(true, || scan(left), || scan(right));
            return left.max(right);
        }
        Arch::new().dispatch(Largest(a))
    }
    let by_rows = a.col_stride() == 1 && a.ncols() > 1;
    f64::from_bits(scan(if by_rows { a.transpose() } else { a }))
}

/// `Σ term(x_i, y_i)`, in SIMD lanes if `term` is inlined.
#[inline(always)]
pub fn sum_by<V: Copy>(x: &[V], y: &[V], term: impl Fn(V, V) -> f64) -> f64 {
    const BLOCK: usize = 32;
    struct Sum<'a, V, F>(&'a [V], &'a [V], F);
    impl<V: Copy, F: Fn(V, V) -> f64> WithSimd for Sum<'_, V, F> {
        type Output = f64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let (Self(x, y, term), mut sums, mut rest) = (self, [simd.splat_f64s(0.0); 4], 0.0);
            let ((x, x_tail), (y, y_tail)) = (x.as_chunks::<BLOCK>(), y.as_chunks::<BLOCK>());
            for (x, y) in x.iter().zip(y) {
                let mut terms = [0.0; BLOCK];
                for i in 0..BLOCK {
                    terms[i] = term(x[i], y[i]);
                }
                for (i, &terms) in S::as_simd_f64s(&terms).0.iter().enumerate() {
                    sums[i % 4] = simd.add_f64s(sums[i % 4], terms);
                }
            }
            for (&x, &y) in x_tail.iter().zip(y_tail) {
                rest += term(x, y);
            }
            rest + sum_registers::<S, f64>(simd, sums)
        }
    }
    Arch::new().dispatch(Sum(x, y, term))
}
