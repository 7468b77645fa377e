//! The Fourier modes `k ∈ ℤᵈ` of a box with sides `ℓ`, their eigenvalues `φ(|k / ℓ|)`, and where to cut them off.
//!
//! Low modes are summed one by one. A heavy tail is summed as an integral, and a draw never lists modes: it thins
//! a Poisson process on each shell, so its cost follows the number of points.

use std::f64::consts::PI;
use std::sync::Arc;

use dpp_kernels::Polynomials;
use dpp_linalg::check;
use rand::{Rng, RngExt};

use crate::{Error, SpectralDensity, variates};

/// The most modes, up to their signs, that are summed one by one.
const LISTED: usize = 1 << 20;
/// A mode number up to this leaves a phase four digits.
const HIGHEST: f64 = 1e12;
/// The most candidate modes of a draw, on average.
const CANDIDATES: f64 = 1e8;

#[derive(Clone)]
pub(super) struct Modes {
    model: Arc<dyn SpectralDensity>,
    sides: Vec<f64>,
    shells: Vec<Shell>,
    /// `Σ λ` and `Σ λ²` over the modes kept, and `Σ λ` over all.
    pub(super) kept: (f64, f64),
    pub(super) total: f64,
}

/// The modes with `inner < |k / ℓ| ≤ outer`, and a bound on their `−ln(1 − λ)`.
#[derive(Clone, Copy)]
struct Shell {
    inner: f64,
    outer: f64,
    rate: f64,
}

/// Modes that differ only in sign.
#[derive(Clone, Copy)]
struct Class {
    radius: f64,
    count: f64,
    eigenvalue: f64,
}

/// A mode is kept when a Poisson count of this mean is positive.
fn rate(eigenvalue: f64) -> f64 {
    -(-eigenvalue.min(1f64.next_down())).ln_1p()
}

fn length(mode: &[f64], sides: &[f64]) -> f64 {
    mode.iter().zip(sides).map(|(k, side)| (k / side).powi(2)).sum::<f64>().sqrt()
}

/// Visits the modes with no negative entry within a radius, and says whether there were at most `limit`.
fn visit_orthant(sides: &[f64], radius: f64, limit: usize, mut visit: impl FnMut(&[f64], f64)) -> bool {
    let mut mode = vec![0.0; sides.len()];
    for _ in 0..limit {
        visit(&mode, length(&mode, sides));
        let advanced = (0..sides.len()).any(|j| {
            mode[j] += 1.0;
            length(&mode, sides) <= radius || {
                mode[j] = 0.0;
                false
            }
        });
        if !advanced {
            return true;
        }
    }
    false
}

impl Modes {
    pub(super) fn new(model: Arc<dyn SpectralDensity>, sides: Vec<f64>, share: f64) -> Result<Self, Error> {
        let mut modes = Self { model, sides, shells: Vec::new(), kept: (0.0, 0.0), total: 0.0 };
        let dim = modes.sides.len() as f64;
        modes.eigenvalue(0.0)?;
        let expected = (modes.model.intensity().ln() + modes.log_volume()).exp().min(1e18);
        check::fits::<f64>("the state of the chain rule", expected as usize, expected as usize)?;

        let (mut reach, growth) =
            (0.5 / modes.sides.iter().copied().fold(0.0, f64::max), 2f64.powf(dim.recip()));
        let mut classes = modes.classes(reach)?.unwrap_or_default();
        let mass =
            |classes: &[Class]| classes.iter().map(|class| class.count * class.eigenvalue).sum::<f64>();
        // What the list misses should be small even beside what truncation will drop.
        while modes.tail(reach)?.0 > 0.01 * (1.0 - share) * mass(&classes) {
            let Some(more) = modes.classes(reach * growth)? else { break };
            (classes, reach) = (more, reach * growth);
        }
        let beyond = modes.tail(reach)?;
        modes.total = mass(&classes) + beyond.0;

        classes.sort_by(|a, b| a.radius.total_cmp(&b.radius));
        let sums = variates::running_sums(classes.iter().map(|class| class.count * class.eigenvalue));
        let (mut cutoff, mut dropped) = (
            classes
                .get(sums.partition_point(|&sum| sum < share * modes.total))
                .map_or(reach, |class| class.radius),
            beyond,
        );
        while cutoff >= reach && dropped.0 > (1.0 - share) * modes.total {
            cutoff *= 1.25;
            if modes.sides.iter().any(|side| side * cutoff > HIGHEST) {
                return Err(Error::TooManyModes { limit: HIGHEST });
            }
            dropped = modes.tail(cutoff)?;
        }
        classes.retain(|class| class.radius <= cutoff);
        let squares: f64 = classes.iter().map(|class| class.count * class.eigenvalue.powi(2)).sum();
        modes.kept = (mass(&classes) + beyond.0 - dropped.0, squares + beyond.1 - dropped.1);
        modes.shells = modes.shells(&classes, reach, cutoff)?;
        Ok(modes)
    }

    fn log_volume(&self) -> f64 {
        self.sides.iter().map(|side| side.ln()).sum()
    }

    fn eigenvalue(&self, radius: f64) -> Result<f64, Error> {
        let (value, intensity) = (
            self.model.density(radius, self.sides.len()),
            check::positive("the intensity", self.model.intensity())?,
        );
        // A model built at its largest intensity may be over by a rounding error.
        if value > 1.0 + 1e-12 {
            return Err(Error::DoesNotExist { intensity, largest: intensity / value });
        }
        Ok(check::non_negative("the spectral density", value)?.min(1.0))
    }

