//! The parametric families. Each has a `log_shape(y, half)`: `ln(φ / ρ αᵈ)` at `y = α ξ`, with `half = d / 2`.

use std::f64::consts::{PI, TAU};

use dpp_core::{InputError, check};
use libm::lgamma;

use super::plane_wave::wave_of_order;
use super::{SpectralDensity, check_dim, check_distance};
use crate::Error;

/// A frequency or a distance in units of the range is capped here, so that its square is finite.
const HIGHEST: f64 = 1e150;
/// Beyond this shape, differences of log-gamma values keep under nine digits.
const LARGEST_SHAPE: f64 = 1e6;

/// The two parameters that every family has.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Scales {
    intensity: f64,
    alpha: f64,
}

impl Scales {
    fn new(intensity: f64, alpha: f64) -> Result<Self, InputError> {
        Ok(Self {
            intensity: check::positive("the intensity", intensity)?,
            alpha: check::positive("the range α", alpha)?,
        })
    }

    fn density(self, radius: f64, dim: usize, log_shape: impl Fn(f64, f64) -> f64) -> f64 {
        let y = (self.alpha * radius).min(HIGHEST);
        (self.intensity.ln() + dim as f64 * self.alpha.ln() + log_shape(y, dim as f64 / 2.0)).exp()
    }

    /// `correlation` is `C / ρ` as a function of `r / α`.
    fn kernel(self, distance: f64, dim: usize, correlation: impl Fn(f64) -> f64) -> Result<f64, Error> {
        Ok(self.intensity * correlation((check_distance(distance, dim)? / self.alpha).min(HIGHEST)))
    }

    /// Every family's density peaks at 0, and this range takes it to 1 there.
    fn largest_alpha(self, dim: usize, log_shape: impl Fn(f64, f64) -> f64) -> Result<f64, Error> {
        let dim = check_dim(dim)? as f64;
        let alpha = (-(self.intensity.ln() + log_shape(0.0, dim / 2.0)) / dim).exp();
        check::slice_in_range("the largest range", &[alpha])?;
        Ok(alpha)
    }
}

fn check_shape(shape: f64) -> Result<f64, InputError> {
    check::that("the shape", shape, shape <= LARGEST_SHAPE, "at most 1e6")
}

/// The logarithm of `2^(1−ν) z^ν K_ν(z) / Γ(ν)`. The kernel of `dpp-kernels` takes `z` to be `√(2ν)` times the
/// distance.
fn log_matern(nu: f64, z: f64) -> f64 {
    dpp_kernels::Matern::log_correlation(nu, z / (2.0 * nu).sqrt())
}

/// The Gaussian kernel `C(r) = ρ exp(−r² / α²)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gauss {
    scales: Scales,
}

impl Gauss {
    /// Takes the intensity `ρ` and the range `α`.
    pub fn new(intensity: f64, alpha: f64) -> Result<Self, Error> {
        Ok(Self { scales: Scales::new(intensity, alpha)? })
    }

    /// The range `α`.
    pub fn alpha(&self) -> f64 {
        self.scales.alpha
    }

    /// The largest range at which the model exists, with this intensity, in `dim` dimensions.
    pub fn largest_alpha(&self, dim: usize) -> Result<f64, Error> {
        self.scales.largest_alpha(dim, |y, half| self.log_shape(y, half))
    }

    fn log_shape(&self, y: f64, half: f64) -> f64 {
        half * PI.ln() - (PI * y).powi(2)
    }
}

impl SpectralDensity for Gauss {
    fn intensity(&self) -> f64 {
        self.scales.intensity
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.scales.density(radius, dim, |y, half| self.log_shape(y, half))
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.scales.kernel(distance, dim, |r| (-r * r).exp())
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(AnyFamily::Gauss(*self))
    }
}

/// The Whittle–Matérn kernel `C(r) = ρ 2^(1−ν) (r/α)^ν K_ν(r/α) / Γ(ν)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matern {
    scales: Scales,
    nu: f64,
}

impl Matern {
    /// Takes the intensity `ρ`, the range `α` and the smoothness `ν`, which must be positive and at most `10⁶`.
    pub fn new(intensity: f64, alpha: f64, nu: f64) -> Result<Self, Error> {
        check_shape(check::positive("the shape", nu)?)?;
        Ok(Self { scales: Scales::new(intensity, alpha)?, nu })
    }

