//! Wilson's algorithm: from each node in turn, walk at random until the tree is met, erase the loops, and add the path.

use dpp_core::monitor;
use rand::{Rng, RngExt};

use super::network::Edge;
use crate::lists::Lists;

/// A step takes less time than a checkpoint.
const STEPS_PER_CHECKPOINT: u64 = 4096;

/// A way out of a node.
#[derive(Clone, Copy, Debug, Default)]
struct Exit {
    to: usize,
    edge: usize,
    weight: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Walks {
    exits: Lists<Exit>,
    /// For each exit, the chance of taking it or an earlier one of its node.
    thresholds: Vec<f64>,
    /// The node of most weight, which walks tend to meet soonest.
    root: usize,
}

impl Walks {
    pub(super) fn new(node_count: usize, edges: &[Edge]) -> Self {
        let both_ways = |&Edge { index, link }: &Edge| {
            let [a, b] = link.ends;
            [(a, b), (b, a)].map(|(from, to)| (from, Exit { to, edge: index, weight: link.weight }))
        };
        let exits = Lists::grouped(node_count, edges.iter().flat_map(both_ways));

        let mut thresholds = Vec::with_capacity(2 * edges.len());
        let mut root = 0;
        let mut most_weight = 0.0;
        for node in 0..node_count {
            let total: f64 = exits[node].iter().map(|exit| exit.weight).sum();
            let mut passed = 0.0;
            for exit in &exits[node] {
                passed += exit.weight;
                thresholds.push(passed / total);
            }
            if total > most_weight {
                root = node;
                most_weight = total;
            }
        }
        Self { exits, thresholds, root }
    }

    /// The edges of a tree, or `None` once the walks have taken this many steps.
    ///
    /// The loops that are erased are independent of the tree that is left, so giving up does not change its law.
    pub(super) fn sample(&self, mut budget: u64, rng: &mut dyn Rng) -> Option<Vec<usize>> {
        let node_count = self.exits.count();
        let exits = self.exits.entries();
        let mut is_in_tree: Vec<bool> = (0..node_count).map(|node| node == self.root).collect();
        let mut last_exits = vec![0; node_count];
        let mut tree = Vec::with_capacity(node_count);

        for start in 0..node_count {
            // Keeping only the last exit from each node erases the loops.
            let mut node = start;
            while !is_in_tree[node] {
                budget = budget.checked_sub(1)?;
                if budget.is_multiple_of(STEPS_PER_CHECKPOINT) {
                    monitor::checkpoint();
                }
                last_exits[node] = self.exit(node, rng.random());
                node = exits[last_exits[node]].to;
            }

            node = start;
            while !is_in_tree[node] {
                is_in_tree[node] = true;
                let exit = exits[last_exits[node]];
                tree.push(exit.edge);
                node = exit.to;
            }
        }
        Some(tree)
    }

    /// The place of the exit that a uniform number picks. A node's last threshold is exactly 1.
    #[inline]
    fn exit(&self, node: usize, uniform: f64) -> usize {
        let places = self.exits.places(node);
        places.start + self.thresholds[places].partition_point(|&threshold| threshold <= uniform)
    }
}