    fn classes(&self, radius: f64) -> Result<Option<Vec<Class>>, Error> {
        let mut found = Vec::new();
        let count = |mode: &[f64]| 2f64.powi(mode.iter().filter(|&&k| k > 0.0).count() as i32);
        if !visit_orthant(&self.sides, radius, LISTED, |mode, radius| found.push((radius, count(mode)))) {
            return Ok(None);
        }
        found
            .into_iter()
            .map(|(radius, count)| Ok(Class { radius, count, eigenvalue: self.eigenvalue(radius)? }))
            .collect::<Result<_, _>>()
            .map(Some)
    }

    /// `Σ λ` and `Σ λ²` beyond a radius, as integrals, by Gauss panels in the logarithm of the radius.
    fn tail(&self, radius: f64) -> Result<(f64, f64), Error> {
        const PANEL: f64 = 0.25;
        let (dim, rule) = (self.sides.len() as f64, Polynomials::legendre(8)?.gauss_rule()?);
        let log_sphere =
            self.log_volume() + (2.0 * PANEL).ln() + 0.5 * dim * PI.ln() - libm::lgamma(0.5 * dim);
        let (mut sums, mut start) = ((0.0, 0.0), radius.ln());
        // A density may be 0 before it rises, so an empty panel ends the sum only after some mass or much ground.
        while start < 700.0 && (sums.0 > 0.0 || start < radius.ln() + 15.0) {
            let before = sums.0;
            for (node, weight) in rule.nodes().col(0).iter().zip(rule.weights()) {
                let log_radius = start + 0.5 * PANEL * (1.0 + node);
                let value = self.eigenvalue(log_radius.exp())?;
                let term = weight * (log_sphere + dim * log_radius + value.ln()).exp();
                sums = (sums.0 + term, sums.1 + term * value);
            }
            if sums.0 - before < 1e-13 * sums.0 {
                break;
            }
            start += PANEL;
        }
        Ok(sums)
    }

    /// Shells that each add about half to the volume, bounded by their listed modes or by the density at their inside.
    fn shells(&self, classes: &[Class], reach: f64, cutoff: f64) -> Result<Vec<Shell>, Error> {
        let (mut shells, mut rest, mut inner, mut outer) = (Vec::new(), classes, -1.0, 0.0f64);
        let first = classes.get(1).map_or(reach, |class| class.radius);
        while inner < cutoff {
            let within;
            (within, rest) = rest.split_at(rest.partition_point(|class| class.radius <= outer));
            let unlisted = if outer > reach { self.eigenvalue(inner.max(reach))? } else { 0.0 };
            let largest = within.iter().map(|class| class.eigenvalue).fold(unlisted, f64::max);
            shells.push(Shell { inner, outer, rate: rate(largest) });
            (inner, outer) =
                (outer, (outer * 1.25f64.powf(2.0 / (1.0 + self.sides.len() as f64))).max(first).min(cutoff));
        }
        if shells.iter().map(|shell| self.candidates(shell)).sum::<f64>() > CANDIDATES {
            return Err(Error::TooManyModes { limit: CANDIDATES });
        }
        Ok(shells)
    }

    /// The largest mode number along each side within a radius, or one more where rounding leaves doubt.
    fn extents(&self, radius: f64) -> impl Iterator<Item = i64> {
        self.sides.iter().map(move |side| (radius * side * (1.0 + 1e-12)) as i64)
    }

    /// The mean number of Poisson points in the box around a shell.
    fn candidates(&self, shell: &Shell) -> f64 {
        self.extents(shell.outer).map(|extent| (2 * extent + 1) as f64).product::<f64>() * shell.rate
    }

    /// Keeps each mode with probability `λ`.
    pub(super) fn sample(&self, rng: &mut dyn Rng) -> Result<Vec<Vec<f64>>, Error> {
        let (mut kept, mut mode) = (Vec::new(), Vec::new());
        for shell in &self.shells {
            for _ in 0..variates::poisson(self.candidates(shell), rng) {
                mode.clear();
                mode.extend(
                    self.extents(shell.outer).map(|extent| rng.random_range(-extent..=extent) as f64),
                );
                let radius = length(&mode, &self.sides);
                if shell.inner < radius && radius <= shell.outer {
                    let share = rate(self.eigenvalue(radius)?) / shell.rate;
                    if share > 1.0 + 1e-9 {
                        return Err(Error::RisingDensity { frequency: radius });
                    }
                    kept.extend((rng.random::<f64>() < share).then(|| mode.clone()));
                }
            }
        }
        kept.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        kept.dedup();
        Ok(kept)
    }

    /// Every mode kept, and its eigenvalue.
    pub(super) fn list(&self) -> Result<(Vec<Vec<f64>>, Vec<f64>), Error> {
        let (mut modes, mut radii) = (Vec::new(), Vec::new());
        let cutoff = self.shells.last().map_or(0.0, |shell| shell.outer);
        let complete = visit_orthant(&self.sides, cutoff, LISTED, |mode, radius| {
            let first = modes.len();
            modes.extend((first <= LISTED).then(|| mode.to_vec()));
            for j in (0..mode.len()).filter(|&j| mode[j] > 0.0) {
                for index in first..modes.len().min(LISTED) {
                    modes.push(
                        modes[index].iter().enumerate().map(|(i, &k)| if i == j { -k } else { k }).collect(),
                    );
                }
            }
            radii.resize(modes.len(), radius);
        });
        if !complete || modes.len() > LISTED {
            return Err(Error::TooManyModes { limit: LISTED as f64 });
        }
        Ok((modes, radii.into_iter().map(|radius| self.eigenvalue(radius)).collect::<Result<_, _>>()?))
    }
}
