//! The modified Bessel function of the second kind, from `K_ν(y) = ½ ∫ exp(νt − y cosh t) dt`.
//!
//! The integrand is entire and decays doubly exponentially, so the trapezoidal rule around its peak reaches rounding
//! error.

use std::f64::consts::LN_2;

/// An argument below this counts as 0.
const TINY: f64 = 1e-100;
/// Beyond this argument, and this much more for each unit of the order, the value is below `exp(−y / 2)`, which is 0.
const VANISHED: f64 = 1e4;
const VANISHED_PER_ORDER: f64 = 40.0;
/// The step is half the width of the peak, and at most this where that is flat.
const LONGEST_STEP: f64 = 0.2;
/// The sum on either side ends at a term below rounding error, or after enough steps to cross the range of `cosh`.
const NEGLIGIBLE: f64 = 1e-17;
const MOST_STEPS: u32 = 5000;

/// `ln(2^(1−ν) y^ν K_ν(y))`, which is `ln Γ(ν)` at 0.
pub(super) fn log_bessel_term(nu: f64, y: f64) -> f64 {
    if y < TINY {
        return libm::lgamma(nu);
    }
    if y > VANISHED + VANISHED_PER_ORDER * nu {
        return -y;
    }

    let peak = (nu / y).asinh();
    let bend = nu.hypot(y);
    let log_top = nu * peak - bend;
    let step = (0.5 / bend.sqrt()).min(LONGEST_STEP);

    let side = |sign: f64| {
        let nodes = (1..MOST_STEPS).map(|k| peak + sign * step * f64::from(k));
        let terms = nodes.map(|t| (nu * t - y * t.cosh() - log_top).exp());
        terms.take_while(|&term| term > NEGLIGIBLE).sum::<f64>()
    };
    nu * (y.ln() - LN_2) + log_top + (step * (1.0 + side(1.0) + side(-1.0))).ln()
}
