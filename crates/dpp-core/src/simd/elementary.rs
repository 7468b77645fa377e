//! `exp`, `ln`, `sin` and `cos` without branches or calls, so that loops over them vectorise.
//!
//! Each reduces its argument exactly and sums a Taylor series to a few units in the last place.

use std::f64::consts::{FRAC_PI_2, LN_2, LOG2_E, SQRT_2};

/// Adding this moves a small integer into the low bits of the mantissa.
const INTEGER_SHIFT: f64 = (3u64 << 51) as f64;
/// `ln 2 − LN_2`.
const LN_2_TAIL: f64 = 2.319_046_813_846_299_6e-17;

/// The bits of a mantissa, and the bias of the exponent above them.
const MANTISSA_BITS: u32 = 52;
const BIAS: u64 = 1023;
/// The logarithm of about `10⁻³⁰⁰`.
const LEAST_EXPONENT: f64 = -690.0;

/// `2 / (2i + 1)`, the series of `2 artanh(r) / r` in `r²`.
const ODD_RECIPROCALS: [f64; 11] = {
    let mut terms = [0.0; 11];
    let mut i = 0;
    while i < terms.len() {
        terms[i] = 2.0 / (2 * i + 1) as f64;
        i += 1;
    }
    terms
};

/// `signⁱ / (first + step · i)!`.
const fn taylor<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let mut value = 1.0;
    let mut order = 0;
    let mut i = 0;
    while i < N {
        while order < first + step * i {
            order += 1;
            value /= order as f64;
        }
        coefficients[i] = value;
        value *= sign;
        i += 1;
    }
    coefficients
}

/// Horner's rule in `x²`, on pairs of terms. That halves the chain of operations that wait for each other.
#[inline(always)]
fn horner<const N: usize>(coefficients: [f64; N], x: f64) -> f64 {
    let mut sum = coefficients[N - 1];
    if N.is_multiple_of(2) {
        sum = sum.mul_add(x, coefficients[N - 2]);
    }
    for i in (0..(N - 1) / 2).rev() {
        sum = sum.mul_add(x * x, coefficients[2 * i + 1].mul_add(x, coefficients[2 * i]));
    }
    sum
}

/// `eˣ` for `x ≤ 0`. Results below `10⁻³⁰⁰` are 0, which keeps slow subnormal numbers out of products.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let shifted = x.mul_add(LOG2_E, INTEGER_SHIFT);
    let power = shifted - INTEGER_SHIFT;
    let rest = power.mul_add(-LN_2_TAIL, power.mul_add(-LN_2, x));
    let series = horner(const { taylor::<13>(0, 1, 1.0) }, rest);

    // A product keeps any NaN, whose payload would spoil an addition to the exponent's bits.
    let value = series * f64::from_bits(shifted.to_bits().wrapping_add(BIAS) << MANTISSA_BITS);
    if x < LEAST_EXPONENT { 0.0 } else { value }
}

/// `ln(1 + x)` for finite `x ≥ 0`.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    // `1 + x = 2ᵖ m` with `m` within a factor `√2` of 1, and `ln m = 2 artanh((m − 1) / (m + 1))`.
    let biased = ((1.0 + x) * SQRT_2).to_bits() >> MANTISSA_BITS;
    let power = f64::from_bits(INTEGER_SHIFT.to_bits() + biased) - (INTEGER_SHIFT + BIAS as f64);
    let shrink = f64::from_bits((2 * BIAS).wrapping_sub(biased) << MANTISSA_BITS);

    let excess = if biased == BIAS { x } else { (1.0 + x) * shrink - 1.0 };
    let ratio = excess / (excess + 2.0);
    power.mul_add(LN_2, ratio * horner(ODD_RECIPROCALS, ratio * ratio))
}

/// `(sin 2πt, cos 2πt)`. An angle in turns is reduced without error, however large.
#[inline(always)]
pub fn sin_cos_turns(t: f64) -> (f64, f64) {
    let quarters = 4.0 * (t - t.round_ties_even());
    let shifted = quarters + INTEGER_SHIFT;
    let angle = (quarters - (shifted - INTEGER_SHIFT)) * FRAC_PI_2;

    let sine = angle * horner(const { taylor::<8>(1, 2, -1.0) }, angle * angle);
    let cosine = horner(const { taylor::<9>(0, 2, -1.0) }, angle * angle);

    // An odd quarter turn swaps the two, and a half turn flips their sign bits.
    let quadrant = shifted.to_bits();
    let (sine, cosine) = if quadrant & 1 == 0 { (sine, cosine) } else { (cosine, -sine) };
    let flip = (quadrant & 2) << 62;
    (f64::from_bits(sine.to_bits() ^ flip), f64::from_bits(cosine.to_bits() ^ flip))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_match_the_standard_library() {
        for i in 0..200_000 {
            let u = f64::from(i) / 200_000.0;
            let (x, y, t) = (-690.0 * u.powi(3), (1380.0 * (u - 0.5)).exp(), 2.0 * u - 1.0);
            assert!((exp(x) / x.exp() - 1.0).abs() < 7e-16, "exp({x})");
            assert!((ln_1p(y) / y.ln_1p() - 1.0).abs() < 7e-16, "ln_1p({y})");
            let (found, expected) = (sin_cos_turns(t), (std::f64::consts::TAU * t).sin_cos());
            assert!((found.0 - expected.0).abs().max((found.1 - expected.1).abs()) < 1e-15, "sin_cos({t})");
        }
        assert_eq!((exp(0.0), exp(f64::NEG_INFINITY), sin_cos_turns(1e300)), (1.0, 0.0, (0.0, 1.0)));
    }
}
