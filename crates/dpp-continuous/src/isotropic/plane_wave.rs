//! A plane wave averaged over its directions: `Λ_a(z) = Γ(a + 1) (2/z)ᵃ J_a(z)`, which in `d`
//! dimensions has the order `a = d/2 − 1`.

use std::f64::consts::{FRAC_PI_2, TAU};

use libm::lgamma;

/// The power series of a wave reaches rounding error within this many terms, and one more for each dimension.
const SERIES_TERMS: usize = 16;
/// A faded wave has half its height after this many periods, and takes a few times this many to fall.
const HALF_FADED: f64 = 64.0;
const FADING: f64 = 2.0;
/// By this many periods nothing is left of it.
pub(super) const PERIODS: f64 = HALF_FADED + 6.0 * FADING;
/// What is lost to rounding beside 1.
const NEGLIGIBLE: f64 = 1e-17;
/// From `z = a²` and this much more, the terms of Hankel's expansion become negligible before they grow.
const ASYMPTOTIC: f64 = 30.0;

/// The mean of `cos(z u₁)` over unit vectors `u`.
pub(super) fn mean_wave(dim: usize, z: f64) -> f64 {
    let half = 0.5 * dim as f64;
    // The recurrence below is stable only where `z` exceeds the order.
    if z <= half {
        let mut term = 1.0;
        let mut sum = 1.0;
        for k in 1..SERIES_TERMS + dim {
            term *= -0.25 * z * z / (k as f64 * (half + (k - 1) as f64));
            sum += term;
            if term.abs() < NEGLIGIBLE {
                break;
            }
        }
        return sum;
    }

    let first = 2 - dim % 2;
    let mut pair = if first == 1 { [z.cos(), z.sin() / z] } else { [libm::j0(z), 2.0 * libm::j1(z) / z] };
    for d in (first..dim).step_by(2) {
        pair = [pair[1], (d * (d + 2)) as f64 / (z * z) * (pair[1] - pair[0])];
    }
    pair[0]
}

/// The mean wave after some periods, faded out smoothly by [`PERIODS`].
///
/// What fading takes from a transform is a smooth function under a fast wave, which integrates to nothing. So a kernel
/// needs no higher frequencies, however heavy the tail of its density.
pub(super) fn faded_wave(dim: usize, periods: f64) -> f64 {
    if periods >= PERIODS {
        return 0.0;
    }
    0.5 * libm::erfc((periods - HALF_FADED) / FADING) * mean_wave(dim, TAU * periods)
}

/// `Λ_a(z)` at any order from ½, to an absolute error of about `10⁻¹⁴`. It is far slower than [`mean_wave`].
pub(super) fn wave_of_order(a: f64, z: f64) -> f64 {
    let log_envelope = lgamma(a + 1.0) + a * (2.0 / z).ln();
    if log_envelope < NEGLIGIBLE.ln() {
        0.0
    } else if z > ASYMPTOTIC + a * a {
        log_envelope.exp() * hankel_expansion(a, z)
    } else {
        poisson_integral(a, z)
    }
}

/// `J_a(z)` for large `z`.
fn hankel_expansion(a: f64, z: f64) -> f64 {
    let phase = z - FRAC_PI_2 * (a + 0.5);
    let mut term = 1.0f64;
    let mut sum = 0.0;
    for k in (0..ASYMPTOTIC as u32).map(f64::from) {
        sum += term * (phase + FRAC_PI_2 * k).cos();
        term *= (a * a - (k + 0.5).powi(2)) / (2.0 * (k + 1.0) * z);
    }
    sum / (FRAC_PI_2 * z).sqrt()
}

/// The mean of `cos(z t)` under the weight `(1 − t²)^(a − ½)`. In `u = atanh t` the integrand is smooth and dies out
/// exponentially, so the trapezoidal rule reaches rounding error once its step resolves both wave and weight.
fn poisson_integral(a: f64, z: f64) -> f64 {
    let step = (z + 4.0 * (a + 3.0).sqrt()).recip();
    let mut waves = 0.5;
    let mut weights = 0.5;
    for u in (1u32..).map(|k| f64::from(k) * step) {
        let weight = (-(a + 0.5) * u.sinh().powi(2).ln_1p()).exp();
        if weight < NEGLIGIBLE {
            break;
        }
        waves += weight * (z * u.tanh()).cos();
        weights += weight;
    }
    waves / weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_of_any_order_is_the_mean_wave_where_that_has_a_dimension() {
        for dim in [3, 4, 5, 8, 15, 30] {
            for z in (0..400).map(|step| 1e-3 * 1.04f64.powi(step)).chain([0.0]) {
                let difference = wave_of_order(0.5 * dim as f64 - 1.0, z) - mean_wave(dim, z);
                assert!(difference.abs() < 1e-13, "{difference} at {z} in {dim} dimensions");
            }
        }
        // At a high order it is the Gaussian `exp(−z² / 4a)`.
        assert!((wave_of_order(5e5, 2e6f64.sqrt()) - (-1f64).exp()).abs() < 1e-6);
    }
}
