use super::SpectralDensity;
use super::families::{Bessel, Cauchy, Gauss, Matern, PowerExponential};
use crate::Error;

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
    fn model(&self) -> &dyn SpectralDensity {
        match self {
            Self::Gauss(model) => model,
            Self::Matern(model) => model,
            Self::Cauchy(model) => model,
            Self::Bessel(model) => model,
            Self::PowerExponential(model) => model,
        }
    }
}

impl SpectralDensity for AnyFamily {
    fn intensity(&self) -> f64 {
        self.model().intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.model().density(radius, dim)
    }

    fn kernel(&self, distance: f64, dim: usize) -> Result<f64, Error> {
        self.model().kernel(distance, dim)
    }

    fn family(&self) -> Option<AnyFamily> {
        Some(*self)
    }
}
