//! Levels of rounding error, and arithmetic that stays in the range of `f64`.

/// The relative error that a number may carry from having been computed in single precision, about `2·10⁻⁶`.
pub const SINGLE_PRECISION: f64 = 16.0 * f32::EPSILON as f64;

/// The relative error of a decomposition of this order in double precision: `(order + 16) ε`.
pub fn rounding(order: usize) -> f64 {
    (order as f64 + 16.0) * f64::EPSILON
}

/// A power of two near `magnitude`, or 1 if that is not positive. Dividing by it is exact, and both it and its
/// reciprocal are normal numbers.
pub fn binary_scale(magnitude: f64) -> f64 {
    const LARGEST_EXPONENT: i32 = f64::MAX_EXP - 4;
    if magnitude > 0.0 {
        2f64.powi((magnitude.log2() as i32).clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT))
    } else {
        1.0
    }
}

/// `ln(eᵃ + eᵇ)`, for logarithms of any size, infinite ones included.
#[inline]
pub fn log_add(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY || high == f64::INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// Reads a NaN as ∞, for a size that can be NaN only because it overflowed on the way.
#[inline]
pub fn nan_as_infinity(size: f64) -> f64 {
    if size.is_nan() { f64::INFINITY } else { size }
}