    /// The range `α`.
    pub fn alpha(&self) -> f64 {
        self.scales.alpha
    }

    /// The smoothness `ν`.
    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// The largest range at which the model exists, with this intensity and shape, in `dim` dimensions.
    pub fn largest_alpha(&self, dim: usize) -> Result<f64, Error> {
        self.scales.largest_alpha(dim, |y, half| self.log_shape(y, half))
    }

    fn log_shape(&self, y: f64, half: f64) -> f64 {
        let log_peak = lgamma(self.nu + half) - lgamma(self.nu) + half * (4.0 * PI).ln();
        log_peak - (self.nu + half) * (TAU * y).powi(2).ln_1p()
    }
}

impl SpectralDensity for Matern {
    fn intensity(&self) -> f64 {
        self.scales.intensity
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.scales.density(radius, dim, |y, half| self.log_shape(y, half))
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.scales.kernel(distance, dim, |r| log_matern(self.nu, r).exp())
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(AnyFamily::Matern(*self))
    }
}

/// The Cauchy kernel `C(r) = ρ (1 + r² / α²)^(−ν − d/2)`, whose repulsion reaches far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cauchy {
    scales: Scales,
    nu: f64,
}

impl Cauchy {
    /// Takes the intensity `ρ`, the range `α` and the shape `ν`, which must be positive and at most `10⁶`.
    pub fn new(intensity: f64, alpha: f64, nu: f64) -> Result<Self, Error> {
        check_shape(check::positive("the shape", nu)?)?;
        Ok(Self { scales: Scales::new(intensity, alpha)?, nu })
    }

    /// The range `α`.
    pub fn alpha(&self) -> f64 {
        self.scales.alpha
    }

    /// The shape `ν`.
    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// The largest range at which the model exists, with this intensity and shape, in `dim` dimensions.
    pub fn largest_alpha(&self, dim: usize) -> Result<f64, Error> {
        self.scales.largest_alpha(dim, |y, half| self.log_shape(y, half))
    }

    fn log_shape(&self, y: f64, half: f64) -> f64 {
        half * PI.ln() + log_matern(self.nu, TAU * y) + lgamma(self.nu) - lgamma(self.nu + half)
    }
}

impl SpectralDensity for Cauchy {
    fn intensity(&self) -> f64 {
        self.scales.intensity
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.scales.density(radius, dim, |y, half| self.log_shape(y, half))
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.scales.kernel(distance, dim, |r| (-(self.nu + 0.5 * dim as f64) * (r * r).ln_1p()).exp())
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(AnyFamily::Cauchy(*self))
    }
}

/// The Bessel kernel `C(r) = ρ 2ᵃ Γ(a + 1) J_a(z) / zᵃ`, with `a = (σ + d) / 2` and `z = 2 √a r / α`.
///
/// At `σ = 0` and the largest intensity it is the most repulsive stationary DPP.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bessel {
    scales: Scales,
    sigma: f64,
}

impl Bessel {
    /// Takes the intensity `ρ`, the range `α` and the shape `σ`, which must be at least 0 and at most `10⁶`.
    pub fn new(intensity: f64, alpha: f64, sigma: f64) -> Result<Self, Error> {
        check_shape(check::non_negative("the shape", sigma)?)?;
        Ok(Self { scales: Scales::new(intensity, alpha)?, sigma })
    }

    /// The range `α`.
    pub fn alpha(&self) -> f64 {
        self.scales.alpha
    }

    /// The shape `σ`.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The largest range at which the model exists, with this intensity and shape, in `dim` dimensions.
    pub fn largest_alpha(&self, dim: usize) -> Result<f64, Error> {
        self.scales.largest_alpha(dim, |y, half| self.log_shape(y, half))
    }

    fn log_shape(&self, y: f64, half: f64) -> f64 {
        let exponent = 0.5 * self.sigma;
        let a = exponent + half;
        let log_peak = half * (PI / a).ln() + lgamma(a + 1.0) - lgamma(exponent + 1.0);

        let rest = 1.0 - (PI * y).powi(2) / a;
        if rest > 0.0 { log_peak + exponent * rest.ln() } else { f64::NEG_INFINITY }
    }
}

