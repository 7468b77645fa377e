//! The search for the range and the shape, and the intervals from their profile likelihood.
//!
//! Models have the intensity 1, and the range is sought as a share of the largest that exists. So the search is the same
//! in any units, and needs no start.

use std::cell::Cell;

use dpp_core::check;
use dpp_core::monitor::Task;

use super::brent::{Curve, Minimum, Steps};
use super::contrast::Contrast;
use super::family::Family;
use super::likelihood::Likelihood;
use crate::isotropic::unit::Unit;
use crate::{Error, SpectralDensity};

/// The least range that is tried, as a share of the largest.
const LEAST_SHARE: f64 = 1e-3;
/// The likelihood is dear, and its maximum is uncertain by about `1 / √n`, of which this share is resolved. The contrast
/// is cheap.
const BY_LIKELIHOOD: Steps = Steps { scan: 3, tolerance: 3e-3 };
const RESOLVED: f64 = 0.3;
const BY_CONTRAST: Steps = Steps { scan: 12, tolerance: 1e-6 };
/// A Gauss rule is dearer still, and searches only within this factor of the grid's best.
const BY_GAUSS: Steps = Steps { scan: 2, tolerance: 1e-2 };
const REFINED_WITHIN: f64 = 1.2;
/// A shape is sought as `1 / (1 + shape)`, in which each family nears its limit at an even pace.
const OF_SHAPES: Steps = Steps { scan: 3, tolerance: 2e-2 };
/// A 95% interval holds the parameters within this many nats of the best.
const DROP: f64 = 1.920_729;

/// What is minimised.
pub(super) enum Loss {
    Likelihood(Box<Likelihood>),
    Contrast(Contrast),
}

/// The models of one shape, by their share of its largest range.
#[derive(Clone)]
pub(super) struct Slice {
    pub(super) shape: f64,
    pub(super) largest: f64,
    pub(super) curve: Curve,
}

pub(super) struct Search<'a, M> {
    family: &'a Family<M>,
    loss: &'a Loss,
    dim: usize,
    point_count: usize,
    task: Task,
    trials: Cell<usize>,
    slices: Vec<Slice>,
    /// The least loss of each slice, if the shape is free.
    profile: Option<Curve>,
}

impl<'a, M: SpectralDensity> Search<'a, M> {
    /// Searches among the family's shapes, or at the one that is held.
    pub(super) fn run(
        family: &'a Family<M>,
        held: Option<f64>,
        loss: &'a Loss,
        dim: usize,
        point_count: usize,
    ) -> Result<Self, Error> {
        // There is no result before the end, so a request to finish is not followed.
        let task = Task::new("models tried", None);
        let mut search = Self {
            family,
            loss,
            dim,
            point_count,
            task,
            trials: Cell::new(0),
            slices: Vec::new(),
            profile: None,
        };
        match family.shapes.as_ref().filter(|_| held.is_none()) {
            Some(shapes) => {
                check::non_negative("the least shape", *shapes.start())?;
                check::positive("the width of the range of shapes", shapes.end() - shapes.start())?;
                let [low, high] = [shapes.end(), shapes.start()].map(|shape| (1.0 + shape).recip());
                search.profile =
                    Some(OF_SHAPES.run(low, high, |point| search.add_slice(search.shape_at(point)))?);
            }
            None => _ = search.add_slice(held.unwrap_or_default())?,
        }
        Ok(search)
    }

    fn shape_at(&self, point: f64) -> f64 {
        let shape = point.recip() - 1.0;
        self.family.shapes.as_ref().map_or(shape, |shapes| shape.clamp(*shapes.start(), *shapes.end()))
    }

    /// Searches the ranges of a shape, and returns the least loss.
    fn add_slice(&mut self, shape: f64) -> Result<f64, Error> {
        let steps = match self.loss {
            Loss::Likelihood(_) => {
                let tolerance = BY_LIKELIHOOD.tolerance.min(RESOLVED / (self.point_count as f64).sqrt());
                Steps { tolerance, ..BY_LIKELIHOOD }
            }
            Loss::Contrast(_) => BY_CONTRAST,
        };
        let largest = self.family.largest_alpha(1.0, shape, self.dim)?;
        let curve = steps.run(LEAST_SHARE, 1.0, |share| self.loss_at(share * largest, shape))?;
        let least = curve.lowest().value;
        self.slices.push(Slice { shape, largest, curve });
        Ok(least)
    }

