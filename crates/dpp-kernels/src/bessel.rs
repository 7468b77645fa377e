//! The Matérn correlation `f = 2^(1−ν) z^ν K_ν(z) / Γ(ν)`, as the mean of `exp(−z² / 4g)` over a gamma variable `g`.
//!
//! In `τ = ln(g / peak)` the integrand is `exp(−(ν + h) E(τ) − h E(−τ))` times its peak value, where `peak = ν + h`
//! and `E(τ) = eᵗ − 1 − τ`. Nothing cancels in that form, at any `ν`. It is entire and decays doubly exponentially, so
//! the trapezoidal rule reaches rounding error.

/// An argument below this counts as 0.
const TINY: f64 = 1e-100;
/// The step is half the width of the peak, and at most this where that is flat.
const LONGEST_STEP: f64 = 0.2;
/// The sum on either side ends at a term below rounding error, or after enough steps to cross the range of `exp`.
const NEGLIGIBLE: f64 = 1e-18;
const MOST_STEPS: u32 = 3500;
/// Below this argument `z²` is lost to rounding beside 1, which leaves `f` only its cusp, the term in `z^(2ν)`.
const NEAR_ZERO: f64 = 1e-9;
/// Below this smoothness `1 ± ν` keeps too few digits of `ν` for the cusp's coefficient.
const ROUGHEST_CUSP: f64 = 1e-3;
/// From this smoothness on, the cusp is lost to rounding too.
const SMOOTHEST_CUSP: f64 = 0.95;
/// Below this argument `eᵗ − 1 − t` is summed as a series, which reaches rounding error by this order.
const SERIES_REACH: f64 = 0.25;
const SERIES_ORDER: u32 = 14;

/// The correlation at one distance.
#[derive(Clone, Copy)]
pub(crate) struct Correlation {
    /// `ln f`.
    pub(crate) log: f64,
    /// `−2 d ln f / ds` in the squared distance `s = z² / 2ν`; by convention 0 at distance 0.
    pub(crate) decay: f64,
}

/// The correlation at a distance in lengthscales.
pub(crate) fn matern(nu: f64, distance: f64) -> Correlation {
    let z = argument(nu, distance);
    if z < TINY {
        return Correlation { log: 0.0, decay: 0.0 };
    }
    if z == f64::INFINITY {
        return Correlation { log: f64::NEG_INFINITY, decay: 0.0 };
    }

    let peak = 0.5 * nu + (0.5 * nu).hypot(0.5 * z);
    let h = 0.5 * z * (0.5 * z / peak);
    let log_ratio = if h < nu { (h / nu).ln_1p() } else { peak.ln() - nu.ln() };

    let width = Width::of(peak, h);
    let log = nu * log_ratio - 2.0 * h + (width.plain.ln() - log_gamma_width(nu));
    Correlation { log: log.clamp(f64::NEG_INFINITY, 0.0), decay: nu / peak * width.tilted / width.plain }
}

/// `ln f` alone. Near 0, where the integral is widest, it is `ln(1 − (z/2)^(2ν) Γ(1 − ν) / Γ(1 + ν))`.
pub(crate) fn log_matern(nu: f64, distance: f64) -> f64 {
    let z = argument(nu, distance);
    if !(z < NEAR_ZERO) || nu < ROUGHEST_CUSP {
        return matern(nu, distance).log;
    }
    if nu >= SMOOTHEST_CUSP {
        return 0.0;
    }

    let log_cusp = 2.0 * nu * (0.5 * z).ln() + libm::lgamma(1.0 - nu) - libm::lgamma(1.0 + nu);
    (-log_cusp.exp_m1()).ln()
}

/// `z = √(2ν) r`, at a distance of `r` lengthscales.
fn argument(nu: f64, distance: f64) -> f64 {
    std::f64::consts::SQRT_2 * nu.sqrt() * distance
}

/// `ln(Γ(x) eˣ / xˣ)`, which keeps its digits where `ln Γ(x)` is huge.
pub(crate) fn log_gamma_width(x: f64) -> f64 {
    if x < 2.0 { libm::lgamma(x) + x - x * x.ln() } else { Width::of(x, 0.0).plain.ln() }
}

/// `eᵗ − 1 − t`, to rounding error near 0 too.
pub(crate) fn exp_excess(t: f64) -> f64 {
    if !(t.abs() < SERIES_REACH) {
        return t.exp_m1() - t;
    }
    let series = (3..=SERIES_ORDER).rev().fold(1.0, |sum, order| 1.0 + sum * t / f64::from(order));
    0.5 * t * t * series
}

/// The integral of `exp(−g E(τ) − h E(−τ))`, and of that times `exp(−τ)`.
struct Width {
    plain: f64,
    tilted: f64,
}

impl Width {
    fn of(g: f64, h: f64) -> Self {
        let step = (0.5 / g.sqrt().hypot(h.sqrt())).min(LONGEST_STEP);
        let mut width = Self { plain: step, tilted: step };

        for sign in [1.0, -1.0] {
            for k in 1..MOST_STEPS {
                let tau = sign * step * f64::from(k);
                let term = (-g * exp_excess(tau) - h * exp_excess(-tau)).exp();
                let tilted = term * (-tau).exp();
                if !(term.max(tilted) > NEGLIGIBLE) {
                    break;
                }
                width.plain += step * term;
                width.tilted += step * tilted;
            }
        }
        width
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_near_zero_agrees_with_the_integral() {
        for nu in [1e-3, 0.02, 0.3, 0.5, 0.94, 0.95, 1.0, 7.0] {
            for z in [0.99 * NEAR_ZERO, 1e-20, 1e-90] {
                let distance = z / f64::sqrt(2.0 * nu);
                let error = log_matern(nu, distance) - matern(nu, distance).log;
                assert!(error.abs() < 1e-12, "{error:e} at ν = {nu}, z = {z:e}");
            }
        }
    }
}
