//! The likelihood of a pattern in its window `W`, at intensity 1.
//!
//! With `K` the kernel as an operator on `W`, it is `det(I − K) det J(x_i, x_j)` for `J = K + K (I − K)⁻¹ K`. Far from
//! the boundary `J` is the transform of `φ / (1 − φ)`, and `ln det(I − K)` is `|W| ∫ ln(1 − φ)`. Taking those to hold
//! everywhere biases the range, and joining opposite sides makes neighbours of points that are not.
//!
//! But the boundary acts only through second and higher powers of `φ`, so most through low frequencies, where `φ` is
//! large. Those, `ψ`, get both formulas on `W` itself, by a quadrature on a grid that resolves them. The grid's
//! operator is a compression of one with the spectrum `ψ ≤ 1`, so it is valid even on the existence bound. What the
//! other frequencies add to the higher powers is taken from free space, and scaled so that the second power is right on
//! average over `W`. In a thin window next to none of it is left.
//!
//! The grid is only of second order at the boundary. Under a steep density that costs some tenths in the logarithm, so
//! such a fit ends on a Gauss rule.
//!
//! Under a trend, 1 is the peak intensity, and each node's weight is thinned by the share of it that holds there.

use std::f64::consts::PI;

use dpp_core::{parallel, vector};
use dpp_geometry::{Pattern, ball_radius};
use faer::{Mat, MatRef};

use super::cubature::gauss_rule;
use super::determinants::Kernels;
use super::overlap::Overlap;
use super::tiles::Tiling;
use super::trend::Thinning;
use crate::isotropic::check_dim;
use crate::isotropic::profile::faded;
use crate::isotropic::unit::Unit;
use crate::{AnyFamily, Error, Measure, SpectralDensity, Window};

/// Points nearer than this many spacings leave no digits in a determinant.
const REPEATED: f64 = 1e-9;
/// `ψ` is all of `φ` in a ball of this volume. A density has the integral 1, so it can be near 1 only there.
const WHOLE_VOLUME: f64 = 1.1;
/// From the radius of that ball it fades to 0 at this many times the radius.
const FADING: f64 = 1.4;
/// A density that has fallen to this within the frequencies that a rule resolves does not fade.
const ENDED: f64 = 1e-3;
/// A density outruns the grid if it is above this, at this share of the highest frequency.
const STILL_HIGH: f64 = 0.25;
const NEAR_THE_END: f64 = 0.9;
/// The most nodes of a Gauss rule, whose determinant then takes a second or two. It resolves up to this many times the
/// grid's frequencies, if the density ends there, in steps of this factor.
const MOST_NODES: usize = 5000;
const FINEST: f64 = 2.0;
const FINER: f64 = 1.05;
/// The longest distance that is tabulated, in spacings, and the most periods over which a transform follows a wave.
const LONGEST: f64 = 100.0;
const MOST_PERIODS: f64 = 55.0;
/// `ψ`'s kernel is taken as constant below this distance.
const SHORTEST: f64 = 1e-3;
/// The largest density, which keeps `φ / (1 − φ)` finite.
const BELOW_ONE: f64 = 1.0 - 1e-9;
/// The frequencies are taken to hold all of the intensity if the last one holds less than this.
const NEGLIGIBLE: f64 = 1e-18;
/// The factor on the other frequencies can exceed 1, since `ψ` reaches further than `φ`. A larger one than this is the
/// quotient of two negligible numbers.
const LARGEST_FACTOR: f64 = 4.0;
/// What a point takes, in operations.
const POINT_WORK: f64 = 1e6;

pub(super) struct Likelihood {
    tiling: Tiling,
    window: Window,
    spacing: f64,
    thinning: Option<Thinning>,
    /// As rows, in spacings from the window's corner.
    points: Mat<f64>,
    overlap: Overlap,
    /// The highest frequency that the grid resolves.
    highest: f64,
    /// Bounds on the distances that matter.
    distances: std::ops::Range<f64>,
    /// Whether the density may fall from near 1 to near 0 at once.
    pub(super) is_steep: bool,
}

