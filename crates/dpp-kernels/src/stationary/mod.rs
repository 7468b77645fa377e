mod evaluate;
mod rotation;
mod tuning;

use dpp_core::check;
use faer::{MatMut, MatRef, RowRef};

use self::evaluate::Stationary;
use self::rotation::{Rotated, Rotation};
use crate::kernel::{check_block, check_gradient, check_points};
use crate::profile::Profile;
use crate::spectral::{Harmonics, ScaleMixture};
use crate::{Error, Expansion, Kernel, Lengthscales, Parameter, Structure, Tunable, bessel};

/// The kernel `σ² exp(−r² / 2)`, where `r` is the distance in lengthscales. Also called RBF or Gaussian.
///
/// # Example
/// ```
/// use dpp_kernels::{Kernel, SquaredExponential};
///
/// let kernel = SquaredExponential::new(1.0)?;
/// assert!((kernel.eval(&[1e8], &[1e8 + 1.0]) - 0.60653).abs() < 1e-5);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SquaredExponential(Stationary);

/// The Matérn kernel of smoothness `ν`. With `r` the distance in lengthscales times `√(2ν)`:
///
/// | `ν` | `k / σ²` |
/// |---|---|
/// | ½ | `exp(−r)` |
/// | 3/2 | `(1 + r) exp(−r)` |
/// | 5/2 | `(1 + r + r²/3) exp(−r)` |
/// | any | `2^(1−ν) r^ν K_ν(r) / Γ(ν)` |
///
/// The first three are several times faster to evaluate than the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Matern(Stationary);

/// The kernel `σ² (1 + r² / 2α)^(−α)`, where `r` is the distance in lengthscales.
#[derive(Clone, Debug, PartialEq)]
pub struct RationalQuadratic(Stationary);

/// The kernel `σ² exp(−2 Σ_j sin²(π (x_j − y_j) / p) / ℓ_j²)`, of period `p` in every coordinate.
#[derive(Clone, Debug, PartialEq)]
pub struct Periodic(Stationary);

fn unit_variance(
    profile: Profile,
    lengthscales: Lengthscales,
    period: Option<f64>,
) -> Result<Stationary, Error> {
    Ok(Stationary {
        profile,
        lengthscales: lengthscales.checked()?,
        variance: 1.0,
        period,
        fits_period: false,
        rotation: None,
    })
}

impl SquaredExponential {
    /// The kernel of variance 1.
    pub fn new(lengthscales: impl Into<Lengthscales>) -> Result<Self, Error> {
        unit_variance(Profile::SquaredExponential, lengthscales.into(), None).map(Self)
    }
}

impl Matern {
    /// The kernel of variance 1, for any positive `nu`. It nears the squared exponential as `nu` grows.
    pub fn new(nu: f64, lengthscales: impl Into<Lengthscales>) -> Result<Self, Error> {
        let nu = check::positive("the smoothness ν", nu)?;
        unit_variance(Profile::matern(nu), lengthscales.into(), None).map(Self)
    }

    /// `ln(k / σ²)` at a distance in lengthscales, which keeps its digits where the kernel itself underflows.
    ///
    /// It builds no kernel, and takes some microseconds. It is NaN unless `nu` is positive and finite.
    pub fn log_correlation(nu: f64, distance: f64) -> f64 {
        check::positive("the smoothness ν", nu).map_or(f64::NAN, |nu| bessel::log_matern(nu, distance.abs()))
    }

    /// The smoothness `ν`.
    pub fn nu(&self) -> f64 {
        self.0.profile.smoothness().expect("the profile is a Matérn one")
    }
}

impl RationalQuadratic {
    /// The kernel of variance 1. It nears the squared exponential as `alpha` grows.
    pub fn new(alpha: f64, lengthscales: impl Into<Lengthscales>) -> Result<Self, Error> {
        let alpha = check::positive("the shape α", alpha)?;
        unit_variance(Profile::RationalQuadratic { alpha }, lengthscales.into(), None).map(Self)
    }

    /// The shape `α`.
    pub fn alpha(&self) -> f64 {
        let Profile::RationalQuadratic { alpha } = self.0.profile else {
            unreachable!("`new` sets the profile")
        };
        alpha
    }
}

impl Periodic {
    /// The kernel of variance 1.
    pub fn new(period: f64, lengthscales: impl Into<Lengthscales>) -> Result<Self, Error> {
        let period = check::positive("the period", period)?;
        unit_variance(Profile::SquaredExponential, lengthscales.into(), Some(period)).map(Self)
    }

    /// Offers the period to a fit, as the last parameter. Otherwise it stays as given.
    pub fn with_fitted_period(self) -> Self {
        Self(Stationary { fits_period: true, ..self.0 })
    }

    /// Whether a fit may [change the period](Self::with_fitted_period).
    pub fn has_fitted_period(&self) -> bool {
        self.0.fits_period
    }

