//! Observations that stand for many more.

use dpp_kernels::Tunable;
use faer::Mat;
use rand::Rng;
use rand::seq::SliceRandom;

use super::data::Axis;
use crate::fit::evidence::Evidence;

/// The points in a cluster of neighbours.
const CLUSTER: usize = 16;
/// Coordinates are rounded to this many steps of their extent, so that ties on a grid fall alike in any units.
const STEPS: f64 = 1e6;

/// All rows in a random order in which the outputs take turns, so that a rare one is used whole.
fn shuffled(outputs: &[usize], output_count: usize, rng: &mut dyn Rng) -> Vec<usize> {
    let mut order: Vec<usize> = (0..outputs.len()).collect();
    order.shuffle(rng);

    let mut seen = vec![0; output_count];
    let mut turns = vec![0; outputs.len()];
    for &row in &order {
        turns[row] = seen[outputs[row]];
        seen[outputs[row]] += 1;
    }
    order.sort_by_key(|&row| turns[row]);
    order
}

impl<K: Tunable> Evidence<'_, K> {
    /// At most `size` rows at random, ascending.
    pub(super) fn scattered_rows(&self, size: usize, rng: &mut dyn Rng) -> Vec<usize> {
        let mut rows = shuffled(&self.outputs, self.output_count, rng);
        rows.truncate(size);
        rows.sort_unstable();
        rows
    }

    /// At most `size` rows, ascending. Half are scattered, and show the long scales. Half are their near neighbours,
    /// which tell a short scale from noise.
    pub(super) fn telling_rows(&self, size: usize, axes: &[Axis], rng: &mut dyn Rng) -> Vec<usize> {
        if self.len() <= size {
            return (0..self.len()).collect();
        }
        let steps = Mat::from_fn(axes.len(), self.len(), |j, i| match axes[j] {
            Axis { extent: 0.0, .. } => 0.0,
            Axis { middle, extent, .. } => ((self.x[(i, j)] - middle) / extent * STEPS).round(),
        });

        let mut rows = shuffled(&self.outputs, self.output_count, rng);
        let mut others = rows.split_off(size.div_ceil(2));
        let mut seeds = rows.clone().into_iter();
        while rows.len() < size
            && let Some(seed) = seeds.next()
        {
            let from_seed = |row: usize| -> f64 {
                steps
                    .col_as_slice(row)
                    .iter()
                    .zip(steps.col_as_slice(seed))
                    .map(|(a, b)| (a - b).powi(2))
                    .sum()
            };
            let mut ranked: Vec<(f64, usize)> = others.iter().map(|&row| (from_seed(row), row)).collect();
            let count = CLUSTER.min(size - rows.len());
            ranked.select_nth_unstable_by(count, |(a, i), (b, j)| a.total_cmp(b).then(i.cmp(j)));

            others = ranked.into_iter().map(|(_, row)| row).collect();
            rows.extend(others.drain(..count));
        }

        rows.sort_unstable();
        rows
    }
}
