use dpp_core::{check, vector};
use faer::MatMut;
use rand::{Rng, RngExt};
use rand_distr::{Gamma, StandardNormal};

use super::tails::{LogRatio, Sharing};
use super::{SpectralMeasure, lattice, rules, stratified};
use crate::profile::Profile;
use crate::{Error, Quadrature};

/// Beyond this length, in inverse lengthscales, rounding would swamp a frequency's phase. Only a very rough kernel has
/// any weight there, and at every lag that can be resolved such a frequency acts as noise, whatever its length.
const HIGHEST: f64 = 1e12;

/// Frequencies `ω_j = s g_j / ℓ_j`, with `g` standard normal and one random scale `s` for all coordinates.
pub(crate) struct ScaleMixture {
    pub(crate) profile: Profile,
    pub(crate) lengthscales: Vec<f64>,
}

impl ScaleMixture {
    fn scale(&self, rng: &mut dyn Rng) -> f64 {
        match (&self.profile, self.profile.smoothness()) {
            (_, Some(nu)) => resolvable((nu / gamma(rng, nu)).sqrt(), rng),
            (&Profile::RationalQuadratic { alpha }, _) => (gamma(rng, alpha) / alpha).sqrt(),
            _ => 1.0,
        }
    }

    /// For each tail probability, the length of `s g` that it leaves beyond.
    fn lengths_beyond(&self, tails: &[f64], rng: &mut dyn Rng) -> Vec<f64> {
        // `‖g‖² / d` is a gamma variable of mean 1. So is `1 / s²` for Matérn, and `s²` for the rational quadratic.
        let dim = self.lengthscales.len().max(1) as f64;
        let radial = LogRatio::new(dim / 2.0, self.profile.smoothness().unwrap_or(f64::INFINITY));

        let log_squares: Vec<f64> = if let Profile::RationalQuadratic { alpha } = self.profile {
            let scale = LogRatio::new(alpha, f64::INFINITY);
            let sharing = Sharing::new(2);
            let shared = tails.iter().map(|&tail| sharing.split(tail, rng));
            shared.map(|tails| radial.beyond(tails[0]) + scale.beyond(tails[1])).collect()
        } else {
            tails.iter().map(|&tail| radial.beyond(tail)).collect()
        };
        log_squares.into_iter().map(|log| resolvable((dim * log.exp()).sqrt(), rng)).collect()
    }

    /// Writes frequencies of these lengths, with a random orthonormal frame for each run of `dim`.
    fn orient(&self, lengths: &[f64], rng: &mut dyn Rng, mut frequencies: MatMut<'_, f64>) {
        let dim = self.lengthscales.len();
        let mut frame: Vec<Vec<f64>> = Vec::new();
        for (row, length) in frequencies.as_mut().row_iter_mut().zip(lengths) {
            if frame.len() >= dim {
                frame.clear();
            }
            let mut direction: Vec<f64> = (0..dim).map(|_| rng.sample(StandardNormal)).collect();
            for earlier in &frame {
                let overlap = vector::dot(earlier, &direction);
                vector::axpy(&mut direction, -overlap, earlier);
            }

            let norm = vector::norm_squared(&direction).sqrt().max(f64::MIN_POSITIVE);
            vector::scale(&mut direction, norm.recip());
            for ((omega, entry), lengthscale) in row.iter_mut().zip(&direction).zip(&self.lengthscales) {
                *omega = length * entry / lengthscale;
            }
            frame.push(direction);
        }
    }
}

/// Replaces a length beyond [`HIGHEST`] by a random one near it.
fn resolvable(length: f64, rng: &mut dyn Rng) -> f64 {
    if length > HIGHEST { HIGHEST * rng.random_range(1.0..2.0) } else { length }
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

    fn sample_spread(&self, rng: &mut dyn Rng, frequencies: MatMut<'_, f64>) {
        let half = self.lengthscales.len() as f64 / 2.0;
        let picks = stratified(rng, frequencies.nrows(), |rng| {
            (self.scale(rng) * (2.0 * gamma(rng, half)).sqrt(), ())
        });
        let lengths: Vec<f64> = picks.into_iter().map(|(length, ())| length).collect();
        self.orient(&lengths, rng, frequencies);
    }

    fn sample_tails(&self, rng: &mut dyn Rng, tails: &[f64], frequencies: MatMut<'_, f64>) {
        let lengths = self.lengths_beyond(tails, rng);
        self.orient(&lengths, rng, frequencies);
    }

    fn quadrature(&self, lags: &[f64], tolerance: f64, limit: usize) -> Result<Quadrature, Error> {
        let budget = rules::Budget { tolerance, limit };
        check::matches("the number of lags", self.lengthscales.len(), lags.len())?;
        match (&self.profile, self.profile.smoothness()) {
            (_, Some(nu)) => lattice::matern(nu, &self.profile, lags, &self.lengthscales, budget),
            (Profile::SquaredExponential, _) => {
                budget.tensor(lags.len(), |j, budget| budget.gauss_hermite(lags[j], self.lengthscales[j]))
            }
            _ => Err(Error::NoQuadrature),
        }
    }
}
