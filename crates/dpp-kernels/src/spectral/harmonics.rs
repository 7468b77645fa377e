use std::f64::consts::{PI, TAU};

use dpp_core::views;
use rand::{Rng, RngExt};
use rand_distr::{Poisson, StandardNormal};

use super::SpectralMeasure;
use super::rules::Budget;
use crate::{Error, Quadrature};

/// A multiple `n` has deviation `1 / ℓ`. A grid of this many angles leaves aliasing below rounding error.
const LEAST_ANGLES: f64 = 32.0;
const ANGLES_PER_DEVIATION: f64 = 24.0;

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
        for (omega, lengthscale) in frequency.iter_mut().zip(&self.lengthscales) {
            let multiple = match Poisson::<f64>::new(0.5 / (lengthscale * lengthscale)) {
                Ok(count) => rng.sample(count) - rng.sample(count),
                // A mean beyond 10¹⁹, or of 0: the normal limit is then exact to rounding.
                Err(_) => (rng.sample::<f64, _>(StandardNormal) / lengthscale).round(),
            };
            *omega = multiple * TAU / self.period;
        }
    }

    /// The kernel's own Fourier series, cut where the rest is within the tolerance. It holds at every lag.
    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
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
