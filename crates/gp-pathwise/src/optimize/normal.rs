//! Logarithms of a normal variable's tail, which keep their slopes where the tail itself underflows.
//!
//! Each function returns its value and its derivative. `φ` and `Φ` are the standard density and distribution.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// Below this, four terms of the asymptotic series are good to eight digits.
const FAR: f64 = -25.0;

fn log_density(z: f64) -> f64 {
    -0.5 * (z * z + TAU.ln())
}

fn distribution(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// `Φ / φ` and `(φ + z Φ) / φ`, far out.
fn ratios(z: f64) -> (f64, f64) {
    let w = z.powi(-2);
    let shortfall = w * (1.0 - w * (3.0 - w * (15.0 - w * 105.0)));
    ((shortfall - 1.0) / z, shortfall)
}

/// `ln Φ(z)`.
pub(super) fn log_probability(z: f64) -> (f64, f64) {
    if z < FAR {
        let (mills, _) = ratios(z);
        return (log_density(z) + mills.ln(), mills.recip());
    }
    let probability = distribution(z);
    (probability.ln(), log_density(z).exp() / probability)
}

/// `ln E[max(z − Z, 0)]`, which is `ln(φ(z) + z Φ(z))`.
pub(super) fn log_improvement(z: f64) -> (f64, f64) {
    if z < FAR {
        let (mills, shortfall) = ratios(z);
        return (log_density(z) + shortfall.ln(), mills / shortfall);
    }
    let probability = distribution(z);
    let improvement = log_density(z).exp() + z * probability;
    (improvement.ln(), probability / improvement)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tails_and_their_slopes_match_quadrature() {
        // The logarithm of `∫ t^power φ(z − t) dt` over `t > 0`.
        let integral = |z: f64, power: i32| {
            let step = 1e-4 / (-z).max(1.0);
            let midpoints = (0..400_000).map(|i| (f64::from(i) + 0.5) * step);
            log_density(z)
                + midpoints.map(|t| step * t.powi(power) * (z * t - 0.5 * t * t).exp()).sum::<f64>().ln()
        };
        for z in [4.0, 0.0, -3.0, -24.9, -25.1, -300.0] {
            for (power, (value, slope)) in [(0, log_probability(z)), (1, log_improvement(z))] {
                assert!((value - integral(z, power)).abs() < 1e-6, "{z}");
                let difference = (integral(z + 1e-4, power) - integral(z - 1e-4, power)) / 2e-4;
                assert!((slope - difference).abs() < 1e-5 * z.abs().max(1.0), "{z}");
            }
        }
    }
}
