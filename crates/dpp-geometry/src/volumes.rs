//! Boxes, balls and spheres in any dimension, whose volumes may leave the range of `f64`.

use std::f64::consts::{LN_2, PI};
use std::ops::Range;

use dpp_core::{InputError, check};
use libm::lgamma;

const SIDES: Range<f64> = 1e-140..1e140;

/// Refuses a box unless the squares and inverse squares of its sides are far from the ends of the range of `f64`.
pub fn check_sides(sides: &[f64]) -> Result<(), InputError> {
    for &side in sides {
        check::that("a side of the box", side, SIDES.contains(&side), "from 1e-140 to 1e140")?;
    }
    Ok(())
}

/// The logarithm of the volume of the box with these sides.
pub fn log_box(sides: &[f64]) -> f64 {
    sides.iter().map(|side| side.ln()).sum()
}

/// The logarithm of the area of the unit sphere in this dimension.
pub fn log_sphere(dim: usize) -> f64 {
    let half = 0.5 * dim as f64;
    LN_2 + half * PI.ln() - lgamma(half)
}

/// The radius of the ball of this volume.
pub fn ball_radius(volume: f64, dim: usize) -> f64 {
    ((volume.ln() + (dim as f64).ln() - log_sphere(dim)) / dim as f64).exp()
}
