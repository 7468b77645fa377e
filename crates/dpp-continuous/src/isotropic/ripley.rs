//! Ripley's `K` of a model: the integral of its pair correlation over balls.

use dpp_core::{check, vector};
use dpp_geometry::log_sphere;
use dpp_kernels::GaussLegendre;

use crate::Error;

/// A panel's outer radius is at most this many times its inner one, which follows a cusp at 0. In more than four
/// dimensions it is less, so that the volume grows no faster.
const GROWTH: f64 = 1.1;
const NODES: usize = 5;
/// The innermost part of a ball, with this share of its volume, is one panel.
const INNERMOST: f64 = 1e-10;

pub(crate) fn k_function(
    pair_correlation: impl Fn(f64) -> Result<f64, Error>,
    radii: &[f64],
    dim: usize,
) -> Result<Vec<f64>, Error> {
    check::each_non_negative("a radius", radii)?;
    let rule = GaussLegendre::new(NODES)?;
    let sphere = log_sphere(dim).exp();
    let growth = GROWTH.powf((4.0 / dim as f64).min(1.0));

    let mut values = vec![0.0; radii.len()];
    let mut inner = 0.0f64;
    let mut sum = 0.0;
    for position in vector::ascending_order(radii) {
        let radius = radii[position];
        let least = (radius * INNERMOST.powf((dim as f64).recip())).max(f64::MIN_POSITIVE);
        while inner < radius {
            let outer = (growth * inner).max(least).min(radius);
            for (distance, weight) in rule.on(inner, outer) {
                sum += weight * sphere * distance.powi(dim as i32 - 1) * pair_correlation(distance)?;
            }
            inner = outer;
        }
        values[position] = sum;
    }
    check::slice_in_range("the K-function", &values)?;
    Ok(values)
}
