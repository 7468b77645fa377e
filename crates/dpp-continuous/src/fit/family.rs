//! The families as a fit sees them: models by their shape and their share of the largest range.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dpp_core::{check, vector};
use faer::MatRef;

use super::{Fitter, PatternFit};
use crate::isotropic::unit::Unit;
use crate::{AnyFamily, Bessel, Cauchy, Error, Gauss, Matern, PowerExponential, SpectralDensity, Window};

/// At this shape Matérn, Cauchy and Bessel kernels are within a percent of a Gauss one.
const SMOOTHEST: f64 = 100.0;
/// Rougher Matérn and Cauchy models than this have next to no repulsion.
const ROUGHEST: f64 = 0.1;
/// A power exponential density with a lower exponent has next to no repulsion either, and with a higher one is a step.
const EXPONENTS: RangeInclusive<f64> = 0.5..=20.0;
/// The peak of a user's density is sought at a range this short, where it surely exists. It may lie between two
/// frequencies, and be higher by this factor.
const SHORT: f64 = 1e-3;
const UNSEEN: f64 = 1.0001;

type Constructor<M> = dyn Fn(f64, f64, f64) -> Result<M, Error> + Send + Sync;

#[derive(Clone)]
pub(super) struct Family<M> {
    /// Takes the intensity, the range and the shape.
    new: Arc<Constructor<M>>,
    /// The least and the greatest shape that are tried, for a family that has one.
    pub(super) shapes: Option<RangeInclusive<f64>>,
}

impl<M> fmt::Debug for Family<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Family").field("shapes", &self.shapes).finish_non_exhaustive()
    }
}

impl<M: SpectralDensity> Family<M> {
    pub(super) fn model(&self, intensity: f64, alpha: f64, shape: f64) -> Result<M, Error> {
        (self.new)(intensity, alpha, shape)
    }

    /// The largest range that exists at an intensity.
    pub(super) fn largest_alpha(&self, intensity: f64, shape: f64, dim: usize) -> Result<f64, Error> {
        if let Some(built_in) = self.model(intensity, 1.0, shape)?.family() {
            return Ok(built_in.largest_alpha(dim)? / built_in.alpha());
        }

        let peak_at = |alpha: f64| {
            let model = self.model(1.0, alpha, shape)?;
            let unit = Unit::new(&model, dim)?;
            unit.check_integral()?;
            Ok::<f64, Error>(vector::largest(&unit.spectrum(1.0..2.0)?.1).max(unit.density(0.0)))
        };
        let peak = peak_at(SHORT)?;
        let growth = peak_at(2.0 * SHORT)? / peak / 2f64.powi(dim as i32);
        let requirement = "1: the range must stretch the kernel, and do nothing else";
        check::that(
            "the density's peak at twice the range, over 2ᵈ times its peak",
            growth,
            (growth - 1.0).abs() < UNSEEN - 1.0,
            requirement,
        )?;
        Ok(SHORT * (UNSEEN * peak * intensity).powf(-(dim as f64).recip()))
    }
}

/// The name of a model's shape.
pub(super) fn shape_name(model: &dyn SpectralDensity) -> &'static str {
    match model.family() {
        Some(AnyFamily::Bessel(_)) => "sigma",
        Some(_) => "nu",
        None => "shape",
    }
}

