//! The variables that are searched, and the prior on them.
//!
//! An item has `√d` and its row of `Z`, both in units of `1 + o`, for the odds `o` with which it was seen. On that scale
//! the likelihood of a set is about equally curved in rare items and in common ones.

use dpp_core::vector;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::observations::Split;
use super::parameters::{Parameters, Ranks};

/// Each item counts as seen in half a set more, and missed in as many: Jeffreys' prior.
const PSEUDO_COUNT: f64 = 0.5;
/// Where most items are never seen, that is lowered until it adds only this share to the size of a set.
const MOST_INFLATION: f64 = 0.05;
/// The factors start with this share of an item's odds. At 0 they would have no slope.
const FIRST_SHARE: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Variables {
    ranks: Ranks,
    odds: Vec<f64>,
    /// The same without the sets held back, which must not shape a point that they judge.
    fitted_odds: Vec<f64>,
    pseudo_count: f64,
    penalty: f64,
}

impl Variables {
    /// From the number of the sets that have each item.
    pub(super) fn new(occurrences: &[Split], total: Split, ranks: Ranks, penalty: f64) -> Self {
        let mean = (occurrences.iter().map(|seen| seen.both()).sum::<f64>() + 1.0) / occurrences.len() as f64;
        let pseudo_count = PSEUDO_COUNT.min(MOST_INFLATION * mean);
        let odds = |seen: f64, total: f64| (seen + pseudo_count) / (total - seen + pseudo_count);
        Self {
            ranks,
            odds: occurrences.iter().map(|seen| odds(seen.both(), total.both())).collect(),
            fitted_odds: occurrences.iter().map(|seen| odds(seen.fitted, total.fitted)).collect(),
            pseudo_count,
            penalty,
        }
    }

    pub(super) fn with_ranks(&self, ranks: Ranks) -> Self {
        Self { ranks, ..self.clone() }
    }

    pub(super) fn ranks(&self) -> Ranks {
        self.ranks
    }

    /// The best independent items for all sets.
    pub(super) fn independent(&self) -> Vec<f64> {
        self.point(&self.odds, 0.0, || 0.0)
    }

    /// The best independent items for the sets that are fitted.
    pub(super) fn baseline(&self) -> Vec<f64> {
        self.point(&self.fitted_odds, 0.0, || 0.0)
    }

    /// The baseline, with a share of its odds in random factors.
    pub(super) fn start(&self, rng: &mut dyn Rng) -> Vec<f64> {
        self.point(&self.fitted_odds, FIRST_SHARE, || rng.sample(StandardNormal))
    }

    fn point(&self, odds: &[f64], share: f64, mut normal: impl FnMut() -> f64) -> Vec<f64> {
        let width = self.ranks.width();
        let mut point = Vec::with_capacity(odds.len() * (width + 1));
        for (item, odds) in odds.iter().enumerate() {
            point.push((odds * (1.0 - share)).sqrt() / self.unit(item));
            let deviation = (odds * share / width as f64).sqrt() / self.unit(item);
            point.extend((0..width).map(|_| deviation * normal()));
        }
        point
    }

    fn unit(&self, item: usize) -> f64 {
        1.0 + self.odds[item]
    }

    pub(super) fn parameters(&self, point: &[f64]) -> Parameters {
        let mut parameters = Parameters::zeros(self.odds.len(), self.ranks);
        for (item, own) in point.chunks_exact(self.ranks.width() + 1).enumerate() {
            let unit = self.unit(item);
            parameters.diagonal[item] = (unit * own[0]).powi(2);
            vector::axpy(parameters.row_mut(item), unit, &own[1..]);
        }
        parameters
    }

    /// The inverse of [`parameters`](Self::parameters).
    pub(super) fn point_of(&self, parameters: &Parameters) -> Vec<f64> {
        let mut point = Vec::with_capacity(self.odds.len() * (self.ranks.width() + 1));
        for (item, d) in parameters.diagonal.iter().enumerate() {
            point.push(d.sqrt() / self.unit(item));
            point.extend(parameters.row(item).iter().map(|entry| entry / self.unit(item)));
        }
        point
    }

    /// The logarithm of the prior. It adds its slopes to those given.
    pub(super) fn log_prior(&self, at: &Parameters, slopes: &mut Parameters) -> f64 {
        let mut log_prior = 0.0;
        for (item, &d) in at.diagonal.iter().enumerate() {
            log_prior += self.pseudo_count * (d.ln() - 2.0 * d.ln_1p());
            slopes.diagonal[item] += self.pseudo_count * (d.recip() - 2.0 / (1.0 + d));

            let strength = self.penalty / self.odds[item];
            log_prior -= strength * vector::norm_squared(at.row(item));
            vector::axpy(slopes.row_mut(item), -2.0 * strength, at.row(item));
        }
        log_prior
    }

    /// Writes `factor` times the gradient in the variables, from the slopes in the parameters.
    pub(super) fn write_gradient(
        &self,
        point: &[f64],
        slopes: &Parameters,
        factor: f64,
        gradient: &mut [f64],
    ) {
        let stride = self.ranks.width() + 1;
        for (item, own) in gradient.chunks_exact_mut(stride).enumerate() {
            let unit = self.unit(item);
            own[0] = factor * 2.0 * unit * unit * point[item * stride] * slopes.diagonal[item];
            for (entry, slope) in own[1..].iter_mut().zip(slopes.row(item)) {
                *entry = factor * unit * slope;
            }
        }
    }
}
