//! What the periodic box does to the process in the window.

use std::f64::consts::{PI, TAU};

use dpp_core::vector;

use super::lattice::{Class, Sums};
use super::modes::Modes;
use crate::Error;
use crate::isotropic::radial::Radial;

/// The most modes, up to their signs, that are summed one by one in the kernel, and in a sum over their pairs.
const SUMMED_MODES: usize = 1 << 16;
const PAIRED_MODES: usize = 1 << 12;
/// The kernel is compared at this many lags in each direction, with modes of up to this many turns over them.
const LAGS: usize = 32;
const MOST_TURNS: f64 = 4096.0;

/// The largest difference between the kernel as drawn and the model's, as a share of the intensity.
///
/// Lags run along each side and along the diagonal: over half of a side whose ends are joined, and over all of any
/// other.
pub(super) fn kernel_error(modes: &Modes, window: &[f64]) -> Result<f64, Error> {
    let sides = &modes.lattice.sides;
    let longest: Vec<f64> =
        window.iter().zip(sides).map(|(&own, &side)| if own == side { 0.5 * own } else { own }).collect();
    let diagonal = vector::norm(&longest);

    let (radius, classes) = modes.lowest(MOST_TURNS / diagonal, SUMMED_MODES)?;
    let free = Radial::new(&*modes.lattice.model, sides.len(), radius, diagonal)?;
    let drawn = |lag: &[f64]| {
        let cosine = |class: &Class| -> f64 {
            class
                .mode
                .iter()
                .zip(lag)
                .zip(sides)
                .map(|((k, lag), side)| (TAU * k * lag / side).cos())
                .product()
        };
        modes.lattice.per_volume(classes.iter().map(|class| class.mass() * cosine(class)).sum())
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