impl SpectralDensity for Bessel {
    fn intensity(&self) -> f64 {
        self.scales.intensity
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.scales.density(radius, dim, |y, half| self.log_shape(y, half))
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.scales.kernel(distance, dim, |r| {
            let a = 0.5 * (self.sigma + dim as f64);
            wave_of_order(a, 2.0 * a.sqrt() * r)
        })
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(AnyFamily::Bessel(*self))
    }
}

/// The kernel whose spectral density `φ(ξ)` is proportional to `exp(−(α ξ)^ν)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerExponential {
    scales: Scales,
    nu: f64,
}

impl PowerExponential {
    /// Takes the intensity `ρ`, the range `α` and the exponent `ν`, which must be positive and at most `10⁶`.
    pub fn new(intensity: f64, alpha: f64, nu: f64) -> Result<Self, Error> {
        check_shape(check::positive("the shape", nu)?)?;
        Ok(Self { scales: Scales::new(intensity, alpha)?, nu })
    }

    /// The range `α`.
    pub fn alpha(&self) -> f64 {
        self.scales.alpha
    }

    /// The exponent `ν`.
    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// The largest range at which the model exists, with this intensity and shape, in `dim` dimensions.
    pub fn largest_alpha(&self, dim: usize) -> Result<f64, Error> {
        self.scales.largest_alpha(dim, |y, half| self.log_shape(y, half))
    }

    fn log_shape(&self, y: f64, half: f64) -> f64 {
        let log_peak = lgamma(half + 1.0) - half * PI.ln() - lgamma(2.0 * half / self.nu + 1.0);
        log_peak - y.powf(self.nu)
    }
}

impl SpectralDensity for PowerExponential {
    fn intensity(&self) -> f64 {
        self.scales.intensity
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.scales.density(radius, dim, |y, half| self.log_shape(y, half))
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(AnyFamily::PowerExponential(*self))
    }
}

/// A model of one of the built-in families, chosen at run time. [`SpectralDensity::family`] gives it.
///
/// # Example
/// ```
/// use dpp_continuous::{AnyFamily, Gauss, StationaryDpp};
///
/// let model = Gauss::new(50.0, 0.05)?;
/// let dpp = StationaryDpp::periodic(&model, &[(0.0, 1.0); 2])?;
/// assert_eq!(dpp.model().family(), Some(AnyFamily::Gauss(model)));
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AnyFamily {
    /// A Gaussian kernel.
    Gauss(Gauss),
    /// A Whittle–Matérn kernel.
    Matern(Matern),
    /// A Cauchy kernel.
    Cauchy(Cauchy),
    /// A Bessel kernel.
    Bessel(Bessel),
    /// A power exponential spectral density.
    PowerExponential(PowerExponential),
}

impl AnyFamily {
    /// The range `α`.
    pub fn alpha(&self) -> f64 {
        self.parts().0.alpha
    }

    /// The largest range at which the model exists, with this intensity and shape, in `dim` dimensions.
    pub fn largest_alpha(&self, dim: usize) -> Result<f64, Error> {
        let (scales, _) = self.parts();
        scales.largest_alpha(dim, |y, half| match self {
            Self::Gauss(model) => model.log_shape(y, half),
            Self::Matern(model) => model.log_shape(y, half),
            Self::Cauchy(model) => model.log_shape(y, half),
            Self::Bessel(model) => model.log_shape(y, half),
            Self::PowerExponential(model) => model.log_shape(y, half),
        })
    }

    fn parts(&self) -> (Scales, &dyn SpectralDensity) {
        match self {
            Self::Gauss(model) => (model.scales, model),
            Self::Matern(model) => (model.scales, model),
            Self::Cauchy(model) => (model.scales, model),
            Self::Bessel(model) => (model.scales, model),
            Self::PowerExponential(model) => (model.scales, model),
        }
    }
}

impl SpectralDensity for AnyFamily {
    fn intensity(&self) -> f64 {
        self.parts().1.intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.parts().1.density(radius, dim)
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.parts().1.kernel(distance, dim)
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(*self)
    }
}
