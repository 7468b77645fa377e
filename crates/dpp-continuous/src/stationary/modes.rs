//! The Fourier modes `k ∈ ℤᵈ` of a box with sides `ℓ`, their eigenvalues `φ(|k / ℓ|)`, and where to cut them off.
//!
//! Low modes are summed one by one. A heavy tail is summed as an integral, and a draw never lists modes: it thins
//! a Poisson process on each shell, so its cost follows the number of points.

use std::sync::Arc;

use dpp_kernels::Polynomials;
use dpp_linalg::check;
use rand::{Rng, RngExt};

use super::radial::{Radial, log_sphere};
use crate::{Error, SpectralDensity, variates};

/// The most modes, up to their signs, that are summed one by one.
pub(super) const LISTED: usize = 1 << 20;
/// A mode number up to this leaves a phase four digits.
const HIGHEST: f64 = 1e12;
/// The most candidate modes of a draw, on average.
const CANDIDATES: f64 = 1e8;

#[derive(Clone)]
pub(super) struct Modes {
    model: Arc<dyn SpectralDensity>,
    sides: Vec<f64>,
    shells: Vec<Shell>,
    /// The radius within which modes were summed one by one.
    reach: f64,
    /// The sums over the modes kept, and `Σ λ` over all.
    pub(super) kept: Sums,
    pub(super) total: f64,
    /// The part of `kept` beyond [`HIGHEST`]. Those modes repel only within `10⁻¹²` of a side, so they are drawn as a
    /// Poisson process.
    pub(super) scattered: f64,
}

/// `Σ λ` and `Σ λ²`.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub(super) mean: f64,
    pub(super) squares: f64,
}

/// The modes with `inner < |k / ℓ| ≤ outer`, and a bound on their `−ln(1 − λ)`.
#[derive(Clone, Copy)]
struct Shell {
    inner: f64,
    outer: f64,
    rate: f64,
}

/// Modes that differ only in sign.
#[derive(Clone)]
pub(super) struct Class<M = Vec<f64>> {
    /// The one with no negative entry, where it is wanted.
    pub(super) mode: M,
    pub(super) eigenvalue: f64,
    radius: f64,
    count: f64,
}

impl<M> Class<M> {
    /// The expected number of points that they give.
    pub(super) fn mass(&self) -> f64 {
        self.count * self.eigenvalue
    }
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
    /// Keeps a share of the expected count, and sums up to `listed` classes one by one.
    pub(super) fn new(
        model: Arc<dyn SpectralDensity>,
        sides: Vec<f64>,
        share: f64,
        listed: usize,
    ) -> Result<Self, Error> {
        for &side in &sides {
            check::that("a side of the box", side, (1e-140..1e140).contains(&side), "from 1e-140 to 1e140")?;
        }
        let mut modes = Self {
            model,
            sides,
            shells: Vec::new(),
            reach: 0.0,
            kept: Sums::default(),
            total: 0.0,
            scattered: 0.0,
        };
        modes.eigenvalue(0.0)?;
        let expected = modes.points_at(modes.model.intensity()).min(1e18);
        check::fits::<f64>("the state of the chain rule", expected as usize, expected as usize)?;

        let (reach, mut classes) = modes.list_enough(share, listed)?;
        let beyond = modes.tail(reach)?;
        let unreachable = modes.beyond_highest()?;
        let mass = |classes: &[Class<()>]| classes.iter().map(Class::mass).sum::<f64>();
        modes.reach = reach;
        modes.total = mass(&classes) + beyond.mean + unreachable;

        // The cut falls among the listed modes if it can, and otherwise in the tail.
        classes.sort_by(|a, b| a.radius.total_cmp(&b.radius));
        let sums = variates::running_sums(classes.iter().map(Class::mass));
        let last = classes.get(sums.partition_point(|&sum| sum < share * modes.total));
        let mut cutoff = last.map_or(reach, |class| class.radius);
        let mut dropped = beyond;
        while cutoff >= reach && dropped.mean + unreachable > (1.0 - share) * modes.total {
            if cutoff >= modes.highest() {
                modes.scattered = unreachable;
                break;
            }
            cutoff = (1.25 * cutoff).min(modes.highest());
            dropped = modes.tail(cutoff)?;
        }

        classes.retain(|class| class.radius <= cutoff);
        let squares: f64 = classes.iter().map(|class| class.mass() * class.eigenvalue).sum();
        modes.kept = Sums {
            mean: mass(&classes) + beyond.mean - dropped.mean + modes.scattered,
            squares: squares + beyond.squares - dropped.squares,
        };
        modes.shells = modes.shells(&classes, reach, cutoff)?;
        Ok(modes)
    }

    /// Widens a list until what it misses is small even beside what truncation will drop. Returns its radius too.
    fn list_enough(&self, share: f64, limit: usize) -> Result<(f64, Vec<Class<()>>), Error> {
        // The integral begins a little inside, since its first node could miss the edge of a density that ends.
        const OVERLAP: f64 = 0.99;
        let growth = 2f64.powf((self.sides.len() as f64).recip());
        let mut reach = 0.5 / self.longest_side();
        let mut classes = self.classes(reach, limit, |_| ())?.unwrap_or_default();
        while self.tail(OVERLAP * reach)?.mean
            > 0.01 * (1.0 - share) * classes.iter().map(Class::mass).sum::<f64>()
        {
            let Some(more) = self.classes(reach * growth, limit, |_| ())? else { break };
            classes = more;
            reach *= growth;
        }
        Ok((reach, classes))
    }

