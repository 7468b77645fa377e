use std::fmt;

use auto_impl::auto_impl;
use dpp_core::check;
use rand::{Rng, RngExt};

use crate::{Error, Measure};

/// What a [`Proposal`] knows of `K(x, x)` at the point it drew.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// Points are drawn in proportion to `K(x, x) μ(dx)` itself.
    Exact,
    /// Points are drawn in proportion to `B(x) μ(dx)` for some `B(x) ≥ K(x, x)`, and this is `B` at the point.
    AtMost(f64),
}

/// The source of candidates for the chain rule.
///
/// Here `K(x, x) = Σ |φ_i(x)|²` over the eigenfunctions that a draw has `kept`. A bound on the sum over all of
/// them serves any subset.
#[auto_impl(&, Box, Arc)]
pub trait Proposal: Send + Sync {
    /// Draws a point, given the reference measure and the ascending indices of the eigenfunctions kept.
    fn propose(&self, measure: &dyn Measure, kept: &[usize], rng: &mut dyn Rng, point: &mut [f64]) -> Bound;
}

/// Proposes from the reference measure, for a kernel with `K(x, x)` at most a constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConstantBound(f64);

impl ConstantBound {
    /// Takes the constant. The reference is a probability measure, so it is at least the rank.
    pub fn new(bound: f64) -> Result<Self, Error> {
        Ok(Self(check::positive("the bound", bound)?))
    }

    /// The constant.
    pub fn bound(&self) -> f64 {
        self.0
    }
}

impl Proposal for ConstantBound {
    fn propose(&self, measure: &dyn Measure, _: &[usize], rng: &mut dyn Rng, point: &mut [f64]) -> Bound {
        measure.sample(rng, point);
        Bound::AtMost(self.0)
    }
}

/// Proposes from another measure `ν`, for a kernel with `K(x, x) μ(dx) ≤ c ν(dx)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Envelope<M> {
    measure: M,
    factor: f64,
}

impl<M: Measure> Envelope<M> {
    /// Takes the measure `ν` and the factor `c`.
    pub fn new(measure: M, factor: f64) -> Result<Self, Error> {
        Ok(Self { measure, factor: check::positive("the factor of the envelope", factor)? })
    }

    /// The measure `ν` that proposals come from.
    pub fn measure(&self) -> &M {
        &self.measure
    }

    /// The factor `c`.
    pub fn factor(&self) -> f64 {
        self.factor
    }
}

impl<M: Measure> Proposal for Envelope<M> {
    fn propose(&self, measure: &dyn Measure, _: &[usize], rng: &mut dyn Rng, point: &mut [f64]) -> Bound {
        self.measure.sample(rng, point);
        Bound::AtMost(self.factor * (self.measure.log_density(point) - measure.log_density(point)).exp())
    }
}

/// Picks a kept eigenfunction uniformly, and lets a closure draw from `|φ_i|² μ`. No bound is needed.
#[derive(Clone)]
pub struct EigenMixture<F>(F);

impl<F: Fn(usize, &mut dyn Rng, &mut [f64]) + Send + Sync> EigenMixture<F> {
    /// Takes `draw(i, rng, point)`, which writes a point of the law `|φ_i|² μ`.
    pub fn new(draw: F) -> Self {
        Self(draw)
    }

    /// The closure.
    pub fn function(&self) -> &F {
        &self.0
    }
}

impl<F: Fn(usize, &mut dyn Rng, &mut [f64]) + Send + Sync> Proposal for EigenMixture<F> {
    fn propose(&self, _: &dyn Measure, kept: &[usize], rng: &mut dyn Rng, point: &mut [f64]) -> Bound {
        if !kept.is_empty() {
            self.0(kept[rng.random_range(0..kept.len())], rng, point);
        }
        Bound::Exact
    }
}

impl<F> fmt::Debug for EigenMixture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EigenMixture").finish_non_exhaustive()
    }
}