/// The likelihood of a pattern, which every [`SpectralDensity`] has.
pub trait PatternLikelihood: SpectralDensity {
    /// The log-likelihood of the pattern in the rows of `x`, less that of the Poisson process that fits it best. At a
    /// fitted model it is the fit's [own](crate::PatternFit::log_likelihood_ratio). It is −∞ where it is lost to rounding.
    fn log_likelihood_ratio(&self, x: MatRef<'_, f64>, window: &Window) -> Result<f64, Error> {
        of_model(&self, x, window)
    }
}

impl<M: SpectralDensity + ?Sized> PatternLikelihood for M {}

fn of_model(model: &dyn SpectralDensity, x: MatRef<'_, f64>, window: &Window) -> Result<f64, Error> {
    let unit = Unit::new(model, check_dim(window.dim())?)?;
    unit.check_integral()?;
    let likelihood = Likelihood::new(&Pattern::new(x, window)?, unit.spacing, None, model)?;
    let by_gauss = if likelihood.is_steep { likelihood.log_ratio_by_gauss(&unit)? } else { None };
    let at_its_intensity = by_gauss.map_or_else(|| likelihood.log_ratio(&unit), Ok)?;

    let count = x.nrows() as f64;
    let log_mean = model.intensity().ln() + window.log_volume();
    Ok(at_its_intensity + count * (log_mean - count.ln()) + count - log_mean.exp())
}

impl Likelihood {
    /// For models of the same family as this one, with this `spacing` at their peak intensity.
    pub(super) fn new(
        pattern: &Pattern<'_>,
        spacing: f64,
        thinning: Option<Thinning>,
        model: &dyn SpectralDensity,
    ) -> Result<Self, Error> {
        let closest = pattern.closest_pair();
        if closest.distance < REPEATED * spacing.min(pattern.spacing()) {
            return Err(Error::RepeatedPoint { first: closest.first, second: closest.second });
        }

        let is_steep = !matches!(
            model.family(),
            Some(AnyFamily::Gauss(_) | AnyFamily::Matern(_) | AnyFamily::Cauchy(_))
        );
        let highest = FADING * ball_radius(WHOLE_VOLUME, pattern.dim());
        let longest = (vector::norm(&pattern.window().sides()) / spacing).min(LONGEST);
        Ok(Self {
            // Two cells to the shortest wave integrate any product of two waves exactly.
            tiling: Tiling::new(pattern, spacing, 0.5 / highest, thinning.as_ref(), is_steep)?,
            window: pattern.window().clone(),
            spacing,
            thinning,
            points: Mat::from_fn(pattern.count(), pattern.dim(), |i, j| pattern.point(i)[j] / spacing),
            overlap: Overlap::new(pattern, spacing, longest),
            highest,
            distances: (closest.distance / spacing).clamp(REPEATED, SHORTEST)..longest + 1.0,
            is_steep,
        })
    }

    /// The log-likelihood less that of the Poisson process; −∞ where the likelihood is lost to rounding.
    pub(super) fn log_ratio(&self, model: &Unit<'_>) -> Result<f64, Error> {
        let (kernels, free_part) = self.split(model, self.highest)?;
        let of_tile = |cells| kernels.log_determinants(&self.tiling.tile(cells, &self.points));
        let threads = parallel::worthwhile(POINT_WORK * self.points.nrows() as f64);
        let parts = parallel::in_pool(threads, || parallel::map(threads, &self.tiling.tiles, of_tile));
        Ok(self.tiling.mass() * free_part + parts.into_iter().sum::<Result<f64, Error>>()?)
    }

    /// Whether the density is still high where the grid's frequencies end. The grid then errs enough to move the maximum.
    pub(super) fn outruns_grid(&self, model: &Unit<'_>) -> bool {
        model.density(NEAR_THE_END * self.highest) > STILL_HIGH
    }