    pub(super) fn model(&self) -> &dyn SpectralDensity {
        &*self.model
    }

    pub(super) fn sides(&self) -> &[f64] {
        &self.sides
    }

    /// The expected count on the box at an intensity.
    pub(super) fn points_at(&self, intensity: f64) -> f64 {
        (intensity.ln() + self.log_volume()).exp()
    }

    /// A count on the box as an intensity.
    pub(super) fn per_volume(&self, count: f64) -> f64 {
        (count.abs().ln() - self.log_volume()).exp().copysign(count)
    }

    /// The intensity on the box before truncation.
    pub(super) fn full_intensity(&self) -> f64 {
        self.per_volume(self.total)
    }

    /// The integral of the density. That is the model's stated intensity, unless a user's model misstates it.
    pub(super) fn free_intensity(&self) -> Result<f64, Error> {
        let stated = self.model.intensity();
        let spacing = stated.powf((self.sides.len() as f64).recip());
        let radius = self.highest().max(HIGHEST * spacing).min(1e300);
        if self.is_unfinished_at(radius)? {
            return Ok(stated);
        }
        let integral = Radial::new(self.model(), self.sides.len(), radius, 0.0)?.kernel(0.0);
        Ok(if (integral / stated - 1.0).abs() < 1e-3 { stated } else { integral })
    }

    /// The kept modes within the largest radius, up to `radius`, that has at most `limit` classes; and that radius.
    pub(super) fn lowest(&self, radius: f64, limit: usize) -> Result<(f64, Vec<Class>), Error> {
        let mut radius = radius.min(self.reach);
        loop {
            if let Some(classes) = self.classes(radius.min(self.cutoff()), limit, <[f64]>::to_vec)? {
                return Ok((radius, classes));
            }
            radius *= 0.8;
        }
    }

    fn cutoff(&self) -> f64 {
        self.shells.last().map_or(0.0, |shell| shell.outer)
    }

    fn longest_side(&self) -> f64 {
        dpp_linalg::routines::largest(&self.sides)
    }

    fn highest(&self) -> f64 {
        HIGHEST / self.longest_side()
    }

    /// Whether a doubling of this radius still holds a measurable share of the intensity.
    fn is_unfinished_at(&self, radius: f64) -> Result<bool, Error> {
        let dim = self.sides.len();
        let log_mass = log_sphere(dim) + dim as f64 * radius.ln() + self.eigenvalue(radius)?.ln();
        Ok(log_mass > (1e-12 * self.model.intensity()).ln())
    }

    /// `Σ λ` over the modes above [`HIGHEST`]. A tail that heavy may outrun `f64`, so it is what the rest leaves.
    fn beyond_highest(&self) -> Result<f64, Error> {
        if !self.is_unfinished_at(self.highest())? {
            return Ok(0.0);
        }
        let below = Radial::new(self.model(), self.sides.len(), self.highest(), 0.0)?.kernel(0.0);
        Ok(self.points_at((self.model.intensity() - below).max(0.0)))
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

    /// The classes within a radius, each with `keep` of its mode, unless there are more than `limit`.
    fn classes<M>(
        &self,
        radius: f64,
        limit: usize,
        keep: impl Fn(&[f64]) -> M,
    ) -> Result<Option<Vec<Class<M>>>, Error> {
        let mut classes = Vec::new();
        let complete = visit_orthant(&self.sides, radius, limit, |mode, radius| {
            let count = 2f64.powi(mode.iter().filter(|&&k| k > 0.0).count() as i32);
            classes.push(Class { mode: keep(mode), eigenvalue: 0.0, radius, count });
        });
        if !complete {
            return Ok(None);
        }

        for class in &mut classes {
            class.eigenvalue = self.eigenvalue(class.radius)?;
        }
        Ok(Some(classes))
    }

    /// The sums from a radius to the highest mode, as integrals, by Gauss panels in the logarithm of the radius.
    fn tail(&self, radius: f64) -> Result<Sums, Error> {
        const PANEL: f64 = 0.25;
        let dim = self.sides.len();
        let rule = Polynomials::legendre(8)?.gauss_rule()?;
        let log_factor = self.log_volume() + log_sphere(dim);
        let end = self.highest().ln();

        let mut sums = Sums::default();
        let mut start = radius.ln();
        // A density may be 0 before it rises, so an empty panel ends the sum only after some mass or much ground.
        while start < end && (sums.mean > 0.0 || start < radius.ln() + 15.0) {
            let before = sums.mean;
            let width = PANEL.min(end - start);
            for (node, weight) in rule.nodes().col(0).iter().zip(rule.weights()) {
                let log_radius = start + 0.5 * width * (1.0 + node);
                let value = self.eigenvalue(log_radius.exp())?;
                let term = width * weight * (log_factor + dim as f64 * log_radius + value.ln()).exp();
                sums.mean += term;
                sums.squares += term * value;
            }
            if sums.mean - before < 1e-13 * sums.mean {
                break;
            }
            start += PANEL;
        }
        Ok(sums)
    }

    /// Shells that each add about half to the volume, bounded by their listed modes or by the density at their inside.
    fn shells(&self, classes: &[Class<()>], reach: f64, cutoff: f64) -> Result<Vec<Shell>, Error> {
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
        let complete = visit_orthant(&self.sides, self.cutoff(), LISTED, |mode, radius| {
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
