//! The Fourier modes `k ∈ ℤᵈ` of a box with sides `ℓ`, and sums of their eigenvalues `λ = φ(|k / ℓ|)`.
//!
//! Low modes are summed one by one, and a heavy tail as an integral.

use std::sync::Arc;

use dpp_core::{check, monitor, vector};
use dpp_geometry::{check_sides, log_box, log_sphere};
use dpp_kernels::GaussLegendre;

use crate::isotropic::eigenvalue;
use crate::isotropic::radial::{LARGEST_RADIUS, Radial};
use crate::{Error, SpectralDensity};

/// A mode number up to this leaves a phase four digits.
const HIGHEST: f64 = 1e12;
/// A share of the intensity that cannot be measured, and one by which an integral may miss a right one.
const IMMEASURABLE: f64 = 1e-12;
const INTEGRATION_ERROR: f64 = 1e-3;
/// The tail is integrated by Gauss panels of this width in the logarithm of the radius, with this many nodes.
const PANEL: f64 = 0.25;
const NODES: usize = 8;
/// It ends at a panel that adds less than this share. A density may be 0 before it rises, so with no mass yet it ends
/// only after this much ground in the logarithm.
const LAST_PANEL: f64 = 1e-13;
const EMPTY_GROUND: f64 = 15.0;

#[derive(Clone)]
pub(super) struct Lattice {
    pub(super) model: Arc<dyn SpectralDensity>,
    pub(super) sides: Vec<f64>,
}

/// `Σ λ` and `Σ λ²`.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub(super) mean: f64,
    pub(super) squares: f64,
}

impl Sums {
    pub(super) fn over<M>(classes: &[Class<M>]) -> Self {
        Self {
            mean: classes.iter().map(Class::mass).sum(),
            squares: classes.iter().map(|class| class.mass() * class.eigenvalue).sum(),
        }
    }
}

/// Modes that differ only in sign.
#[derive(Clone)]
pub(super) struct Class<M = Vec<f64>> {
    /// The one with no negative entry, where it is wanted.
    pub(super) mode: M,
    pub(super) eigenvalue: f64,
    pub(super) radius: f64,
    pub(super) count: f64,
}

impl<M> Class<M> {
    /// The expected number of points that they give.
    pub(super) fn mass(&self) -> f64 {
        self.count * self.eigenvalue
    }
}

impl Class {
    /// The modes, with every choice of signs.
    pub(super) fn members(&self) -> Vec<Vec<f64>> {
        let mut members = vec![self.mode.clone()];
        for j in (0..self.mode.len()).filter(|&j| self.mode[j] > 0.0) {
            let mut mirrored = members.clone();
            for mode in &mut mirrored {
                mode[j] = -mode[j];
            }
            members.extend(mirrored);
        }
        members
    }
}

/// The expected count in a box at an intensity.
pub(super) fn points_in(sides: &[f64], intensity: f64) -> f64 {
    (intensity.ln() + log_box(sides)).exp()
}

impl Lattice {
    pub(super) fn new(model: Arc<dyn SpectralDensity>, sides: Vec<f64>) -> Result<Self, Error> {
        check_sides(&sides)?;
        let lattice = Self { model, sides };
        lattice.eigenvalue(0.0)?;

        let points = lattice.points_at(lattice.model.intensity()) as usize;
        check::fits::<f64>("the state of the chain rule", points, points)?;
        Ok(lattice)
    }

    pub(super) fn dim(&self) -> usize {
        self.sides.len()
    }

    /// `|k / ℓ|`.
    pub(super) fn radius(&self, mode: &[f64]) -> f64 {
        mode.iter().zip(&self.sides).map(|(k, side)| (k / side).powi(2)).sum::<f64>().sqrt()
    }

    /// The radius of the lowest mode but 0.
    pub(super) fn lowest(&self) -> f64 {
        vector::largest(&self.sides).recip()
    }

    /// The radius up to which every mode number is at most [`HIGHEST`].
    pub(super) fn highest(&self) -> f64 {
        HIGHEST * self.lowest()
    }

    pub(super) fn eigenvalue(&self, radius: f64) -> Result<f64, Error> {
        eigenvalue(&*self.model, radius, self.dim())
    }

    /// The expected count on the box at an intensity.
    pub(super) fn points_at(&self, intensity: f64) -> f64 {
        points_in(&self.sides, intensity)
    }