    /// As [`log_ratio`](Self::log_ratio), by a Gauss rule on the whole window, if that is affordable.
    pub(super) fn log_ratio_by_gauss(&self, model: &Unit<'_>) -> Result<Option<f64>, Error> {
        // A rule with `π f` nodes to a unit of length integrates products of waves of frequency `f`.
        let finer = std::iter::successors(Some(self.highest / FADING), |f| Some(FINER * f));
        let end = finer.take_while(|&f| f <= FINEST * self.highest).find(|&f| model.density(f) <= ENDED);
        let diameter = vector::norm(&self.window.sides()) / self.spacing;
        let is_followed = |highest: &f64| diameter <= LONGEST && diameter * highest <= MOST_PERIODS;
        for highest in end.into_iter().chain([self.highest]).filter(is_followed) {
            if let Some(rule) = gauss_rule(&self.window, PI * highest / self.spacing, MOST_NODES)? {
                let dim = self.points.ncols();
                let nodes = rule.nodes() / self.spacing;
                let mut weights = Vec::from_iter(
                    rule.weights().iter().map(|weight| weight / self.spacing.powi(dim as i32)),
                );
                if let Some(thinning) = &self.thinning {
                    weights = weights
                        .iter()
                        .zip(thinning.at(nodes.as_ref())?)
                        .map(|(weight, chance)| weight * chance)
                        .collect();
                }

                let (kernels, free_part) = self.split(model, highest)?;
                let value = weights.iter().sum::<f64>() * free_part
                    + kernels.joint_log_determinant(&nodes, &weights, &self.points)?;
                return Ok(value.is_finite().then_some(value));
            }
        }
        Ok(None)
    }

    /// The kernels for a rule that resolves frequencies up to `highest`, and what it leaves of
    /// `1 + ln det(I − K) / |W|`. The 1 is the Poisson process's.
    fn split(&self, model: &Unit<'_>, highest: f64) -> Result<(Kernels, f64), Error> {
        let (transform, densities) = model.spectrum(self.distances.clone())?;
        let phi: Vec<f64> = densities.iter().map(|density| density.min(BELOW_ONE)).collect();
        let has_ended = model.density(highest) <= ENDED;
        let share = |frequency: f64| {
            if has_ended {
                f64::from(frequency <= highest)
            } else {
                faded(FADING * frequency / highest, FADING)
            }
        };
        let psi: Vec<f64> = phi.iter().zip(&transform.frequencies).map(|(phi, &f)| phi * share(f)).collect();
        let chance = self.thinning.as_ref().map_or(1.0, |thinning| thinning.typical);
        let excess_of = |power: fn(f64) -> f64| -> Vec<f64> {
            phi.iter()
                .zip(&psi)
                .map(|(&phi, &psi)| (power(chance * phi) - power(chance * psi)) / chance)
                .collect()
        };

        // The second power is the integral of the squared kernel, of which some lies outside the window.
        let whole = transform.profile(&phi);
        let low = transform.profile(&psi);
        let within = self.overlap.inside(|distance| whole.at(distance).powi(2) - low.at(distance).powi(2));
        let everywhere = transform.integral(&excess_of(|value| value * value)).max(f64::MIN_POSITIVE);
        let inside = (chance * within / everywhere).clamp(0.0, LARGEST_FACTOR);

        let mut rest = phi.clone();
        vector::axpy(&mut rest, inside, &excess_of(|value| value * value / (1.0 - value)));
        let mut rest = transform.profile(&rest);

        // A heavy tail goes on beyond the frequencies, where it adds to the diagonal alone.
        if transform.last_mass(&phi) > NEGLIGIBLE {
            rest.origin += (1.0 - transform.integral(&phi)).max(0.0);
        }

        // The first power of `φ` cancels the 1, and that of `ψ` is on the grid too.
        let higher_powers = transform.integral(&excess_of(|value| (-value).ln_1p() + value));
        Ok((Kernels { low, rest }, transform.integral(&psi) + inside * higher_powers))
    }
}
