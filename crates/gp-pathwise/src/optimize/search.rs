//! The search for the trial of the highest score. Its work grows with the sum of the inputs' options, not their product.

use dpp_core::streams::Stream;
use dpp_core::{Lbfgs, parallel, vector};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::acquisition::Acquisition;
use super::domain::Domain;
use crate::Error;

/// So many points are scored from all over the space, and as many near the best trials.
const CANDIDATES: usize = 256;
/// A point near a trial moves by a power of ten in this range, in lengthscales.
const STEP_EXPONENTS: std::ops::Range<f64> = -2.5..0.0;
/// Half of such points also draw so many inputs afresh, on average.
const FRESH: f64 = 1.5;
/// The most options of one choice that a step compares.
const OPTIONS: usize = 32;
/// A climb ends when the score, which is a logarithm, gains less than this.
const TOLERANCE: f64 = 1e-3;

pub(super) struct Search<'a> {
    pub(super) domain: &'a Domain<'a>,
    pub(super) acquisition: &'a Acquisition<'a>,
}

struct Scored {
    score: f64,
    point: Vec<f64>,
}

impl Search<'_> {
    /// Climbs from the best of many points all over the space, and from the best of many near these `anchors`.
    pub(super) fn best(&self, anchors: &[&[f64]], rng: &mut dyn Rng) -> Result<Vec<f64>, Error> {
        let dim = self.domain.space.axes.len();
        let anywhere = |rng: &mut Stream| Vec::from_iter((0..dim).map(|j| self.domain.code(j, rng.random())));
        let from_best_of = |(anchors, mut rng): (&[&[f64]], Stream)| {
            let rng = &mut rng;
            let candidate = |_| match anchors.choose(rng) {
                Some(anchor) => self.near(anchor, rng),
                None => anywhere(rng),
            };
            let start = self.ranked((0..CANDIDATES).map(candidate).collect())?.next();
            start.map(|start| self.climb(start, rng)).transpose()
        };

        let searches = [&[], anchors].map(|anchors| (anchors, Stream::from_rng(rng)));
        let ends = parallel::map(true, searches, from_best_of).into_iter().collect::<Result<Vec<_>, _>>()?;
        let best = ends.into_iter().flatten().max_by(|a, b| a.score.total_cmp(&b.score));
        Ok(best.map_or_else(
            || self.domain.next_allowed(anywhere(&mut Stream::from_rng(rng))),
            |best| best.point,
        ))
    }

    /// Moves every number a little, and may draw a few inputs afresh.
    fn near(&self, anchor: &[f64], rng: &mut dyn Rng) -> Vec<f64> {
        let space = self.domain.space;
        let step = 10f64.powf(rng.random_range(STEP_EXPONENTS));
        let fresh = if rng.random() { (FRESH / anchor.len() as f64).min(0.5) } else { 0.0 };
        let code = |j: usize| {
            let mut unit = space.axes[j].unit(anchor[j]);
            if rng.random_bool(fresh) {
                unit = rng.random();
            } else if j < space.numbers {
                unit += step * self.acquisition.lengthscale(j) * rng.sample::<f64, _>(StandardNormal);
            }
            self.domain.code(j, unit)
        };
        (0..anchor.len()).map(code).collect()
    }

    /// The points that may be asked, the best first.
    fn ranked(&self, mut points: Vec<Vec<f64>>) -> Result<impl Iterator<Item = Scored>, Error> {
        let scores = self.acquisition.scores(&self.domain.space.units(&points))?;
        let descending = vector::ascending_order(&scores).into_iter().rev();
        let scored =
            descending.map(move |i| Scored { score: scores[i], point: std::mem::take(&mut points[i]) });
        Ok(scored.filter(|scored| self.domain.allows(&scored.point)))
    }

    /// Takes turns between following the gradient and changing one discrete input.
    fn climb(&self, mut best: Scored, rng: &mut dyn Rng) -> Result<Scored, Error> {
        let axes = &self.domain.space.axes;
        let discrete = self.domain.free_axes().filter(|&j| axes[j].is_whole).count();
        for round in 0..=discrete.min(6) * 2 {
            let top = self.ascend(&best.point, round == 0)?;
            let mut steps = self.neighbours(&top, rng);
            steps.push(top);

            let before = best.score;
            best = self.ranked(steps)?.next().filter(|step| step.score > before).unwrap_or(best);
            if round > 0 && best.score < before + TOLERANCE {
                break;
            }
        }
        Ok(best)
    }

    /// Follows the gradient in the real inputs, and if `relaxed` in the integers too, which are then rounded.
    fn ascend(&self, point: &[f64], relaxed: bool) -> Result<Vec<f64>, Error> {
        let space = self.domain.space;
        let moves = |&j: &usize| j < space.numbers && (relaxed || !space.axes[j].is_whole);
        let (axes, scales): (Vec<usize>, Vec<f64>) =
            self.domain.free_axes().filter(moves).map(|j| (j, self.acquisition.lengthscale(j))).unzip();
        if axes.is_empty() {
            return Ok(point.to_vec());
        }

        // The search sees each input in its lengthscale.
        let mut unit = space.unit(point);
        let mut slopes = unit.clone();
        let start = Vec::from_iter(axes.iter().zip(&scales).map(|(&j, scale)| unit[j] / scale));
        let bounds = Vec::from_iter(scales.iter().map(|scale| (0.0, scale.recip())));
        let cost = |scaled: &[f64], gradient: &mut [f64]| {
            for (p, &j) in axes.iter().enumerate() {
                unit[j] = scaled[p] * scales[p];
            }
            let score = self.acquisition.score_and_gradient(&unit, &mut slopes)?;
            for (p, &j) in axes.iter().enumerate() {
                gradient[p] = -slopes[j] * scales[p];
            }
            Ok::<f64, Error>(-score)
        };
        let lbfgs =
            Lbfgs::new(&bounds)?.with_first_step(0.03).with_longest_step(1.0).with_tolerance(TOLERANCE);
        let end = lbfgs.with_max_iterations(50).minimize(&start, cost)?.point;

        let mut top = point.to_vec();
        for (p, &j) in axes.iter().enumerate() {
            top[j] = self.domain.code(j, end[p] / scales[p].recip());
        }
        Ok(top)
    }

    /// The points that differ in one discrete input: by another option, or by a power of two.
    fn neighbours(&self, point: &[f64], rng: &mut dyn Rng) -> Vec<Vec<f64>> {
        let space = self.domain.space;
        let mut neighbours = Vec::new();
        for j in self.domain.free_axes().filter(|&j| space.axes[j].is_whole) {
            let axis = space.axes[j];
            let levels = axis.levels() as usize;
            let codes: Vec<f64> = if j < space.numbers {
                let steps = (0..=levels.ilog2()).map(|power| f64::from(power).exp2());
                steps.flat_map(|step| [point[j] - step, point[j] + step]).collect()
            } else {
                rand::seq::index::sample(rng, levels, levels.min(OPTIONS))
                    .iter()
                    .map(|index| index as f64)
                    .collect()
            };

            for code in
                codes.into_iter().filter(|code| *code != point[j] && (axis.low..=axis.high).contains(code))
            {
                neighbours.push([&point[..j], &[code], &point[j + 1..]].concat());
            }
        }
        neighbours
    }
}
