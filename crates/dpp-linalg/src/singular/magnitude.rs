//! Sizes that a SIMD loop can compare cheaply.

use dpp_core::Scalar;

/// The modulus to within `√2`, without a square that could underflow.
#[inline(always)]
pub(crate) fn magnitude<T: Scalar>(entry: T) -> f64 {
    larger(entry.complex().re.abs(), entry.complex().im.abs())
}

/// Unlike `f64::max`, one instruction in every lane.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
