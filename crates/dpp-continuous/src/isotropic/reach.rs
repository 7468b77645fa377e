//! How far a kernel reaches.

use dpp_core::{Bracket, InputError, check};

use crate::{Error, SpectralDensity};

/// Distances are tried at this ratio, which meets every ripple of a kernel over its first twenty periods.
const STEP: f64 = 1.02;
/// A kernel that has stayed low from some distance to this many times that does not rise again.
const QUIET: f64 = 4.0;
/// A search starts at this share of the [typical distance](typical_distance).
const START: f64 = 0.1;
/// These bisections bring a doubling to rounding error.
const BISECTIONS: u32 = 52;

/// About the side of the volume `∫ C / ρ`, or where that is 0, the distance between neighbouring points.
pub(crate) fn typical_distance(model: &dyn SpectralDensity, dim: usize) -> Result<f64, Error> {
    let intensity = check::positive("the intensity", model.intensity())?;
    let height = check::non_negative("the spectral density", model.density(0.0, dim))?;
    let log_height = if height > 0.0 { height.ln() } else { 0.0 };
    Ok(((log_height - intensity.ln()) / dim as f64).exp().clamp(f64::MIN_POSITIVE, f64::MAX))
}

/// The distance beyond which `|C|` stays below this share of the intensity.
pub(crate) fn last_above(model: &dyn SpectralDensity, dim: usize, share: f64) -> Result<f64, Error> {
    let is_above = |distance: f64| {
        if distance == f64::INFINITY {
            return Err(Error::from(InputError::Overflow { what: "the reach of the kernel" }));
        }
        Ok(model.kernel(distance, dim)?.abs() > share * model.intensity())
    };

    // A rough kernel can have fallen long before its typical distance.
    let mut above = START * typical_distance(model, dim)?;
    while !is_above(above)? {
        above *= 0.5;
        if above < f64::MIN_POSITIVE {
            return Ok(0.0);
        }
    }

    let mut distance = above;
    while distance / QUIET < above {
        distance *= STEP;
        if is_above(distance)? {
            above = distance;
        }
    }

    Ok(Bracket { holds: above, fails: above * STEP }.try_bisect(BISECTIONS, is_above)?.fails)
}