    /// The period `p`.
    pub fn period(&self) -> f64 {
        self.0.period.expect("`new` sets the period")
    }
}

impl Stationary {
    fn expansion(&self, dim: usize) -> Expansion {
        let lengthscales = (0..dim).map(|j| self.lengthscales.of(j)).collect();
        if let Some(period) = self.period {
            return Expansion::spectral(self.variance, Harmonics { period, lengthscales });
        }

        let mixture = ScaleMixture { profile: self.profile.clone(), lengthscales };
        match &self.rotation {
            Some(rotation) => {
                Expansion::spectral(self.variance, Rotated { measure: mixture, rotation: rotation.clone() })
            }
            None => Expansion::spectral(self.variance, mixture),
        }
    }
}

/// Forwards to the wrapped [`Stationary`]. A blanket implementation would overlap those for pointers to kernels.
macro_rules! stationary_kernels {
    ($($name:ident),*) => {$(
        impl $name {
            /// The same kernel with variance `σ²`.
            pub fn with_variance(self, variance: f64) -> Result<Self, Error> {
                Ok(Self(Stationary { variance: check::positive("the variance", variance)?, ..self.0 }))
            }

            /// The variance `σ²`, which is the kernel's value at distance 0.
            pub fn variance(&self) -> f64 {
                self.0.variance
            }

            /// The lengthscales: one, or one for each coordinate.
            pub fn lengthscales(&self) -> &[f64] {
                self.0.lengthscales.values()
            }
        }

        impl Kernel for $name {
            fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
                self.0.eval(x, y)
            }

            fn dim(&self) -> Option<usize> {
                self.0.lengthscales.dim()
            }

            fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, out: MatMut<'_, f64>) -> Result<(), Error> {
                check_block(self, x, y, out.shape())?;
                self.0.fill(x, y, out);
                Ok(())
            }

            fn add_gradient(&self, point: &[f64], centers: MatRef<'_, f64>, weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
                check_gradient(self, point, centers, weights, gradient)?;
                Ok(self.0.add_gradient(RowRef::from_slice(point), centers, weights, gradient))
            }

            fn structure(&self) -> Structure<'_> {
                Structure::Simple(self)
            }

            fn expansion(&self, dim: usize) -> Option<Expansion> {
                check::fits::<f64>("a point", dim, 1).ok().map(|()| self.0.expansion(dim))
            }

            fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
                check_points(self, x)?;
                Ok(vec![self.0.variance; x.nrows()])
            }
        }

        impl Tunable for $name {
            fn log_parameters(&self) -> Vec<f64> {
                self.0.log_parameters()
            }

            fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
                self.0.with_log_parameters(logs).map(Self)
            }

            fn parameters(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
                self.0.parameters(dim)
            }

            fn add_parameter_gradient(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, weights: MatRef<'_, f64>, gradient: &mut [f64]) -> Result<(), Error> {
                check_block(self, x, y, weights.shape())?;
                self.0.add_parameter_gradient(x, y, weights, gradient)
            }
        }
    )*};
}
stationary_kernels!(SquaredExponential, Matern, RationalQuadratic, Periodic);

/// The same for those that depend on a distance alone, and so can be rotated.
macro_rules! radial_kernels {
    ($($name:ident),*) => {$(
        impl $name {
            /// The same kernel with its lengthscales along axes that a fit may turn. They start as those of the
            /// coordinates, which should share their units. It fails unless there are 2 to 64 lengthscales.
            pub fn rotated(self) -> Result<Self, Error> {
                let rotation = Rotation::new(self.dim(), self.angles())?;
                Ok(Self(Stationary { rotation: Some(rotation), ..self.0 }))
            }

            /// As [`rotated`](Self::rotated), by these angles in radians. In the plane, the one angle leads from the first
            /// coordinate to the axis of the first lengthscale, anticlockwise. In general axis `i` is turned toward
            /// axis `j` for `(0, 1), (0, 2), …, (1, 2), …` in turn.
            pub fn with_angles(self, angles: &[f64]) -> Result<Self, Error> {
                let rotation = Rotation::new(self.dim(), Some(angles))?;
                Ok(Self(Stationary { rotation: Some(rotation), ..self.0 }))
            }

            /// The [angles](Self::with_angles), if it is rotated.
            pub fn angles(&self) -> Option<&[f64]> {
                self.0.rotation.as_ref().map(|rotation| &rotation.angles[..])
            }

            /// The direction of each lengthscale as a column, if it is rotated.
            pub fn principal_axes(&self) -> Option<MatRef<'_, f64>> {
                self.0.rotation.as_ref().map(|rotation| (*rotation.axes).as_ref())
            }
        }
    )*};
}
radial_kernels!(SquaredExponential, Matern, RationalQuadratic);
