mod bidiagonal;
mod circular;

use std::f64::consts::TAU;

use dpp_core::variates::{self, interior};
use dpp_core::{InputError, Sampler, check};
use dpp_linalg::largest_tridiagonal_eigenvalues;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use self::bidiagonal::Column;
use crate::Error;

/// A draw takes `O(N²)`, which is hours at this size.
const MOST_POINTS: usize = 1 << 22;
/// Below this `β`, no pair of floats repels measurably.
const INDEPENDENT: f64 = 1e-100;
/// Up to this `β` no entry of the matrix overflows.
const LARGEST_BETA: f64 = 1e100;
/// Beyond this exponent a weight is narrower than `f64` resolves.
const LARGEST_EXPONENT: f64 = 1e8;

/// `N` points with density proportional to `Π_{i<j} |x_i − x_j|^β Π w(x_i)`. At `β = 2` it is a DPP.
///
/// Exact, in `O(N²)` time and `O(N)` memory: the points are the eigenvalues of a random tridiagonal matrix, each
/// accurate to rounding error in the largest. Laguerre points keep nine digits however near 0, down to `2·10⁻³⁰⁸`,
/// which stands for all smaller ones. `N` is at most `2²²`, and `β` at most `10¹⁰⁰`. At `β = 0` the points are independent.
///
/// # Example
/// ```
/// let values = dpp_continuous::BetaEnsemble::hermite(1000, 2.0)?.sample(&mut dpp_continuous::rand::rng())?;
/// assert!((values[999] / 1000f64.sqrt() - 2.0).abs() < 0.1); // the edge of the semicircle
/// # Ok::<(), dpp_continuous::Error>(())
/// ```
///
/// # References
/// - Dumitriu and Edelman, *Matrix models for beta ensembles* (2002).
/// - Killip and Nenciu, *Matrix models for circular ensembles* (2004).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BetaEnsemble {
    count: usize,
    beta: f64,
    weight: Weight,
}

/// The weight `w` of a [`BetaEnsemble`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// `exp(−x² / 2)` on the line.
    Hermite,
    /// `xᵃ exp(−x)` on the positive half-line.
    Laguerre {
        /// The exponent at 0.
        a: f64,
    },
    /// `(1 − x)ᵃ (1 + x)ᵇ` on `[−1, 1]`.
    Jacobi {
        /// The exponent at 1.
        a: f64,
        /// The exponent at −1.
        b: f64,
    },
    /// 1 on the unit circle.
    Circular,
}

impl BetaEnsemble {
    fn new(count: usize, beta: f64, weight: Weight) -> Result<Self, Error> {
        check::that("the number of points", count as f64, count <= MOST_POINTS, "at most 4194304")?;
        check::that("β", beta, (0.0..=LARGEST_BETA).contains(&beta), "from 0 to 1e100")?;
        Ok(Self { count, beta, weight })
    }

    /// The ensemble of `count` points with `w = exp(−x² / 2)` on the line.
    pub fn hermite(count: usize, beta: f64) -> Result<Self, Error> {
        Self::new(count, beta, Weight::Hermite)
    }

    /// The ensemble of `count` points with `w = xᵃ exp(−x)` on the positive half-line, for `a > −1`.
    pub fn laguerre(count: usize, beta: f64, a: f64) -> Result<Self, Error> {
        Self::new(count, beta, Weight::Laguerre { a: check_exponent(a)? })
    }

    /// The ensemble of `count` points with `w = (1 − x)ᵃ (1 + x)ᵇ` on `[−1, 1]`, for `a, b > −1`.
    pub fn jacobi(count: usize, beta: f64, a: f64, b: f64) -> Result<Self, Error> {
        Self::new(count, beta, Weight::Jacobi { a: check_exponent(a)?, b: check_exponent(b)? })
    }

    /// The ensemble of `count` points with `w = 1` on the unit circle. A draw gives the angles, in `[0, 2π)`.
    pub fn circular(count: usize, beta: f64) -> Result<Self, Error> {
        Self::new(count, beta, Weight::Circular)
    }

    /// The number `N` of points.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The strength `β` of their repulsion.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The weight, with its exponents.
    pub fn weight(&self) -> Weight {
        self.weight
    }

    /// Draws the points, ascending.
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Vec<f64>, Error> {
        self.draw(&mut rng)
    }

