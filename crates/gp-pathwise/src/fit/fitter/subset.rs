//! Observations that stand for many more.

use std::collections::HashSet;

use dpp_geometry::NeighbourTree;
use rand::Rng;
use rand::seq::SliceRandom;

use super::crowds::{in_steps, is_crowded, lead_with_farthest};
use super::data::Axis;
use crate::Error;
use crate::fit::evidence::Evidence;

/// The points in a cluster of neighbours.
const CLUSTER: usize = 16;
/// Beside a crowd, one row of a subset in this many is as far as can be from the others.
const ROWS_PER_FAR_ROW: usize = 8;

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

impl Evidence<'_> {
    /// All rows, in an order whose first `size` hold the points outside any crowd, and others at random.
    fn in_turn(&self, size: usize, axes: &[Axis], rng: &mut dyn Rng) -> Vec<usize> {
        let mut rows = shuffled(&self.outputs, self.output_count, rng);
        if size < self.len() && is_crowded(axes) {
            lead_with_farthest(&mut rows, size / ROWS_PER_FAR_ROW, self.x.as_ref(), axes);
        }
        rows
    }

    /// At most `size` rows, ascending. Half are scattered, and show the long scales. Half are their near neighbours,
    /// which tell a short scale from noise.
    pub(super) fn telling_rows(
        &self,
        size: usize,
        axes: &[Axis],
        rng: &mut dyn Rng,
    ) -> Result<Vec<usize>, Error> {
        if self.len() <= size {
            return Ok((0..self.len()).collect());
        }
        let steps = in_steps(self.x.as_ref(), axes, |axis| axis.extent);
        let tree = NeighbourTree::new(steps.transpose(), CLUSTER)?;

        let mut rows = self.in_turn(size, axes, rng);
        rows.truncate(size.div_ceil(2));
        let mut taken = HashSet::<usize>::from_iter(rows.iter().copied());
        for seed in 0..size.div_ceil(2) {
            if rows.len() == size {
                break;
            }
            let nearest =
                tree.search().nearest(steps.transpose().subrows(rows[seed], 1), rows.len() + CLUSTER)?;
            let others =
                nearest.iter().map(|neighbour| tree.order()[neighbour.rank]).filter(|&row| taken.insert(row));
            rows.extend(others.take(CLUSTER.min(size - rows.len())));
        }

        rows.sort_unstable();
        Ok(rows)
    }
}
