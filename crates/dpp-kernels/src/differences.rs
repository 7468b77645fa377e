//! Gradients for functions that offer none.

use crate::Error;

/// Near `ε^⅓`, where a central difference's truncation and rounding errors balance.
const RELATIVE_STEP: f64 = 6e-6;
/// Far from the origin a step is at least this share of the coordinate, so that it is not rounded away.
const LEAST_STEP: f64 = 16.0 * f64::EPSILON;

/// Returns `f(point)` and adds its central differences. `reach(j)` is the scale of coordinate `j`, or 0.
pub(crate) fn add_gradient(
    point: &[f64],
    reach: impl Fn(usize) -> f64,
    gradient: &mut [f64],
    mut f: impl FnMut(&[f64]) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let mut moved = point.to_vec();
    for (j, slope) in gradient.iter_mut().enumerate() {
        let scale = if reach(j) > 0.0 { reach(j) } else { 1.0 };
        let step = (RELATIVE_STEP * scale).max(LEAST_STEP * point[j].abs());
        let high = point[j] + step;
        let low = point[j] - step;

        moved[j] = high;
        let above = f(&moved)?;
        moved[j] = low;
        *slope += (above - f(&moved)?) / (high - low);
        moved[j] = point[j];
    }
    f(point)
}
