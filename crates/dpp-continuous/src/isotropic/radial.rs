//! A model in free space: integrals of its spectral density over a ball of frequencies.

use std::f64::consts::TAU;

use dpp_core::check;
use dpp_geometry::log_sphere;
use dpp_kernels::GaussLegendre;

use super::plane_wave::{PERIODS, faded_wave, mean_wave};
use crate::{Error, SpectralDensity};

/// A radius that a panel can still be added to without overflow.
pub(crate) const LARGEST_RADIUS: f64 = 1e300;
/// A panel is at most this share of its distance from 0 wide.
const PANEL: f64 = 0.05;
/// A panel over which the density changes more than this many times is halved, which corners a jump.
const STEEP: f64 = 2.0;
const HALVINGS: usize = 10;
/// That is not worth it where the density holds under this share of what it does at its bulk.
const NEGLIGIBLE: f64 = 1e-16;
/// A density that is 0 at this many times the width of the first panel does not rise again.
const FAR_OUT: f64 = 1e9;
/// The nodes of a panel's Gauss rule.
const NODES: usize = 6;
/// The first panel holds about this share of the intensity at most.
const FIRST_SHARE: f64 = 1e-6;

/// The part of `φ` within a radius, as masses on spheres.
pub(crate) struct Radial {
    dim: usize,
    spheres: Vec<Sphere>,
}

struct Sphere {
    radius: f64,
    mass: f64,
}

impl Radial {
    /// Fine enough for the kernel at distances up to `lag`.
    pub(crate) fn new(model: &dyn SpectralDensity, dim: usize, radius: f64, lag: f64) -> Result<Self, Error> {
        let rule = GaussLegendre::new(NODES)?;
        let density = |radius: f64| check::non_negative("the spectral density", model.density(radius, dim));

        let first = first_panel(model, dim);
        let mut panels = Vec::new();
        let mut low = 0.0;
        while low < radius {
            let high = (low + (PANEL * low).max(first).min(0.5 / lag)).min(radius);
            panels.push((low, high, 0));
            low = high;
        }

        // From the inside out, so that the bulk is known before the tail.
        panels.reverse();
        let mut heaviest = f64::NEG_INFINITY;
        let mut spheres = Vec::new();
        let log_sphere = log_sphere(dim);
        while let Some((low, high, halvings)) = panels.pop() {
            let [inner, outer] = [density(low)?, density(high)?];
            let log_mass = log_sphere + dim as f64 * high.ln() + inner.max(outer).ln();
            heaviest = heaviest.max(log_mass);
            let matters = log_mass > heaviest + NEGLIGIBLE.ln();
            if halvings < HALVINGS && matters && inner.max(outer) > STEEP * inner.min(outer) {
                let middle = 0.5 * (low + high);
                panels.extend([(low, middle, halvings + 1), (middle, high, halvings + 1)]);
                continue;
            }
            for (radius, weight) in rule.on(low, high) {
                let log_shell = log_sphere + (dim - 1) as f64 * radius.ln() + weight.ln();
                spheres.push(Sphere { radius, mass: (log_shell + density(radius)?.ln()).exp() });
            }
        }
        spheres.retain(|sphere| sphere.mass > 0.0);
        Ok(Self { dim, spheres })
    }

    /// The kernel of all of `φ` at a positive distance.
    pub(super) fn whole_kernel(model: &dyn SpectralDensity, dim: usize, distance: f64) -> Result<f64, Error> {
        // At a tiny distance the density has long died out by the time that the wave fades.
        let faded = (PERIODS / distance).min(LARGEST_RADIUS);
        let mut radius = FAR_OUT * first_panel(model, dim);
        while radius < faded && model.density(radius, dim) > 0.0 {
            radius *= 2.0;
        }

        let radial = Self::new(model, dim, radius.min(faded), distance)?;
        let waves =
            radial.spheres.iter().map(|sphere| sphere.mass * faded_wave(dim, sphere.radius * distance));
        let kernel = waves.sum();
        check::slice_in_range("the kernel", &[kernel])?;
        Ok(kernel)
    }

    /// The kernel of this part at a distance. At 0 it is the part's intensity.
    pub(crate) fn kernel(&self, distance: f64) -> f64 {
        self.spheres
            .iter()
            .map(|sphere| sphere.mass * mean_wave(self.dim, TAU * sphere.radius * distance))
            .sum()
    }
}

/// The width of the panel at 0, sized by `φ(0)` if the density is about level across it, and otherwise by `φ ≤ 1`.
fn first_panel(model: &dyn SpectralDensity, dim: usize) -> f64 {
    let width_under = |height: f64| {
        let volume = FIRST_SHARE * (model.intensity() / height);
        volume.powf((dim as f64).recip()).clamp(f64::MIN_POSITIVE, f64::MAX)
    };

    let height = model.density(0.0, dim);
    if height > 0.0 {
        let width = width_under(height);
        let change = model.density(width, dim) / height;
        if (STEEP.recip()..STEEP).contains(&change) {
            return width;
        }
    }
    width_under(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Gauss;

    #[test]
    fn the_transform_of_a_gauss_density_is_its_kernel_in_any_dimension() -> Result<(), Error> {
        for dim in 1..=9 {
            let radial = Radial::new(&Gauss::new(3.0, 0.1)?, dim, 30.0, 0.5)?;
            for distance in [0.0, 0.02, 0.1, 0.25, 0.5f64] {
                let expected = 3.0 * (-100.0 * distance * distance).exp();
                assert!(
                    (radial.kernel(distance) - expected).abs() < 1e-9,
                    "at {distance} in {dim} dimensions"
                );
            }
        }
        Ok(())
    }
}
