use std::f64::consts::TAU;

use auto_impl::auto_impl;
use dpp_core::check;
use dpp_core::variates::{self, interior};
use faer::Mat;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::Error;

/// A probability measure with a density: the reference that features are orthonormal for.
#[auto_impl(&, Box, Arc)]
pub trait Measure: Send + Sync {
    /// The dimension of a point.
    fn dim(&self) -> usize;

    /// Draws a point into a slice of [`dim`](Self::dim) entries.
    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]);

    /// The logarithm of the density; −∞ outside the support.
    fn log_density(&self, point: &[f64]) -> f64;

    /// The range of each coordinate, which may be infinite.
    fn bounds(&self) -> Vec<(f64, f64)> {
        vec![(f64::NEG_INFINITY, f64::INFINITY); self.dim()]
    }

    /// Draws `count` independent points, as rows.
    fn sample_points(&self, count: usize, rng: &mut dyn Rng) -> Result<Mat<f64>, Error> {
        let mut points = check::zeros("the points", self.dim(), count)?;
        for j in 0..count {
            self.sample(rng, points.col_as_slice_mut(j));
        }
        check::finite("a point of the measure", points.transpose())?;
        Ok(points.transpose().to_owned())
    }
}

/// The uniform law on a box.
#[derive(Clone, Debug, PartialEq)]
pub struct UniformMeasure(Vec<(f64, f64)>);

impl UniformMeasure {
    /// Takes `(low, high)` for each coordinate.
    pub fn new(bounds: &[(f64, f64)]) -> Result<Self, Error> {
        check::bounds(bounds)?;
        Ok(Self(bounds.to_vec()))
    }

    /// Whether a point lies in the box or on its boundary.
    pub fn contains(&self, point: &[f64]) -> bool {
        point.len() == self.0.len()
            && self.0.iter().zip(point).all(|(&(low, high), x)| (low..=high).contains(x))
    }

    /// As [`bounds`](Measure::bounds), without a copy.
    pub fn ranges(&self) -> &[(f64, f64)] {
        &self.0
    }
}

impl Measure for UniformMeasure {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        for (x, &(low, high)) in point.iter_mut().zip(&self.0) {
            *x = (low + rng.random::<f64>() * (high - low)).min(high);
        }
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        let side = |(x, &(low, high)): (&f64, &(f64, f64))| {
            if (low..=high).contains(x) { -(high - low).ln() } else { f64::NEG_INFINITY }
        };
        point.iter().zip(&self.0).map(side).sum()
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.0.clone()
    }
}

/// Independent normal coordinates of mean 0.
#[derive(Clone, Debug, PartialEq)]
pub struct GaussianMeasure {
    dim: usize,
    deviation: f64,
}

impl GaussianMeasure {
    /// Takes the dimension and the standard deviation.
    pub fn new(dim: usize, deviation: f64) -> Result<Self, Error> {
        check::fits::<f64>("a point", check::nonzero("the dimension", dim)?, 2)?;
        Ok(Self { dim, deviation: check::positive("the standard deviation", deviation)? })
    }

    /// The standard deviation of each coordinate.
    pub fn deviation(&self) -> f64 {
        self.deviation
    }
}

impl Measure for GaussianMeasure {
    fn dim(&self) -> usize {
        self.dim
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        point.fill_with(|| self.deviation * rng.sample::<f64, _>(StandardNormal));
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        point.iter().map(|x| -0.5 * ((x / self.deviation).powi(2) + TAU.ln()) - self.deviation.ln()).sum()
    }
}

/// The law on `[−1, 1]ᵈ` with density proportional to `Π (1 − x_j)^a_j (1 + x_j)^b_j`.
#[derive(Clone, Debug, PartialEq)]
pub struct JacobiMeasure {
    exponents: Vec<(f64, f64)>,
    log_mass: f64,
}

impl JacobiMeasure {
    /// Takes `(a_j, b_j)` for each coordinate, all above −1.
    pub fn new(exponents: &[(f64, f64)]) -> Result<Self, Error> {
        check::nonzero("the dimension", exponents.len())?;
        exponents.iter().try_for_each(|&(a, b)| check::jacobi_exponents(a, b))?;
        let log_mass = exponents.iter().map(|&(a, b)| variates::jacobi_log_mass(a, b)).sum();
        Ok(Self { exponents: exponents.to_vec(), log_mass })
    }

    /// The logarithm of the integral of the weight, before it was normalised.
    pub fn log_mass(&self) -> f64 {
        self.log_mass
    }

    /// The exponents `(a_j, b_j)` of each coordinate.
    pub fn exponents(&self) -> &[(f64, f64)] {
        &self.exponents
    }

    /// The arcsine law in each coordinate, `a = b = −½`: a good envelope for polynomials.
    pub fn arcsine(dim: usize) -> Result<Self, Error> {
        check::fits::<f64>("a point", dim, 2)?;
        Self::new(&vec![(-0.5, -0.5); dim])
    }
}

impl Measure for JacobiMeasure {
    fn dim(&self) -> usize {
        self.exponents.len()
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        for (x, (a, b)) in point.iter_mut().zip(&self.exponents) {
            *x = variates::jacobi(*a, *b, rng);
        }
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        if !point.iter().all(|x| x.abs() <= 1.0) {
            return f64::NEG_INFINITY;
        }
        let factor = |(&x, (a, b)): (&f64, &(f64, f64))| a * (-interior(x)).ln_1p() + b * interior(x).ln_1p();
        point.iter().zip(&self.exponents).map(factor).sum::<f64>() - self.log_mass
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        vec![(-1.0, 1.0); self.dim()]
    }
}
