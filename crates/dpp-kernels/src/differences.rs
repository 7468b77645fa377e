//! Gradients for functions that offer none, in any units.

use crate::Error;

/// Near `ε^⅓`, where a central difference's truncation and rounding errors balance.
const RELATIVE_STEP: f64 = 6e-6;
/// Far from the origin a step is at least this share of the coordinate, so that it is not rounded away.
const LEAST_STEP: f64 = 16.0 * f64::EPSILON;
/// A step grows to at most this share of its scale, or of 1.
const LONGEST_STEP: f64 = 1e-2;
/// A step is too short if the function changes by less than this share of its value over it.
const LEAST_CHANGE: f64 = 1e-8;
/// A step is short enough if the second difference is at most this share of the first, or falls as its square to this
/// share.
const STRAIGHT: f64 = 3e-5;
const QUADRATIC: f64 = 1e-3;
/// The factor by which a step is changed, and how often.
const FACTOR: f64 = 32.0;
const CHANGES: usize = 10;

/// The differences of a function over one step to either side.
#[derive(Clone, Copy)]
struct Differences {
    step: f64,
    first: f64,
    second: f64,
}

/// Returns `f(point)` and adds its central differences. `reach(j)` is a first guess at the scale of coordinate `j`, or 0.
pub(crate) fn add_gradient(
    point: &[f64],
    reach: impl Fn(usize) -> f64,
    gradient: &mut [f64],
    mut f: impl FnMut(&[f64]) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let value = f(point)?;
    let mut moved = point.to_vec();
    for (j, slope) in gradient.iter_mut().enumerate() {
        let over = |step: f64| {
            let step = step.max(LEAST_STEP * point[j].abs());
            let high = point[j] + step;
            let low = point[j] - step;

            moved[j] = high;
            let above = f(&moved)?;
            moved[j] = low;
            let below = f(&moved)?;
            moved[j] = point[j];
            Ok(Differences {
                step: 0.5 * (high - low),
                first: above - below,
                second: above + below - 2.0 * value,
            })
        };

        let scale = if reach(j).is_normal() { reach(j) } else { 1.0 };
        let Differences { step, first, .. } = at_fitting_step(scale, value, over)?;
        *slope += 0.5 * first / step;
    }
    Ok(value)
}

/// Lengthens a step over which the change is lost to rounding, and shortens one over which the function bends.
fn at_fitting_step(
    scale: f64,
    value: f64,
    mut over: impl FnMut(f64) -> Result<Differences, Error>,
) -> Result<Differences, Error> {
    let is_lost = |d: Differences| d.first.abs().max(d.second.abs()) <= LEAST_CHANGE * value.abs();
    let mut guess = over(RELATIVE_STEP * scale)?;
    if is_lost(guess) && scale < 1.0 {
        guess = over(RELATIVE_STEP)?;
    }
    while is_lost(guess) && FACTOR * guess.step <= LONGEST_STEP * scale.max(1.0) {
        guess = over(FACTOR * guess.step)?;
    }

    let mut current = guess;
    for _ in 0..CHANGES {
        if current.second.abs() <= STRAIGHT * current.first.abs() {
            return Ok(if is_lost(current) { guess } else { current });
        }

        let shorter = over(current.step / FACTOR)?;
        if (FACTOR * FACTOR * shorter.second - current.second).abs() <= QUADRATIC * current.second.abs() {
            return Ok(shorter);
        }
        current = shorter;
    }
    Ok(guess)
}
