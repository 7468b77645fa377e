//! The log-likelihood `Σ ln det L_S − n ln det(I + L)` of `n` sets, and its slopes. That of `ln det L_S` is `L_S⁻ᵀ`.

use std::ops::Range;

use dpp_core::simd::{LANES, vectorized, with_scratch};
use dpp_core::{InputError, parallel, vector};

use super::minors::{self, Lanes};
use super::observations::{Observations, Split};
use super::pairs::{Entry, Pairs};
use super::parameters::Parameters;

/// A larger set goes by its factors, at a cost linear in its size.
const LARGEST_SMALL_SET: usize = 128;
/// A task has sets with about this many pairs, and a wave has this many tasks. Their slopes wait in memory until the wave
/// is over, and are then added in order, so that no sum depends on the threads.
const TASK_PAIRS: usize = 1 << 13;
const WAVE: usize = 32;

pub(super) struct Objective {
    pub(super) observations: Observations,
    pairs: Pairs,
    /// The small sets, cut into tasks. The large ones follow them.
    tasks: Vec<Range<usize>>,
}

/// What a task finds.
struct Part {
    log_dets: Split,
    /// The slope in each pair of each set.
    slopes: Vec<Entry>,
}

impl Objective {
    pub(super) fn new(observations: Observations, item_count: usize) -> Result<Self, InputError> {
        let sets = &observations.sets;
        let small_count = (0..sets.count()).take_while(|&set| sets[set].len() <= LARGEST_SMALL_SET).count();
        let pairs = Pairs::new(sets, small_count, item_count)?;

        let mut tasks = Vec::new();
        let mut first = 0;
        for set in 0..small_count {
            let pair_count = pairs.of_sets.places(set).end - pairs.of_sets.places(first).start;
            let is_full = pair_count >= TASK_PAIRS && (set + 1).is_multiple_of(LANES);
            if is_full || set + 1 == small_count {
                tasks.push(first..set + 1);
                first = set + 1;
            }
        }
        Ok(Self { observations, pairs, tasks })
    }

    /// The log-likelihood of both kinds of sets, and the slopes of that of the fitted ones.
    pub(super) fn evaluate(&self, at: &Parameters) -> (Split, Parameters) {
        let total = self.observations.total;
        let (log_normalizer, mut slopes) = minors::by_factors(at, 1.0);
        vector::scale(&mut slopes.diagonal, -total.fitted);
        vector::scale(&mut slopes.rows, -total.fitted);

        let mut log_likelihood = self.add_small_sets(at, &mut slopes);
        log_likelihood.add(self.add_large_sets(at, &mut slopes), 1.0);
        log_likelihood.add(total, -log_normalizer);
        (log_likelihood, slopes)
    }

    fn add_small_sets(&self, at: &Parameters, slopes: &mut Parameters) -> Split {
        let entries = self.pairs.entries(at);
        let mut in_entries = vec![Entry::default(); entries.len()];
        let mut log_dets = Split::default();

        for wave in self.tasks.chunks(WAVE) {
            let parts = parallel::map(wave.len() > 1, wave, |sets| self.small_sets(sets.clone(), &entries));
            for (sets, part) in wave.iter().zip(parts) {
                log_dets.add(part.log_dets, 1.0);
                let pairs = &self.pairs.of_sets.entries()[self.pairs.of_sets.places(sets.start).start..];
                for (&pair, slope) in pairs.iter().zip(part.slopes) {
                    in_entries[pair as usize].symmetric += slope.symmetric;
                    in_entries[pair as usize].skew += slope.skew;
                }
            }
        }

        self.pairs.add_slopes(at, &in_entries, slopes);
        log_dets
    }

    fn small_sets(&self, task: Range<usize>, entries: &[Entry]) -> Part {
        let Observations { sets, counts, .. } = &self.observations;
        let of_sets = &self.pairs.of_sets;
        let first_pair = of_sets.places(task.start).start;
        let pair_count = of_sets.places(task.end - 1).end - first_pair;
        let mut part = Part { log_dets: Split::default(), slopes: vec![Entry::default(); pair_count] };

        with_scratch(sets[task.end - 1].len().pow(2), |scratch: &mut [Lanes]| {
            for first in task.clone().step_by(LANES) {
                // The sets ascend in size, and the identity fills up those that are smaller than the last.
                let group = first..task.end.min(first + LANES);
                let order = sets[group.end - 1].len();
                let matrices = &mut scratch[..order * order];
                if group.len() < LANES || sets[first].len() < order {
                    write_identities(matrices, order);
                }
                for (lane, set) in group.clone().enumerate() {
                    gather(&of_sets[set], entries, Lane { matrices, order, lane });
                }

                let log_dets = vectorized(
                    #[inline(always)]
                    || minors::invert(matrices, order),
                );

                for (lane, set) in group.enumerate() {
                    let places = of_sets.places(set);
                    let slopes = &mut part.slopes[places.start - first_pair..places.end - first_pair];
                    write_slopes(Lane { matrices, order, lane }, counts[set].fitted, slopes);
                    part.log_dets.add(counts[set], log_dets[lane]);
                }
            }
        });
        part
    }

