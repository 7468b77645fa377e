//! What is searched: the logarithm of each parameter, with its bounds and its prior.

use dpp_kernels::Role;

use super::data::{Axis, typical_length};
use super::prior::Prior;
use super::settings::Wishes;
use crate::fit::outcome::{Bound, Estimate, value_of};

/// A logarithm this near a bound rests on it.
const TOUCHING: f64 = 1e-9;
/// The nats by which the values must favour the scale of a crowd, before the points around it are taken for outliers.
const CROWD_PENALTY: f64 = 2.0;

/// The default bounds and prior of a kind of parameter, around its centre.
#[derive(Clone, Copy)]
pub(super) struct Latitude {
    /// The least and the greatest factor on the centre.
    least: f64,
    greatest: f64,
    /// The deviation of the logarithm under the prior, if there is one.
    sigma: Option<f64>,
}

impl Latitude {
    /// From next to none, for exact values, to far more than the values' own variance.
    pub(super) const NOISE: Self = Self { least: 1e-10, greatest: 1e4, sigma: Some(2.5) };

    pub(super) fn of(role: &Role) -> Self {
        match role {
            // A smooth trend takes a huge variance together with a long lengthscale.
            Role::Variance | Role::Factor => Self { least: 1e-10, greatest: 1e8, sigma: Some(2.0) },
            Role::RelativeVariance { .. } => Self { least: 1e-10, greatest: 1e10, sigma: Some(1.0) },
            // This prior is what keeps a few points from declaring a coordinate irrelevant.
            Role::Lengthscale { .. } => Self { least: 1e-6, greatest: 1e6, sigma: Some(1.0) },
            Role::Ratio => Self { least: 1e-3, greatest: 1e3, sigma: Some(1.0) },
            // Up to `|ρ| = 0.99998`.
            Role::Correlation => Self { least: 1e-5, greatest: 1e5, sigma: Some(2.0) },
            // Nothing ties their centres to the data.
            _ => Self { least: 1e-26, greatest: 1e26, sigma: None },
        }
    }
}

pub(super) struct Variable {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) center: f64,
    /// The first start, if the user gave one.
    pub(super) start: Option<f64>,
    pub(super) low: f64,
    pub(super) high: f64,
    /// The prior that the user chose, if any.
    pub(super) chosen_prior: Option<Prior>,
    default_prior: Prior,
    /// What is added to the centre of a lengthscale if the points outside a crowd are outliers; otherwise 0.
    pub(super) crowd_shift: f64,
}

impl Variable {
    pub(super) fn held(name: String, role: Role, log: f64) -> Self {
        Self {
            name,
            role,
            center: log,
            start: None,
            low: log,
            high: log,
            chosen_prior: None,
            default_prior: Prior::Flat,
            crowd_shift: 0.0,
        }
    }

    pub(super) fn free(name: String, role: Role, center: f64, latitude: Latitude, wishes: &Wishes) -> Self {
        let wanted = wishes.prior.and_then(Prior::mode).unwrap_or(center);
        let center = wanted.max(wishes.low.unwrap_or(f64::MIN)).min(wishes.high.unwrap_or(f64::MAX));
        let default =
            latitude.sigma.map_or(Prior::Flat, |sigma| Prior::LogNormal { median: center.exp(), sigma });
        Self {
            name,
            role,
            center,
            start: wishes.start,
            low: wishes.low.unwrap_or(center + latitude.least.ln()),
            high: wishes.high.unwrap_or(center + latitude.greatest.ln()),
            chosen_prior: wishes.prior,
            default_prior: default,
            crowd_shift: 0.0,
        }
    }

    /// Gives a lengthscale a second centre, for a crowd that has this share of the data's breadth.
    pub(super) fn open_to_crowd(self, share: f64, wishes: &Wishes) -> Self {
        if !(share < 1.0 && self.is_free()) || wishes.prior.and_then(Prior::mode).is_some() {
            return self;
        }
        let low = wishes.low.unwrap_or(self.low + share.ln());
        Self { low, crowd_shift: share.ln().max(low - self.center), ..self }
    }

    /// Returns how far the log-density of its prior is below the peak, and adds the slope of that. With two centres, the
    /// default prior is the higher of two.
    pub(super) fn penalty(&self, log: f64, has_default_prior: bool, slope: &mut f64) -> f64 {
        if let Some(prior) = self.chosen_prior {
            return prior.penalty(log, slope);
        }
        if !has_default_prior {
            return 0.0;
        }

        let around_crowd =
            |slope: &mut f64| self.default_prior.penalty(log - self.crowd_shift, slope) + CROWD_PENALTY;
        if around_crowd(&mut 0.0) < self.default_prior.penalty(log, &mut 0.0) {
            around_crowd(slope)
        } else {
            self.default_prior.penalty(log, slope)
        }
    }

    pub(super) fn is_free(&self) -> bool {
        self.low < self.high
    }

    pub(super) fn clamp(&self, log: f64) -> f64 {
        log.clamp(self.low, self.high)
    }

    /// The change of the logarithm that counts as 1 near this value. A period's shifts the last cycle by a radian or so.
    pub(super) fn unit(&self, log: f64, axes: &[Axis]) -> f64 {
        let Role::Period { coordinates } = &self.role else { return 1.0 };
        let cycles = typical_length(axes, coordinates, |axis| axis.range) / log.exp();
        (1.0 + std::f64::consts::TAU * cycles).recip().max(f64::EPSILON)
    }

    pub(super) fn bound(&self, log: f64) -> Option<Bound> {
        if self.is_free() && log <= self.low + TOUCHING {
            Some(Bound::Lower)
        } else if self.is_free() && log >= self.high - TOUCHING {
            Some(Bound::Upper)
        } else {
            None
        }
    }

    pub(super) fn estimate(&self, log: f64) -> Estimate {
        Estimate { name: self.name.clone(), value: value_of(&self.role, log), bound: self.bound(log) }
    }
}
