//! How much wider than the window the periodic box must be.
//!
//! The periodic kernel is the sum of the true one over all shifts by whole sides. A side shorter than the kernel's
//! reach lets the shifted copies add to `C(0)`, which is the intensity, so such a side is widened.

use std::sync::Arc;

use super::lattice::{Lattice, points_in};
use super::modes::{LISTED, Modes};
use super::wrapping::kernel_error;
use crate::isotropic::reach;
use crate::{Error, SpectralDensity};

/// The relative error of the intensity up to which a box is taken as it is. With truncation it stays below 1%.
const ACCEPTED: f64 = 0.008;
/// What a widened box must reach, in the intensity and in the kernel.
const INTENSITY_GOAL: f64 = 0.003;
const KERNEL_GOAL: f64 = 0.02;
/// Beyond this many points, a box is widened for the sake of the intensity alone.
const AFFORDABLE: f64 = 1000.0;
/// Widening stops at this many points, where a draw takes some ten minutes.
const MOST_POINTS: f64 = 20_000.0;
/// The reach starts just above the shortest side. It grows in long strides while the intensity is far off, and then in
/// short ones, so that the box is little wider than it must be.
const FIRST_REACH: f64 = 1.01;
const FAR_OFF: f64 = 0.5;
const LONG_STRIDE: f64 = 1.3;
const SHORT_STRIDE: f64 = 1.03;
const TRIALS: usize = 2000;
/// The most modes, up to their signs, that are summed one by one in a trial.
const TRIAL_MODES: usize = 1 << 14;
/// For a tolerance, the first margin lets the nearest copy of the kernel take this share of it. It is at least this
/// share of the kernel's typical distance, since a very rough kernel is low everywhere but adds up over its copies.
const NEAREST_COPY: f64 = 0.5;
const LEAST_MARGIN: f64 = 0.1;
/// A margin that misses its tolerance grows by a factor in this range, at most this many times.
const STRIDES: [f64; 2] = [1.1, 1.5];
const MARGINS: usize = 32;

/// Wider sides for the torus, if on that of these modes the intensity is off.
pub(super) fn widened(modes: &Modes, window: &[f64], share: f64) -> Result<Option<Vec<f64>>, Error> {
    let model = &modes.lattice.model;
    let error = |modes: &Modes, intensity: f64| (modes.full_intensity() / intensity - 1.0).abs();
    if error(modes, model.intensity()) <= ACCEPTED {
        return Ok(None);
    }
    let intensity = modes.lattice.free_intensity()?;
    if !(error(modes, intensity) > ACCEPTED) {
        return Ok(None);
    }

    let most_points = MOST_POINTS.max(2.0 * modes.lattice.points_at(intensity));
    let mut reach = FIRST_REACH * window.iter().copied().fold(f64::INFINITY, f64::min);
    for _ in 0..TRIALS {
        let sides =
            Vec::from_iter(window.iter().map(|&side| if side >= reach { side } else { side + reach }));
        let points = points_in(&sides, intensity);
        if points > most_points {
            break;
        }

        let trial = Modes::new(Lattice::new(Arc::clone(model), sides.clone())?, share, TRIAL_MODES)?;
        let error = error(&trial, intensity);
        if error <= INTENSITY_GOAL && (points > AFFORDABLE || kernel_error(&trial, window)? <= KERNEL_GOAL) {
            return Ok(Some(sides));
        }
        reach *= stride(error, sides.len());
    }
    Err(Error::NarrowBox { most_points })
}

/// The factor on the reach after a trial whose intensity was off by this share.
///
/// A wider box holds no fewer points, so widening by `g` lowers the intensity at most `gᵈ` times. An excess of many
/// decades can therefore be crossed in a few strides, none of which passes a box that would do.
fn stride(error: f64, dim: usize) -> f64 {
    if error <= FAR_OFF {
        return SHORT_STRIDE;
    }
    let excess = error.min(f64::MAX) / (1.0 + FAR_OFF);
    excess.powf((dim as f64).recip()).max(LONG_STRIDE)
}

/// The first margin to try for a tolerance.
pub(super) fn first(model: &dyn SpectralDensity, dim: usize, tolerance: f64) -> Result<f64, Error> {
    let reach = reach::last_above(model, dim, NEAREST_COPY * tolerance)?;
    Ok(reach.max(LEAST_MARGIN * reach::typical_distance(model, dim)?))
}

/// The modes of a box with one margin on every side, widened until the kernel's error is within a tolerance.
pub(super) fn within(
    model: &Arc<dyn SpectralDensity>,
    window: &[f64],
    mut margin: f64,
    tolerance: f64,
    share: f64,
    most_points: f64,
) -> Result<Modes, Error> {
    let dim = window.len();
    let mut error = f64::INFINITY;
    for _ in 0..MARGINS {
        let sides: Vec<f64> = window.iter().map(|side| side + margin).collect();
        let points = points_in(&sides, model.intensity());
        if !(points <= most_points) {
            return Err(Error::TooManyPoints { points });
        }

        // No margin mends a density that underflows, or whose integral is not the intensity.
        let lattice = Lattice::new(Arc::clone(model), sides)?;
        error = (lattice.free_intensity()? / model.intensity() - 1.0).abs();
        if error > tolerance {
            break;
        }

        let modes = Modes::new(lattice, share, LISTED)?;
        error = kernel_error(&modes, window)?;
        if error <= tolerance {
            return Ok(modes);
        }
        // A kernel falls at least as fast as `r⁻ᵈ`, or it could not be integrated.
        margin *= (error / tolerance).powf((dim as f64).recip()).clamp(STRIDES[0], STRIDES[1]);
    }
    Err(Error::ToleranceMissed { tolerance, error })
}