    fn with_model<R>(
        &self,
        alpha: f64,
        shape: f64,
        use_it: impl FnOnce(&Unit<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        _ = self.task.step(self.trials.replace(self.trials.get() + 1), None);
        use_it(&Unit::new(&self.family.model(1.0, alpha, shape)?, self.dim)?)
    }

    fn loss_at(&self, alpha: f64, shape: f64) -> Result<f64, Error> {
        self.with_model(alpha, shape, |model| match self.loss {
            Loss::Likelihood(likelihood) => Ok(-likelihood.log_ratio(model)?),
            Loss::Contrast(contrast) => contrast.of(model),
        })
    }

    pub(super) fn best_slice(&self) -> &Slice {
        let is_lower = |a: &Slice, b: &Slice| a.curve.lowest().value < b.curve.lowest().value;
        self.slices
            .iter()
            .fold(&self.slices[0], |best, slice| if is_lower(slice, best) { slice } else { best })
    }

    pub(super) fn is_shape_at_limit(&self) -> bool {
        self.profile.as_ref().is_some_and(|profile| profile.ends().contains(&profile.lowest().point))
    }

    /// The best share and its loss. Under a steep density they are from a Gauss rule, if that is affordable.
    pub(super) fn best_share(&self) -> Result<Minimum, Error> {
        let Slice { shape, largest, curve } = self.best_slice();
        let on_grid = curve.lowest();
        let Loss::Likelihood(likelihood) = self.loss else { return Ok(on_grid) };
        if !likelihood.is_steep {
            return Ok(on_grid);
        }

        let by_gauss = |share: f64| {
            self.with_model(share * largest, *shape, |model| likelihood.log_ratio_by_gauss(model))
        };
        let Some(log_ratio) = by_gauss(on_grid.point)? else { return Ok(on_grid) };
        let here = Minimum { value: -log_ratio, ..on_grid };
        if !self.with_model(here.point * largest, *shape, |model| Ok(likelihood.outruns_grid(model)))? {
            return Ok(here);
        }

        let loss = |share| Ok(by_gauss(share)?.map_or(f64::INFINITY, |log_ratio| -log_ratio));
        let near =
            BY_GAUSS.run(here.point / REFINED_WITHIN, (here.point * REFINED_WITHIN).min(1.0), loss)?.lowest();
        Ok(if near.value < here.value { near } else { here })
    }

    /// The 95% interval of the shape, if that is free.
    pub(super) fn shape_interval(&mut self) -> Result<Option<[f64; 2]>, Error> {
        let Some(mut profile) = self.profile.take() else { return Ok(None) };
        let level = profile.lowest().value + DROP;
        let [low, high] = profile.below(level, |point| self.add_slice(self.shape_at(point)))?;
        Ok(Some([self.shape_at(high), self.shape_at(low)]))
    }

    /// The 95% interval of the range, over the shapes that have been tried. The logarithm of the peak intensity has this
    /// standard error.
    ///
    /// The bound of existence moves with that intensity. So an interval that reaches it goes on, as far as the nats that
    /// are left let the intensity fall. Without that, half of the patterns from a model on its bound would rule it out.
    pub(super) fn range_interval(&self, of_intensity: f64) -> Result<[f64; 2], Error> {
        let level = self.best_slice().curve.lowest().value + DROP;
        let mut interval = [f64::INFINITY, 0.0];
        for Slice { shape, largest, mut curve } in self.slices.clone() {
            // The shapes at the ends of their interval have found the level only roughly.
            if curve.lowest().value > level + 0.1 * DROP {
                continue;
            }
            let [low, high] = curve.below(level, |share| self.loss_at(share * largest, shape))?;
            let left = if high == 1.0 { (level - curve.last().value).max(0.0) } else { 0.0 };
            let beyond = ((2.0 * left).sqrt() * of_intensity / self.dim as f64).exp();

            interval[0] = interval[0].min(if low == LEAST_SHARE { 0.0 } else { low * largest });
            interval[1] = interval[1].max(high * beyond * largest);
        }
        Ok(interval)
    }
}
