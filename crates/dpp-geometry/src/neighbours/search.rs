//! Best-first search of a [`NeighbourTree`].

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dpp_core::check;
use dpp_core::simd::{LANES, vectorized};
use faer::MatRef;

use super::{NeighbourTree, check_coordinates};
use crate::Error;

/// A point that a [`Search`] found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its place in [the order](NeighbourTree::order).
    pub rank: usize,
    /// Its squared distance, rounded down to six digits.
    pub squared_distance: f64,
}

/// A search for nearest neighbours, from [`NeighbourTree::search`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Search<'a> {
    tree: &'a NeighbourTree,
    before: usize,
    dim: usize,
    budget: usize,
}

/// The leading bits of a squared distance above a number, so that one integer orders by both.
#[inline(always)]
fn key(squared_distance: f64, number: usize) -> u64 {
    squared_distance.to_bits() & !u64::from(u32::MAX) | number as u64
}

#[inline(always)]
fn number(key: u64) -> usize {
    key as u32 as usize
}

/// The distance between two intervals. With no NaN to mind, each comparison is one instruction.
#[inline(always)]
fn apart(a: [f64; 2], b: [f64; 2]) -> f64 {
    let greater = |x: f64, y: f64| if x > y { x } else { y };
    greater(greater(a[0] - b[1], b[0] - a[1]), 0.0)
}

/// The nearest points so far.
struct Found {
    count: usize,
    /// The first `len` are candidates. There is room for twice the count, and a register more.
    keys: Vec<u64>,
    len: usize,
    /// No point beyond this key is among the nearest.
    bound: u64,
}

impl Found {
    fn cut_back(&mut self) {
        if self.len >= self.count {
            self.bound = *self.keys[..self.len].select_nth_unstable(self.count - 1).1;
            self.len = self.count;
        }
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(tree: &'a NeighbourTree) -> Self {
        Self { tree, before: tree.order.len(), dim: tree.points.ncols(), budget: usize::MAX }
    }

    /// Looks only among the points before this rank.
    pub fn before(self, rank: usize) -> Self {
        Self { before: self.before.min(rank), ..self }
    }

    /// Measures distances in the first `dim` coordinates alone.
    pub fn in_coordinates(self, dim: usize) -> Self {
        Self { dim: self.dim.min(dim), ..self }
    }

    /// Stops once it has enough points and has seen this many groups, the nearest first. In many dimensions an exact
    /// search sees nearly all.
    pub fn with_budget(self, groups: usize) -> Self {
        Self { budget: groups, ..self }
    }

    /// The `count` points that are nearest to any row of `targets`, or all if there are fewer. They ascend in distance,
    /// and in rank among equals. It fails on targets that the tree would not take as points.
    pub fn nearest(self, targets: MatRef<'_, f64>, count: usize) -> Result<Vec<Neighbour>, Error> {
        check::matches("the dimension of the points", self.tree.points.ncols(), targets.ncols())?;
        check_coordinates(targets)?;
        let count = count.min(self.before);
        if count == 0 || targets.nrows() == 0 {
            return Ok(Vec::new());
        }

        let mut found = Found { count, keys: vec![0; 2 * count + LANES], len: 0, bound: u64::MAX };
        vectorized(
            #[inline(always)]
            || self.visit_cells(targets, &mut found),
        );
        found.cut_back();
        found.keys[..count].sort_unstable();

        let neighbour =
            |&key: &u64| Neighbour { rank: number(key), squared_distance: f64::from_bits(key >> 32 << 32) };
        Ok(found.keys[..count].iter().map(neighbour).collect())
    }

    #[inline(always)]
    fn visit_cells(self, targets: MatRef<'_, f64>, found: &mut Found) {
        let side = |j| targets.col(j).iter().fold([f64::MAX, f64::MIN], |[a, b], &x| [a.min(x), b.max(x)]);
        let around: Vec<[f64; 2]> = (0..self.dim).map(side).collect();
        let mut waiting = BinaryHeap::with_capacity(64);
        let mut path = Vec::with_capacity(32);
        let mut seen = 0;

        waiting.push(Reverse(key(0.0, 0)));
        while let Some(Reverse(mut next)) = waiting.pop()
            && next >> 32 <= found.bound >> 32
            && (seen < self.budget || found.len < found.count)
        {
            // Go down the nearer halves, and read the groups on the way back, so that the bound is soon tight.
            while next != u64::MAX && next >> 32 <= found.bound >> 32 {
                path.push(number(next));
                let Some([left, right]) = self.tree.nodes[number(next)].halves else { break };
                let left = self.key_of_cell(left, &around);
                let right = self.key_of_cell(right, &around);
                if left.max(right) != u64::MAX && left.max(right) >> 32 <= found.bound >> 32 {
                    waiting.push(Reverse(left.max(right)));
                }
                next = left.min(right);
            }

            seen += path.len();
            while let Some(node) = path.pop() {
                self.read_group(node, targets, &around, found);
            }
        }
    }

    /// By its distance from a box, or the greatest key if all its points come too late.
    #[inline(always)]
    fn key_of_cell(self, node: usize, around: &[[f64; 2]]) -> u64 {
        if self.tree.nodes[node].group.start >= self.before {
            return u64::MAX;
        }
        let mut square = 0.0;
        for (cell, side) in self.tree.bounds[node * self.tree.points.ncols()..].iter().zip(around) {
            let apart = apart(*cell, *side);
            square = apart.mul_add(apart, square);
        }
        key(square, node)
    }

    /// Those of a register's worth of points from a rank on, by their distances from the box with these sides.
    #[inline(always)]
    fn keys(self, first: usize, side: impl Fn(usize) -> [f64; 2]) -> [u64; LANES] {
        let mut squares = [0.0; LANES];
        for j in 0..self.dim {
            let column = &self.tree.points.col_as_slice(j)[first..][..LANES];
            let side = side(j);
            for lane in 0..LANES {
                let apart = apart([column[lane]; 2], side);
                squares[lane] = apart.mul_add(apart, squares[lane]);
            }
        }

        let mut keys = [0; LANES];
        for lane in 0..LANES {
            keys[lane] = key(squares[lane], first + lane);
        }
        keys
    }

    #[inline(always)]
    fn read_group(self, node: usize, targets: MatRef<'_, f64>, around: &[[f64; 2]], found: &mut Found) {
        let group = &self.tree.nodes[node].group;
        let end = group.end.min(self.before);
        for first in (group.start..end).step_by(LANES) {
            // One target is its own box, and for several the box rules out most points at once.
            let mut least = self.keys(first, |j| around[j]);
            if least.iter().all(|&key| key >= found.bound) {
                continue;
            }
            if targets.nrows() > 1 {
                least = [u64::MAX; LANES];
                for target in targets.row_iter() {
                    let keys = self.keys(first, |j| [target[j]; 2]);
                    for lane in 0..LANES {
                        least[lane] = least[lane].min(keys[lane]);
                    }
                }
            }

            for &key in &least[..LANES.min(end - first)] {
                found.keys[found.len] = key;
                found.len += usize::from(key < found.bound);
            }
            if found.len >= 2 * found.count {
                found.cut_back();
            }
        }
    }
}
