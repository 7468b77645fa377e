//! The box on which the kernel is made periodic, and what that does to the process in the window.
//!
//! The periodic kernel is the sum of the true one over all shifts by whole sides. A side shorter than the kernel's
//! reach lets the shifted copies add to `C(0)`, which is the intensity, so such a side is widened.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use dpp_core::vector;

use super::lattice::{Class, Lattice, Sums};
use super::modes::Modes;
use super::radial::Radial;
use crate::Error;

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
/// The most modes, up to their signs, that are summed one by one in a trial, and in a sum over their pairs.
const TRIAL_MODES: usize = 1 << 14;
const PAIRED_MODES: usize = 1 << 12;
/// The kernel is compared at this many lags in each direction, with waves of up to this many turns over them.
const LAGS: usize = 32;
const MOST_TURNS: f64 = 4096.0;

/// How the ends of a side of the window meet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Edges {
    /// They are joined.
    Periodic,
    /// A margin as wide as the side lies between them.
    Border,
}

impl Edges {
    /// The sides of the torus, for a kernel of this reach.
    pub(super) fn sides(self, window: &[f64], reach: f64) -> Vec<f64> {
        let side = |&side: &f64| match self {
            Self::Periodic if side >= reach => side,
            _ => side + side.max(reach),
        };
        window.iter().map(side).collect()
    }
}

/// Wider sides for the torus, if on that of these modes the intensity is off.
pub(super) fn widened(
    modes: &Modes,
    window: &[f64],
    edges: Edges,
    share: f64,
) -> Result<Option<Vec<f64>>, Error> {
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
        let sides = edges.sides(window, reach);
        let points = (intensity.ln() + sides.iter().map(|side| side.ln()).sum::<f64>()).exp();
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

/// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
///
/// Lags run along each side and along the diagonal: over half of a side whose ends are joined, and over all of any
/// other.
pub(super) fn kernel_error(modes: &Modes, window: &[f64]) -> Result<f64, Error> {
    let sides = &modes.lattice.sides;
    let longest: Vec<f64> = window.iter().zip(sides).map(|(&own, side)| own.min(0.5 * side)).collect();
    let diagonal = vector::norm(&longest);

    let (radius, classes) = modes.lowest(MOST_TURNS / diagonal, 4 * TRIAL_MODES)?;
    let free = Radial::new(&*modes.lattice.model, sides.len(), radius, diagonal)?;
    let drawn = |lag: &[f64]| {
        let wave = |class: &Class| -> f64 {
            class
                .mode
                .iter()
                .zip(lag)
                .zip(sides)
                .map(|((k, lag), side)| (TAU * k * lag / side).cos())
                .product()
        };
        modes.lattice.per_volume(classes.iter().map(|class| class.mass() * wave(class)).sum())
    };

    let mut worst: f64 = 0.0;
    for axis in (0..sides.len()).map(Some).chain([None]) {
        for step in 0..=LAGS {
            let along = |j: usize| f64::from(axis.is_none_or(|axis| axis == j)) * step as f64 / LAGS as f64;
            let lag: Vec<f64> = (0..sides.len()).map(|j| along(j) * longest[j]).collect();
            worst = worst.max((drawn(&lag) - free.kernel(vector::norm(&lag))).abs());
        }
    }

    // Beyond the radius the two differ by what truncation drops.
    let intensity = modes.lattice.free_intensity()?;
    let drawn_beyond = modes.lattice.per_volume(modes.kept.mean) - drawn(&vec![0.0; sides.len()]);
    Ok((worst + (intensity - free.kernel(0.0) - drawn_beyond).abs()) / intensity.max(f64::MIN_POSITIVE))
}

/// The variance of the count in the window: its mean, less the integral of `C(x − y)²` over pairs of its points.
///
/// With `s_j` the window's share of side `j`, that is the sum of `λ_k λ_l Π (s_j sinc(π s_j (k_j − l_j)))²` over pairs
/// of modes. High modes have nearly the eigenvalues of their neighbours, and each gives `λ_k² Π s_j`.
pub(super) fn count_variance(modes: &Modes, window: &[f64]) -> Result<f64, Error> {
    let shares: Vec<f64> = window.iter().zip(&modes.lattice.sides).map(|(own, side)| own / side).collect();
    let share: f64 = shares.iter().product();
    let (_, classes) = modes.lowest(f64::INFINITY, PAIRED_MODES)?;

    let highest = classes.iter().flat_map(|class| &class.mode).fold(0.0, |a: f64, &b| a.max(b)) as usize;
    let overlaps_of = |&share: &f64| {
        let overlap =
            |gap: usize| if gap == 0 { share } else { (PI * share * gap as f64).sin() / (PI * gap as f64) };
        (0..=2 * highest).map(|gap| overlap(gap).powi(2)).collect()
    };
    let overlaps: Vec<Vec<f64>> = shares.iter().map(overlaps_of).collect();

    let mut repulsion = 0.0;
    for a in &classes {
        for b in &classes {
            // The mean over the signs of both modes.
            let side = |((&k, &l), overlaps): ((&f64, &f64), &Vec<f64>)| {
                0.5 * (overlaps[(k - l).abs() as usize] + overlaps[(k + l) as usize])
            };
            repulsion +=
                a.mass() * b.mass() * a.mode.iter().zip(&b.mode).zip(&overlaps).map(side).product::<f64>();
        }
    }

    let paired = Sums::over(&classes).squares;
    Ok((share * (modes.kept.mean - (modes.kept.squares - paired)) - repulsion).max(0.0))
}
