//! Ripley's `K` of a model: the integral of its pair correlation over balls.

use dpp_core::check;
use dpp_kernels::Polynomials;

use super::waves::log_sphere;
use crate::Error;

/// A panel's outer radius is at most this many times its inner one, which follows a cusp at 0. In more than four
/// dimensions it is less, so that the volume grows no faster.
const GROWTH: f64 = 1.1;
const NODES: usize = 5;
/// The innermost part of a ball, with this share of its volume, is one panel.
const INNERMOST: f64 = 1e-10;

/// The positions of some radii, from the smallest to the largest.
pub(crate) fn ascending(radii: &[f64]) -> Result<Vec<usize>, Error> {
    check::each_non_negative("a radius", radii)?;
    let mut order: Vec<usize> = (0..radii.len()).collect();
    order.sort_by(|&a, &b| radii[a].total_cmp(&radii[b]));
    Ok(order)
}

pub(crate) fn k_function(
    pair_correlation: impl Fn(f64) -> Result<f64, Error>,
    radii: &[f64],
    dim: usize,
) -> Result<Vec<f64>, Error> {
    let rule = Polynomials::legendre(NODES)?.gauss_rule()?;
    let sphere = log_sphere(dim).exp();
    let growth = GROWTH.powf((4.0 / dim as f64).min(1.0));

    let mut values = vec![0.0; radii.len()];
    let mut inner = 0.0f64;
    let mut sum = 0.0;
    for position in ascending(radii)? {
        let radius = radii[position];
        let least = (radius * INNERMOST.powf((dim as f64).recip())).max(f64::MIN_POSITIVE);
        while inner < radius {
            let outer = (growth * inner).max(least).min(radius);
            let width = outer - inner;
            for (node, weight) in rule.nodes().col(0).iter().zip(rule.weights()) {
                let distance = inner + 0.5 * width * (1.0 + node);
                sum += width * weight * sphere * distance.powi(dim as i32 - 1) * pair_correlation(distance)?;
            }
            inner = outer;
        }
        values[position] = sum;
    }
    check::slice_in_range("the K-function", &values)?;
    Ok(values)
}