    /// A count on the box as an intensity.
    pub(super) fn per_volume(&self, count: f64) -> f64 {
        (count.abs().ln() - self.log_volume()).exp().copysign(count)
    }

    pub(super) fn log_volume(&self) -> f64 {
        log_box(&self.sides)
    }

    /// The classes within a radius, each with `keep` of its mode, unless there are more than `limit`.
    pub(super) fn classes<M>(
        &self,
        radius: f64,
        limit: usize,
        keep: impl Fn(&[f64]) -> M,
    ) -> Result<Option<Vec<Class<M>>>, Error> {
        monitor::checkpoint();
        let mut classes = Vec::new();
        let mut mode = vec![0.0; self.dim()];
        loop {
            let signs = mode.iter().filter(|&&k| k > 0.0).count();
            classes.push(Class {
                mode: keep(&mode),
                eigenvalue: 0.0,
                radius: self.radius(&mode),
                count: 2f64.powi(signs as i32),
            });
            if !self.advance(&mut mode, radius) {
                break;
            }
            if classes.len() >= limit {
                return Ok(None);
            }
        }

        for class in &mut classes {
            class.eigenvalue = self.eigenvalue(class.radius)?;
        }
        Ok(Some(classes))
    }

    /// Steps like an odometer to the next mode with no negative entry within a radius, and says whether there is one.
    fn advance(&self, mode: &mut [f64], radius: f64) -> bool {
        for j in 0..mode.len() {
            mode[j] += 1.0;
            if self.radius(mode) <= radius {
                return true;
            }
            mode[j] = 0.0;
        }
        false
    }

    /// The sums from a radius to the highest mode, as integrals.
    pub(super) fn tail(&self, radius: f64) -> Result<Sums, Error> {
        let rule = GaussLegendre::new(NODES)?;
        let log_factor = self.log_volume() + log_sphere(self.dim());
        let end = self.highest().ln();

        let mut sums = Sums::default();
        let mut start = radius.ln();
        while start < end && (sums.mean > 0.0 || start < radius.ln() + EMPTY_GROUND) {
            let before = sums.mean;
            for (log_radius, weight) in rule.on(start, end.min(start + PANEL)) {
                let value = self.eigenvalue(log_radius.exp())?;
                let term = weight * (log_factor + self.dim() as f64 * log_radius + value.ln()).exp();
                sums.mean += term;
                sums.squares += term * value;
            }

            if sums.mean - before < LAST_PANEL * sums.mean {
                break;
            }
            start += PANEL;
        }
        Ok(sums)
    }

    /// `Σ λ` over the modes above the highest. A tail that heavy may outrun `f64`, so it is what the rest leaves.
    pub(super) fn beyond_highest(&self) -> Result<f64, Error> {
        if !self.is_unfinished_at(self.highest())? {
            return Ok(0.0);
        }
        let below = self.integral_within(self.highest())?;
        Ok(self.points_at((self.model.intensity() - below).max(0.0)))
    }

    /// The integral of the density. That is the model's stated intensity, unless a user's model misstates it.
    pub(super) fn free_intensity(&self) -> Result<f64, Error> {
        let stated = self.model.intensity();
        let typical = stated.powf((self.dim() as f64).recip());
        let radius = self.highest().max(HIGHEST * typical).min(LARGEST_RADIUS);
        if self.is_unfinished_at(radius)? {
            return Ok(stated);
        }

        let integral = self.integral_within(radius)?;
        Ok(if (integral / stated - 1.0).abs() < INTEGRATION_ERROR { stated } else { integral })
    }

    fn integral_within(&self, radius: f64) -> Result<f64, Error> {
        Ok(Radial::new(&*self.model, self.dim(), radius, 0.0)?.kernel(0.0))
    }

    /// Whether a doubling of this radius still holds a measurable share of the intensity, or the density has yet to
    /// fall.
    fn is_unfinished_at(&self, radius: f64) -> Result<bool, Error> {
        let value = self.eigenvalue(radius)?;
        let log_mass = log_sphere(self.dim()) + self.dim() as f64 * radius.ln() + value.ln();
        Ok(log_mass > (IMMEASURABLE * self.model.intensity()).ln() || value > 0.5 * self.eigenvalue(0.0)?)
    }
}
