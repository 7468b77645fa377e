//! A model with lengths in *spacings*, `ρ^(−1/d)`, so that its intensity is 1.

use std::ops::Range;

use dpp_core::Bracket;

use super::profile::Transform;
use super::reach::typical_distance;
use super::{SpectralDensity, eigenvalue};
use crate::Error;

/// A density this low adds nothing, even over a heavy tail.
const NEGLIGIBLE: f64 = 1e-100;
/// The end of a density is sought down from this many times its typical frequency, in so many steps of this factor.
const FAR_OUT: f64 = 1e4;
const STEPS: usize = 128;
const STEP: f64 = 1.17;
/// A model whose bulk lies at higher frequencies is a Poisson process to rounding error.
const HIGHEST: f64 = 1e12;
/// The integral of a density may miss 1 by this. A heavy tail may hold this many times its last frequency's mass, too.
const INTEGRATION_ERROR: f64 = 2e-3;
const TAIL: f64 = 1e5;

pub(crate) struct Unit<'a> {
    model: &'a dyn SpectralDensity,
    pub(crate) dim: usize,
    pub(crate) spacing: f64,
    /// The frequency about which the bulk of its density lies.
    typical: f64,
    /// The frequency at which its density ends, if it does.
    edge: Option<f64>,
}

impl<'a> Unit<'a> {
    pub(crate) fn new(model: &'a dyn SpectralDensity, dim: usize) -> Result<Self, Error> {
        eigenvalue(model, 0.0, dim)?;
        let spacing = (-model.intensity().ln() / dim as f64).exp();
        let typical = (spacing / typical_distance(model, dim)?).min(HIGHEST);

        let is_left = |frequency: f64| model.density(frequency / spacing, dim) > NEGLIGIBLE;
        let mut downwards = std::iter::successors(Some(FAR_OUT * typical), |f| Some(f / STEP)).take(STEPS);
        let last = downwards.find(|&frequency| is_left(frequency)).filter(|&last| last < FAR_OUT * typical);
        let edge = last.map(|holds| Bracket { holds, fails: holds * STEP }.bisect(u64::BITS, is_left).fails);
        Ok(Self { model, dim, spacing, typical, edge })
    }

    pub(crate) fn density(&self, frequency: f64) -> f64 {
        self.model.density(frequency / self.spacing, self.dim)
    }

    /// A transform for these distances, and the density at its frequencies. It fails if the model does not exist.
    pub(crate) fn spectrum(&self, distances: Range<f64>) -> Result<(Transform, Vec<f64>), Error> {
        let transform = Transform::new(self.dim, distances, self.typical, self.edge.unwrap_or(self.typical));
        let density = |&frequency: &f64| match self.edge {
            Some(edge) if frequency > edge => Ok(0.0),
            _ => eigenvalue(self.model, frequency / self.spacing, self.dim),
        };
        let densities = transform.frequencies.iter().map(density).collect::<Result<_, _>>()?;
        Ok((transform, densities))
    }

    /// Refuses a density of the user's own that does not integrate to its intensity.
    pub(crate) fn check_integral(&self) -> Result<(), Error> {
        if self.model.family().is_some() {
            return Ok(());
        }
        let (transform, densities) = self.spectrum(1.0..2.0)?;
        let share = transform.integral(&densities);
        let missing = -INTEGRATION_ERROR..=INTEGRATION_ERROR + TAIL * transform.last_mass(&densities);
        if missing.contains(&(1.0 - share)) { Ok(()) } else { Err(Error::WrongIntegral { share }) }
    }
}
