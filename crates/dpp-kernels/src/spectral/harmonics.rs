use std::f64::consts::{PI, TAU};

use dpp_core::{check, views};
use faer::MatMut;
use rand::{Rng, RngExt};
use rand_distr::{Poisson, StandardNormal};

use super::SpectralMeasure;
use super::rules::Budget;
use super::tails::Sharing;
use crate::{Error, Quadrature};

/// A multiple `n` has deviation `1 / ℓ`. A grid of this many angles leaves aliasing below rounding error.
const LEAST_ANGLES: f64 = 32.0;
const ANGLES_PER_DEVIATION: f64 = 24.0;
/// The most multiples whose chances are tabulated. A kernel that needs more repeats spikes, and has no use for a tail.
const MOST_MULTIPLES: f64 = 1e6;

/// The frequencies of the periodic kernel: multiples `n` of `2π / period`, independent by coordinate.
///
/// With `z = ℓ⁻²`, `exp(z (cos θ − 1))` is the characteristic function of the difference of two Poisson
/// counts of mean `z / 2`.
pub(crate) struct Harmonics {
    pub(crate) period: f64,
    pub(crate) lengthscales: Vec<f64>,
}

impl SpectralMeasure for Harmonics {
    fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]) {
        for (omega, &lengthscale) in frequency.iter_mut().zip(&self.lengthscales) {
            *omega = random_multiple(lengthscale, rng) * TAU / self.period;
        }
    }

    fn sample_tails(&self, rng: &mut dyn Rng, tails: &[f64], frequencies: MatMut<'_, f64>) {
        let sharing = Sharing::new(self.lengthscales.len().max(1));
        let shared: Vec<Vec<f64>> = tails.iter().map(|&tail| sharing.split(tail, rng)).collect();

        for (j, (column, &lengthscale)) in frequencies.col_iter_mut().zip(&self.lengthscales).enumerate() {
            let chances = chances_beyond(lengthscale);
            for (omega, tails) in column.iter_mut().zip(&shared) {
                let multiple = match &chances {
                    Some(chances) => {
                        let size = chances.partition_point(|&chance| chance > tails[j]) as f64;
                        if rng.random() { size } else { -size }
                    }
                    None => random_multiple(lengthscale, rng),
                };
                *omega = multiple * TAU / self.period;
            }
        }
    }

    /// The kernel's own Fourier series, cut where the rest is within the tolerance. It holds at every lag.
    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
        check::matches("the number of lags", self.lengthscales.len(), lags.len())?;
        Budget { tolerance, limit }.tensor(lags.len(), |j, budget| self.series(self.lengthscales[j], budget))
    }
}

impl Harmonics {
    /// The series of one coordinate.
    fn series(&self, lengthscale: f64, budget: Budget) -> Result<Quadrature, Error> {
        let angles = LEAST_ANGLES + ANGLES_PER_DEVIATION / lengthscale;
        // The series has about a quarter as many terms as the grid has angles.
        budget.afford(angles / 4.0)?;
        let angles = angles as usize;
        let at_angle =
            |i: usize| (-2.0 * ((PI * i as f64 / angles as f64).sin() / lengthscale).powi(2)).exp();
        let kernel: Vec<f64> = (0..angles).map(at_angle).collect();

        let mut frequencies = Vec::new();
        let mut weights = Vec::new();
        let mut mass = 0.0;
        for n in 0..angles / 2 {
            let weight = cosine_coefficient(&kernel, n).max(0.0);
            for sign in if n == 0 { &[1.0][..] } else { &[1.0, -1.0] } {
                frequencies.push(sign * n as f64 * TAU / self.period);
                weights.push(weight);
                mass += weight;
            }
            if 1.0 - mass <= budget.tolerance {
                return Quadrature::new(views::column(&frequencies), &weights);
            }
        }
        Err(budget.exceeded())
    }
}

fn random_multiple(lengthscale: f64, rng: &mut dyn Rng) -> f64 {
    match Poisson::<f64>::new(0.5 / (lengthscale * lengthscale)) {
        Ok(count) => rng.sample(count) - rng.sample(count),
        // A mean beyond 10¹⁹, or of 0: the normal limit is then exact to rounding.
        Err(_) => (rng.sample::<f64, _>(StandardNormal) / lengthscale).round(),
    }
}

/// The chance that a multiple exceeds 0, 1, 2 and so on in size, to relative accuracy.
///
/// The chance of `n` is `exp(−z) I_n(z)`, and the ratios of these Bessel functions are stable from the top down.
fn chances_beyond(lengthscale: f64) -> Option<Vec<f64>> {
    let count = LEAST_ANGLES + ANGLES_PER_DEVIATION / lengthscale;
    if count > MOST_MULTIPLES {
        return None;
    }

    // First the mass above each `n` over the mass of `n`, and the ratio of that mass to the one before.
    let count = count as usize;
    let mut ratios = vec![0.0; count + 1];
    let mut above = vec![0.0; count];
    for n in (1..count).rev() {
        ratios[n] = (2.0 * n as f64 * lengthscale * lengthscale + ratios[n + 1]).recip();
        above[n - 1] = ratios[n] * (1.0 + above[n]);
    }

    let mut mass = (1.0 + 2.0 * above[0]).recip();
    for n in 0..count {
        above[n] *= 2.0 * mass;
        mass *= ratios[n + 1];
    }
    Some(above)
}

/// Coefficient `n` of a function given at equally spaced angles.
fn cosine_coefficient(values: &[f64], n: usize) -> f64 {
    let angles = values.len();
    // The angle advances by addition, since `n · i` can exceed 32 bits.
    let mut angle = 0;
    let mut sum = 0.0;
    for value in values {
        sum += value * (TAU * angle as f64 / angles as f64).cos();
        angle = (angle + n) % angles;
    }
    sum / angles as f64
}