    fn add_large_sets(&self, at: &Parameters, slopes: &mut Parameters) -> Split {
        let Observations { sets, counts, .. } = &self.observations;
        let large: Vec<usize> = (self.pairs.of_sets.count()..sets.count()).collect();
        let mut log_dets = Split::default();

        for wave in large.chunks(WAVE) {
            let found =
                parallel::map(wave.len() > 1, wave, |&set| minors::by_factors(&at.of(&sets[set]), 0.0));
            for (&set, (log_det, own)) in wave.iter().zip(found) {
                log_dets.add(counts[set], log_det);
                for (place, &item) in sets[set].iter().enumerate() {
                    slopes.diagonal[item] += counts[set].fitted * own.diagonal[place];
                    vector::axpy(slopes.row_mut(item), counts[set].fitted, own.row(place));
                }
            }
        }
        log_dets
    }
}

/// One of the matrices that lie side by side.
struct Lane<'a> {
    matrices: &'a mut [Lanes],
    order: usize,
    lane: usize,
}

impl Lane<'_> {
    fn at(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.matrices[i * self.order + j][self.lane]
    }
}

fn write_identities(matrices: &mut [Lanes], order: usize) {
    matrices.fill([0.0; LANES]);
    for entry in matrices.iter_mut().step_by(order + 1) {
        *entry = [1.0; LANES];
    }
}

/// The places of a lower triangle, row by row.
fn lower_places() -> impl Iterator<Item = (usize, usize)> {
    std::iter::successors(Some((0, 0)), |&(i, j)| Some(if j < i { (i, j + 1) } else { (i + 1, 0) }))
}

/// Writes `L_S` from the entries of its pairs.
fn gather(pairs: &[u32], entries: &[Entry], mut matrix: Lane<'_>) {
    for (&pair, (i, j)) in pairs.iter().zip(lower_places()) {
        let Entry { symmetric, skew } = entries[pair as usize];
        *matrix.at(i, j) = symmetric + skew;
        *matrix.at(j, i) = symmetric - skew;
    }
}

/// Writes the slopes of `count · ln det L_S` in the entries of its pairs, from its inverse.
fn write_slopes(mut inverse: Lane<'_>, count: f64, slopes: &mut [Entry]) {
    for (slope, (i, j)) in slopes.iter_mut().zip(lower_places()) {
        let weight = if i == j { 0.5 * count } else { count };
        let below = weight * *inverse.at(i, j);
        let above = weight * *inverse.at(j, i);
        *slope = Entry { symmetric: above + below, skew: above - below };
    }
}

#[cfg(test)]
mod tests {
    use dpp_core::streams::stream;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rand::RngExt;

    use super::*;
    use crate::LowRankDpp;
    use crate::learning::parameters::Ranks;

    const COUNT: usize = 150;

    fn random(ranks: Ranks, low: f64, seed: u64) -> Parameters {
        let mut rng = stream(seed, 0);
        let mut values = |count: usize, low: f64| (0..count).map(|_| rng.random_range(low..1.0)).collect();
        Parameters { ranks, diagonal: values(COUNT, low), rows: values(COUNT * ranks.width(), -1.0) }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn the_value_is_the_models_and_the_slopes_are_its_differences(seed: u64, symmetric in 0..7usize, half in 0..4usize) {
            let mut rng = stream(seed, 1);
            let sizes = [0, 0, 1, 2, 5, 5, 9, 40, 128, 129, 150, 150];
            let sets = sizes.map(|size| rand::seq::index::sample(&mut rng, COUNT, size).into_vec());
            let observations = Observations::new(&sets.each_ref().map(Vec::as_slice), COUNT, 0, &mut rng)?;
            let objective = Objective::new(observations, COUNT)?;

            let ranks = Ranks { symmetric, skew: 2 * half };
            let at = random(ranks, 0.1, seed);
            let direction = random(ranks, -1.0, !seed);
            let from_scratch = |step: f64| {
                let mut moved = at.clone();
                vector::axpy(&mut moved.diagonal, step, &direction.diagonal);
                vector::axpy(&mut moved.rows, step, &direction.rows);
                let dpp = LowRankDpp::from_factors(moved.z(), ranks.core().as_ref(), &moved.diagonal).unwrap();
                sets.iter().map(|set| dpp.log_prob(set).unwrap()).sum::<f64>()
            };

            let (value, slopes) = objective.evaluate(&at);
            let slope = vector::dot(&slopes.diagonal, &direction.diagonal) + vector::dot(&slopes.rows, &direction.rows);
            prop_assert!((value.fitted - from_scratch(0.0)).abs() < 1e-9);
            prop_assert!((slope - (from_scratch(1e-6) - from_scratch(-1e-6)) / 2e-6).abs() < 1e-4);
        }
    }
}
