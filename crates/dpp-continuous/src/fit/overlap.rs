//! How much of a window stays inside it under a shift by some distance, on average over directions.

use dpp_core::{streams, vector};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Measure;
use crate::isotropic::waves::log_sphere;
use crate::pattern::Pattern;

/// The distances, in spacings, grow from the first by this step in the logarithm, to about 4.
const SHORTEST: f64 = 0.01;
const STEP: f64 = 0.1;
const DISTANCES: u32 = 60;
/// The random rays: this many, and this many more for each point, since a large window loses few of them.
const LEAST_RAYS: usize = 1024;
const RAYS_PER_POINT: usize = 2;

/// A rule for integrals over the lags that lead out of the window.
pub(super) struct Overlap {
    shells: Vec<Shell>,
}

struct Shell {
    distance: f64,
    /// Its volume, times the share of such shifts that leave the window.
    lost: f64,
}

impl Overlap {
    /// The rays are seeded, so a fit is the same on every run.
    pub(super) fn new(pattern: &Pattern<'_>) -> Self {
        let window = pattern.window;
        let dim = pattern.dim();
        let spacing = pattern.spacing();
        let distances = (0..DISTANCES).map(|k| SHORTEST * (STEP * f64::from(k)).exp());
        let mut shells: Vec<Shell> = distances.map(|distance| Shell { distance, lost: 0.0 }).collect();

        let rays = LEAST_RAYS + RAYS_PER_POINT * pattern.len();
        let mut rng = streams::stream(0, 0);
        let [mut start, mut direction, mut end] = [(); 3].map(|()| vec![0.0; dim]);
        for _ in 0..rays {
            window.sample(&mut rng, &mut start);
            direction.fill_with(|| rng.sample(StandardNormal));
            let unit = spacing / vector::norm(&direction);

            for shell in &mut shells {
                for ((end, start), step) in end.iter_mut().zip(&start).zip(&direction) {
                    *end = start + shell.distance * unit * step;
                }
                shell.lost += f64::from(!window.contains(&end));
            }
        }

        for shell in &mut shells {
            shell.lost *= log_sphere(dim).exp() * STEP * shell.distance.powi(dim as i32) / rays as f64;
        }
        Self { shells }
    }

    /// The mean, over points of the window, of the integral outside it of a function of the distance.
    pub(super) fn outside(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.shells.iter().map(|shell| shell.lost * function(shell.distance)).sum()
    }
}
