use dpp_core::vector;
use faer::MatMut;
use rand::{Rng, RngExt};
use rand_distr::{Gamma, StandardNormal};

use super::{SpectralMeasure, lattice, rules, stratified};
use crate::profile::Profile;
use crate::{Error, Quadrature};

/// Frequencies `ω_j = s g_j / ℓ_j`, with `g` standard normal and one random scale `s` for all coordinates.
pub(crate) struct ScaleMixture {
    pub(crate) profile: Profile,
    pub(crate) lengthscales: Vec<f64>,
}

impl ScaleMixture {
    fn scale(&self, rng: &mut dyn Rng) -> f64 {
        match (self.profile, self.profile.smoothness()) {
            (_, Some(nu)) => (nu / gamma(rng, nu).max(f64::MIN_POSITIVE)).sqrt(),
            (Profile::RationalQuadratic { alpha }, _) => (gamma(rng, alpha) / alpha).sqrt(),
            _ => 1.0,
        }
    }
}

fn gamma(rng: &mut dyn Rng, shape: f64) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |law| rng.sample(law))
}

impl SpectralMeasure for ScaleMixture {
    fn sample(&self, rng: &mut dyn Rng, frequency: &mut [f64]) {
        let scale = self.scale(rng);
        for (omega, lengthscale) in frequency.iter_mut().zip(&self.lengthscales) {
            *omega = scale * rng.sample::<f64, _>(StandardNormal) / lengthscale;
        }
    }

    /// Stratified lengths, and for each run of `dim` similar lengths a random orthonormal frame.
    fn sample_spread(&self, rng: &mut dyn Rng, mut frequencies: MatMut<'_, f64>) {
        let dim = self.lengthscales.len();
        let lengths = stratified(rng, frequencies.nrows(), |rng| {
            (self.scale(rng) * (2.0 * gamma(rng, dim as f64 / 2.0)).sqrt(), ())
        });

        let mut frame: Vec<Vec<f64>> = Vec::new();
        for (i, (length, ())) in lengths.into_iter().enumerate() {
            frame.truncate(i % dim);
            let mut direction: Vec<f64> = (0..dim).map(|_| rng.sample(StandardNormal)).collect();
            for earlier in &frame {
                let overlap = vector::dot(earlier, &direction);
                vector::axpy(&mut direction, -overlap, earlier);
            }

            let norm = vector::norm_squared(&direction).sqrt().max(f64::MIN_POSITIVE);
            for entry in direction.iter_mut() {
                *entry /= norm;
            }
            for j in 0..dim {
                frequencies[(i, j)] = length * direction[j] / self.lengthscales[j];
            }
            frame.push(direction);
        }
    }

    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
        let budget = rules::Budget { tolerance, limit };
        match (self.profile, self.profile.smoothness()) {
            (_, Some(nu)) => lattice::matern(nu, self.profile, lags, &self.lengthscales, budget),
            (Profile::SquaredExponential, _) => {
                budget.tensor(lags.len(), |j, budget| budget.gauss_hermite(lags[j], self.lengthscales[j]))
            }
            _ => Err(Error::NoQuadrature),
        }
    }
}
