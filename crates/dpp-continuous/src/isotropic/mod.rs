//! Isotropic kernels in free space, which a model gives by their spectral density.

pub(crate) mod families;
mod plane_wave;
pub(crate) mod profile;
pub(crate) mod radial;
pub(crate) mod reach;
pub(crate) mod ripley;
pub(crate) mod unit;

use auto_impl::auto_impl;
use dpp_core::check;

use self::families::AnyFamily;
use self::radial::Radial;
use crate::Error;

/// Beyond this the waves of a transform lose too many digits.
const LARGEST_DIM: usize = 100;
/// The share of the intensity at which a kernel leaves a pair correlation of 0.99.
const FAINT: f64 = 0.1;
/// A model built at its largest intensity may be over 1 by a rounding error.
const LARGEST_EIGENVALUE: f64 = 1.0 + 1e-12;

/// The Fourier transform `φ(ξ) = ∫ C(x) exp(−2πi x·ξ) dx` of an isotropic kernel `C(x − y)`.
///
/// The DPP exists when `φ ≤ 1`. It may have any shape over the lowest million modes, and must fall beyond them.
/// The provided methods follow from the two required ones, in up to 100 dimensions.
///
/// # Example
/// ```
/// use dpp_continuous::{Matern, SpectralDensity};
///
/// // At ν = ½ the kernel is `ρ exp(−r / α)`.
/// let model = Matern::new(100.0, 0.02, 0.5)?;
/// assert!((model.pair_correlation(0.01, 2)? - (1.0 - (-1f64).exp())).abs() < 1e-12);
/// assert!((model.reach(2)? - 0.02 * 10f64.ln()).abs() < 1e-12);
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
#[auto_impl(&, Box, Arc)]
pub trait SpectralDensity: Send + Sync {
    /// The mean number of points per unit volume, `ρ = C(0)`.
    fn intensity(&self) -> f64;

    /// The value of `φ` at a frequency of length `radius`, in `dim` dimensions.
    fn density(&self, radius: f64, dim: usize) -> f64;

    /// The kernel `C` at a distance.
    ///
    /// Where there is no closed form, `φ` is integrated: to about `10⁻⁹ ρ` if it is smooth, and `10⁻⁴ ρ` if it jumps.
    /// The ripples that a jump causes are cut off after some 60 periods.
    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        let intensity = check::positive("the intensity", self.intensity())?;
        if check_distance(distance, dim)? == 0.0 {
            return Ok(intensity);
        }
        Radial::whole_kernel(&self, dim, distance)
    }

    /// The density of pairs of points at a distance, over that of independent ones: `g = 1 − C² / ρ²`.
    fn pair_correlation(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        Ok((1.0 - (self.kernel(distance, dim)? / self.intensity()).powi(2)).max(0.0))
    }

    /// Ripley's `K` at each radius: the integral of `g` over a ball. Times `ρ`, it is the mean number of other points
    /// that near to a point.
    fn k_function(&self, radii: &[f64], dim: usize) -> Result<Vec<f64>, Error> {
        check_dim(dim)?;
        ripley::k_function(|distance| self.pair_correlation(distance, dim), radii, dim)
    }

    /// The distance beyond which the pair correlation stays above 0.99.
    fn reach(&self, dim: usize) -> Result<f64, Error> {
        reach::last_above(&self, check_dim(dim)?, FAINT)
    }

    /// The model itself, if it is of a built-in family. The default is `None`.
    fn family(&self) -> Option<AnyFamily> {
        None
    }
}

/// The density at a frequency, if the model exists there.
pub(crate) fn eigenvalue(model: &dyn SpectralDensity, radius: f64, dim: usize) -> Result<f64, Error> {
    let intensity = check::positive("the intensity", model.intensity())?;
    let value = model.density(radius, dim);
    if value > LARGEST_EIGENVALUE {
        return Err(Error::DoesNotExist { intensity, largest: intensity / value });
    }
    Ok(check::non_negative("the spectral density", value)?.min(1.0))
}

pub(crate) fn check_dim(dim: usize) -> Result<usize, Error> {
    check::that("the dimension", dim as f64, (1..=LARGEST_DIM).contains(&dim), "from 1 to 100")?;
    Ok(dim)
}

fn check_distance(distance: f64, dim: usize) -> Result<f64, Error> {
    check_dim(dim)?;
    Ok(check::non_negative("the distance", distance)?)
}