    /// The `count` largest points of a draw, descending, in `O(N · count)`. They are those that
    /// [`sample`](Self::sample) would give, to rounding.
    ///
    /// # Example
    /// ```
    /// let ensemble = dpp_continuous::BetaEnsemble::hermite(100_000, 2.0)?;
    /// let top = ensemble.sample_largest(3, &mut dpp_continuous::rand::rng())?;
    /// assert!(top[0] > top[2] && (top[0] - 2.0 * 1e5f64.sqrt()).abs() < 1.0);
    /// # Ok::<(), dpp_continuous::Error>(())
    /// ```
    pub fn sample_largest<R: Rng + ?Sized>(&self, count: usize, mut rng: &mut R) -> Result<Vec<f64>, Error> {
        check::that(
            "the number of largest points",
            count as f64,
            count <= self.count,
            "at most the ensemble's size",
        )?;
        Ok(self.largest(count, &mut rng)?.into_iter().rev().collect())
    }

    /// Ascending.
    fn largest(&self, count: usize, rng: &mut dyn Rng) -> Result<Vec<f64>, Error> {
        if self.beta < INDEPENDENT {
            let mut points: Vec<f64> = (0..self.count).map(|_| self.weight.sample(rng)).collect();
            points.sort_by(f64::total_cmp);
            return Ok(points.split_off(self.count - count));
        }

        // Row `i` carries the repulsion of the points after it.
        let shapes: Vec<f64> = (0..self.count).rev().map(|after| 0.5 * self.beta * after as f64).collect();
        match self.weight {
            Weight::Hermite => hermite(&shapes, count, rng),
            Weight::Laguerre { a } => laguerre(&shapes, a, count, rng),
            Weight::Jacobi { a, b } => jacobi(&shapes, self.beta, a, b, count, rng),
            Weight::Circular => Ok(circular::angles(&shapes, count, rng)),
        }
    }
}

/// A tridiagonal matrix, with normal entries on its diagonal and roots of gamma variates beside it.
fn hermite(shapes: &[f64], count: usize, rng: &mut dyn Rng) -> Result<Vec<f64>, Error> {
    let row = |&shape| (rng.sample::<f64, _>(StandardNormal), gamma(shape, rng).sqrt());
    let (diagonal, mut off_diagonal): (Vec<f64>, Vec<f64>) = shapes.iter().map(row).unzip();
    off_diagonal.pop();
    Ok(largest_tridiagonal_eigenvalues(&diagonal, &off_diagonal, count)?)
}

/// `B Bᵀ`, for a bidiagonal `B` of roots of gamma variates.
fn laguerre(shapes: &[f64], a: f64, count: usize, rng: &mut dyn Rng) -> Result<Vec<f64>, Error> {
    let column = |&shape| Column { diagonal: gamma(a + 1.0 + shape, rng), below: gamma(shape, rng) };
    bidiagonal::eigenvalues(&Vec::from_iter(shapes.iter().map(column)), count)
}

/// `B Bᵀ` again. Independent canonical moments `c_k` of a measure on `[0, 1]` give the squared entries `(1 − c_{k−1}) c_k`.
fn jacobi(
    shapes: &[f64],
    beta: f64,
    a: f64,
    b: f64,
    count: usize,
    rng: &mut dyn Rng,
) -> Result<Vec<f64>, Error> {
    let mut rest = 1.0;
    let mut next = |p: f64, q: f64| {
        let (moment, complement) = variates::beta(p, q, rng);
        moment * std::mem::replace(&mut rest, complement)
    };
    let column = |&shape: &f64| Column {
        diagonal: next(shape + b + 1.0, shape + a + 1.0),
        below: next(shape, (shape - 0.5 * beta).max(0.0) + (a + 1.0) + (b + 1.0)),
    };

    let shares = bidiagonal::eigenvalues(&Vec::from_iter(shapes.iter().map(column)), count)?;
    Ok(shares.into_iter().map(|share| interior(2.0 * share - 1.0)).collect())
}

fn check_exponent(exponent: f64) -> Result<f64, InputError> {
    let is_valid = exponent > -1.0 && exponent <= LARGEST_EXPONENT;
    check::that("an exponent of the weight", exponent, is_valid, "above −1 and at most 1e8")
}

impl Weight {
    /// One point of density proportional to `w`.
    fn sample(self, rng: &mut dyn Rng) -> f64 {
        match self {
            Self::Hermite => rng.sample(StandardNormal),
            Self::Laguerre { a } => gamma(a + 1.0, rng).max(f64::MIN_POSITIVE),
            Self::Jacobi { a, b } => variates::jacobi(a, b, rng),
            Self::Circular => rng.random_range(0.0..TAU),
        }
    }
}

fn gamma(shape: f64, rng: &mut dyn Rng) -> f64 {
    variates::log_gamma(shape, rng).exp()
}

impl Sampler for BetaEnsemble {
    type Draw = Vec<f64>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<f64>, Error> {
        self.largest(self.count, rng)
    }
}