impl<M: SpectralDensity> Fitter<M> {
    /// Fits a family of your own, given its model for an intensity and a range. The range must only stretch the
    /// kernel, as in `C(r) = ρ c(r / α)`.
    ///
    /// # Example
    /// ```
    /// use dpp_continuous::{Fitter, Gauss, Sampler, SpectralDensity, StationaryDpp, Window};
    ///
    /// /// The mean of two Gauss kernels.
    /// #[derive(Clone)]
    /// struct TwoScales([Gauss; 2]);
    ///
    /// impl SpectralDensity for TwoScales {
    ///     fn intensity(&self) -> f64 {
    ///         2.0 * self.0[0].intensity()
    ///     }
    ///     fn density(&self, radius: f64, dim: usize) -> f64 {
    ///         self.0.iter().map(|part| part.density(radius, dim)).sum()
    ///     }
    /// }
    /// let new = |rho: f64, alpha| Ok(TwoScales([Gauss::new(rho / 2.0, alpha)?, Gauss::new(rho / 2.0, alpha / 2.0)?]));
    ///
    /// let window = Window::boxed(&[(0.0, 15.0); 2])?;
    /// let x = &StationaryDpp::on(&new(1.0, 0.6)?, &window)?.sample_many(0, 0..1)?[0];
    /// let (low, high) = Fitter::new(new).fit(x.as_ref(), &window)?.interval("alpha")?;
    /// assert!(low < 0.6 && 0.6 < high);
    /// # Ok::<(), dpp_continuous::Error>(())
    /// ```
    pub fn new(model: impl Fn(f64, f64) -> Result<M, Error> + Send + Sync + 'static) -> Self {
        Self::of(Family { new: Arc::new(move |intensity, alpha, _| model(intensity, alpha)), shapes: None })
    }

    /// The same for a family that also takes a shape, which is sought among these numbers. They are not negative.
    pub fn of_shapes(
        shapes: RangeInclusive<f64>,
        model: impl Fn(f64, f64, f64) -> Result<M, Error> + Send + Sync + 'static,
    ) -> Self {
        Self::of(Family { new: Arc::new(model), shapes: Some(shapes) })
    }

    fn of(family: Family<M>) -> Self {
        Self { family, shape: None, by_contrast: false, largest_radius: None, covariates: None }
    }
}

impl Gauss {
    /// Fits the intensity and the range to the rows of `x` by maximum likelihood, as [`Fitter`] describes.
    pub fn fit(x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<Self>, Error> {
        Self::fitter().fit(x, window)
    }

    /// The same fit, with options.
    pub fn fitter() -> Fitter<Self> {
        Fitter::new(Self::new)
    }
}

impl Matern {
    /// Fits the intensity, the range and `ν`, from 0.1 to 100, to the rows of `x` by maximum likelihood, as [`Fitter`]
    /// describes.
    pub fn fit(x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<Self>, Error> {
        Self::fitter().fit(x, window)
    }

    /// The same fit, with options.
    pub fn fitter() -> Fitter<Self> {
        Fitter::of_shapes(ROUGHEST..=SMOOTHEST, Self::new)
    }
}

impl Cauchy {
    /// Fits the intensity, the range and `ν`, from 0.1 to 100, to the rows of `x` by maximum likelihood, as [`Fitter`]
    /// describes.
    pub fn fit(x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<Self>, Error> {
        Self::fitter().fit(x, window)
    }

    /// The same fit, with options.
    pub fn fitter() -> Fitter<Self> {
        Fitter::of_shapes(ROUGHEST..=SMOOTHEST, Self::new)
    }
}

impl Bessel {
    /// Fits the intensity, the range and `σ`, from 0 to 100, to the rows of `x` by maximum likelihood, as [`Fitter`]
    /// describes.
    pub fn fit(x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<Self>, Error> {
        Self::fitter().fit(x, window)
    }

    /// The same fit, with options.
    pub fn fitter() -> Fitter<Self> {
        Fitter::of_shapes(0.0..=SMOOTHEST, Self::new)
    }
}

impl PowerExponential {
    /// Fits the intensity, the range and `ν`, from 0.5 to 20, to the rows of `x` by maximum likelihood, as [`Fitter`]
    /// describes.
    pub fn fit(x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<Self>, Error> {
        Self::fitter().fit(x, window)
    }

    /// The same fit, with options.
    pub fn fitter() -> Fitter<Self> {
        Fitter::of_shapes(EXPONENTS, Self::new)
    }
}
