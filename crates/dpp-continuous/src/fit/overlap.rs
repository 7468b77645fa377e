//! How much of a window stays inside it under a shift by some distance, on average over directions.

use dpp_core::{streams, vector};
use dpp_geometry::{Pattern, log_sphere};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Measure;

/// The distances, in spacings, grow from the first by this step in the logarithm.
const SHORTEST: f64 = 1e-3;
const STEP: f64 = 0.2;
/// An integral takes this many shells for each step, to follow a kernel that ripples.
const SHELLS_PER_STEP: usize = 16;
/// The random rays: this many, and this many more for each point, since a large window loses few of them.
const LEAST_RAYS: usize = 1024;
const RAYS_PER_POINT: usize = 2;

/// A rule for integrals over the lags within the window.
pub(super) struct Overlap {
    distances: Vec<f64>,
    /// The volume of the shell at each, times the share of such shifts that stay in the window.
    kept_volumes: Vec<f64>,
}

impl Overlap {
    /// Up to the `longest` distance. The rays are seeded, so a fit is the same on every run.
    pub(super) fn new(pattern: &Pattern<'_>, spacing: f64, longest: f64) -> Self {
        let dim = pattern.dim();
        let steps = ((longest / SHORTEST).ln() / STEP).ceil().max(1.0) as usize;
        let kept = kept_shares(pattern, spacing, steps + 1);

        let width = STEP / SHELLS_PER_STEP as f64;
        let mut overlap = Self { distances: Vec::new(), kept_volumes: Vec::new() };
        for shell in 0..steps * SHELLS_PER_STEP {
            let place = (shell as f64 + 0.5) / SHELLS_PER_STEP as f64;
            let step = place as usize;
            let distance = SHORTEST * (STEP * place).exp();
            let share = kept[step] + place.fract() * (kept[step + 1] - kept[step]);

            overlap.distances.push(distance);
            overlap.kept_volumes.push(share * log_sphere(dim).exp() * width * distance.powi(dim as i32));
        }

        // The first shell stands for the ball inside it too.
        overlap.kept_volumes[0] /= -(-width * dim as f64).exp_m1();
        overlap
    }

    /// The mean, over points of the window, of the integral over the window of a function of the distance.
    pub(super) fn inside(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.distances
            .iter()
            .zip(&self.kept_volumes)
            .map(|(&distance, volume)| volume * function(distance))
            .sum()
    }
}

/// For each of the first distances, the share of shifts from a point of the window that end in it.
fn kept_shares(pattern: &Pattern<'_>, spacing: f64, count: usize) -> Vec<f64> {
    let window = pattern.window();
    let dim = pattern.dim();
    let distances: Vec<f64> = (0..count).map(|k| SHORTEST * spacing * (STEP * k as f64).exp()).collect();

    let rays = LEAST_RAYS + RAYS_PER_POINT * pattern.count();
    let mut rng = streams::stream(0, 0);
    let mut kept = vec![0.0; count];
    let [mut start, mut direction, mut end] = [(); 3].map(|()| vec![0.0; dim]);
    for _ in 0..rays {
        window.sample(&mut rng, &mut start);
        direction.fill_with(|| rng.sample(StandardNormal));
        let length = vector::norm(&direction);
        for (kept, distance) in kept.iter_mut().zip(&distances) {
            for ((end, start), step) in end.iter_mut().zip(&start).zip(&direction) {
                *end = start + distance / length * step;
            }
            *kept += f64::from(window.contains(&end)) / rays as f64;
        }
    }
    kept
}
