//! The families as a fit sees them: models by their shape and their share of the largest range.

use std::f64::consts::PI;
use std::ops::Range;

use faer::MatRef;

use super::{Fitter, PatternFit};
use crate::isotropic::profile::Transform;
use crate::{Bessel, Cauchy, Error, Gauss, Matern, PowerExponential, SpectralDensity, Window};

/// At this shape Matérn, Cauchy and Bessel kernels are within a percent of a Gauss one.
const SMOOTHEST: f64 = 100.0;
/// Rougher Matérn and Cauchy models than this have next to no repulsion.
const ROUGHEST: f64 = 0.1;
/// A power exponential density with a lower exponent has next to no repulsion either, and with a higher one is a step.
const EXPONENTS: [f64; 2] = [0.5, 20.0];
/// A density this low adds nothing, even over a heavy tail.
const NEGLIGIBLE: f64 = 1e-100;

#[derive(Clone, Debug)]
pub(super) struct Family<M> {
    /// Takes the intensity, the range and the shape.
    new: fn(f64, f64, f64) -> Result<M, Error>,
    largest_alpha: fn(&M, usize) -> Result<f64, Error>,
    density: fn(&M, f64, usize) -> f64,
    /// The frequency at which the density ends, for a family where it does.
    edge: Option<fn(&M, usize) -> f64>,
    /// Whether its density can fall from near 1 to near 0 at once.
    pub(super) can_be_steep: bool,
    /// The least and the greatest shape that are tried, for a family that has one.
    pub(super) shapes: Option<[f64; 2]>,
}

impl<M: SpectralDensity> Family<M> {
    fn new(
        new: fn(f64, f64, f64) -> Result<M, Error>,
        largest_alpha: fn(&M, usize) -> Result<f64, Error>,
        shapes: Option<[f64; 2]>,
    ) -> Self {
        Self { new, largest_alpha, density: M::density, edge: None, can_be_steep: false, shapes }
    }

    fn fitter(self) -> Fitter<M> {
        Fitter { family: self, shape: None, by_contrast: false, largest_radius: None }
    }
}

impl<M> Family<M> {
    pub(super) fn at_share(&self, intensity: f64, shape: f64, share: f64, dim: usize) -> Result<M, Error> {
        let largest = (self.largest_alpha)(&(self.new)(intensity, 1.0, shape)?, dim)?;
        (self.new)(intensity, share * largest, shape)
    }
}

/// A model of intensity 1 that a fit tries.
pub(super) struct Trial<'a> {
    density: Box<dyn Fn(f64) -> f64 + 'a>,
    /// The frequency about which the bulk of its density lies.
    typical: f64,
    edge: f64,
    dim: usize,
}

impl<'a> Trial<'a> {
    pub(super) fn new<M>(family: &'a Family<M>, shape: f64, share: f64, dim: usize) -> Result<Self, Error> {
        let model = family.at_share(1.0, shape, share, dim)?;
        let typical = share.recip();
        let edge = family.edge.map_or(typical, |edge| edge(&model, dim));
        let density = Box::new(move |frequency| (family.density)(&model, frequency, dim));
        Ok(Self { density, typical, edge, dim })
    }

    pub(super) fn density(&self, frequency: f64) -> f64 {
        (self.density)(frequency)
    }

    /// A transform for these distances, and the density at its frequencies.
    pub(super) fn spectrum(&self, distances: Range<f64>) -> (Transform, Vec<f64>) {
        let transform = Transform::new(self.dim, distances, self.typical, self.edge);

        // Every family's density falls, so once it is negligible it stays so.
        let densities = transform.frequencies.iter().map(|&frequency| (self.density)(frequency));
        let mut densities: Vec<f64> = densities.take_while(|&density| density > NEGLIGIBLE).collect();
        densities.resize(transform.frequencies.len(), 0.0);
        (transform, densities)
    }
}

impl Gauss {
    /// Fits the intensity and the range to the rows of `x` by maximum likelihood, as [`Fitter`] describes.
    pub fn fit(x: MatRef<'_, f64>, window: &Window) -> Result<PatternFit<Self>, Error> {
        Self::fitter().fit(x, window)
    }

    /// The same fit, with options.
    pub fn fitter() -> Fitter<Self> {
        Family::new(|intensity, alpha, _| Self::new(intensity, alpha), Self::largest_alpha, None).fitter()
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
        Family::new(Self::new, Self::largest_alpha, Some([ROUGHEST, SMOOTHEST])).fitter()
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
        Family::new(Self::new, Self::largest_alpha, Some([ROUGHEST, SMOOTHEST])).fitter()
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
        let edge =
            |model: &Self, dim: usize| (0.5 * (model.sigma() + dim as f64)).sqrt() / (PI * model.alpha());
        Family {
            edge: Some(edge),
            can_be_steep: true,
            ..Family::new(Self::new, Self::largest_alpha, Some([0.0, SMOOTHEST]))
        }
        .fitter()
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
        Family { can_be_steep: true, ..Family::new(Self::new, Self::largest_alpha, Some(EXPONENTS)) }.fitter()
    }
}
