//! Which sites a group of sites, or a new point, is conditioned on.

use std::ops::Range;

use dpp_core::vector;
use dpp_geometry::{Neighbour, NeighbourTree, Search};
use dpp_linalg::SmallCholesky;
use faer::{Mat, MatRef};

use super::embedding::Embedding;
use super::long_range::FEW_DIMENSIONS;
use crate::Error;

/// The sites that share their neighbours, and so one factorisation.
const GROUP: usize = 16;
/// A search reads at most this many groups. That is exact in a few dimensions, and keeps the time linear in many.
const BUDGET: usize = 512;
/// Beside a gap, each further round of neighbours is this many times as sparse.
const THINNING: usize = 8;
/// So many of the nearest, for each dimension, show whether a point lies in a gap.
const JUDGED: usize = 16;
/// Among even sites, the nearest quarter take a quarter of the ball's volume. They may take this much.
const INNER_VOLUME: f64 = 0.5;
/// The point's squared Mahalanobis distance from its neighbours may be this. At the edge of the data it is about 3.
const OFF_CENTER: f64 = 0.5;
/// Their scatter is widened by this share of their radius, so that points on a curved surface count as surrounded.
const THICKNESS: f64 = 0.03;

#[derive(Clone, Debug)]
pub(crate) struct Neighbours {
    pub(crate) tree: NeighbourTree,
    /// The leading axes, which are not categories.
    continuous: usize,
    /// The dimension in which the points lie.
    dim: i32,
}

impl Neighbours {
    /// For points that are in the coordinates of the embedding, and may have further categories.
    pub(crate) fn new(embedding: &Embedding, embedded: MatRef<'_, f64>) -> Result<Self, Error> {
        let tree = NeighbourTree::new(embedded, GROUP)?;
        Ok(Self { tree, continuous: embedding.continuous(), dim: embedding.inputs.len().max(1) as i32 })
    }

    /// The nearest points are mostly of one category, so where there are categories a second search ignores them.
    fn searches(&self) -> impl ExactSizeIterator<Item = Search<'_>> {
        let search = self.tree.search().with_budget(BUDGET);
        let is_mixed = (1..self.tree.points().ncols()).contains(&self.continuous);
        [search, search.in_coordinates(self.continuous)].into_iter().take(1 + usize::from(is_mixed))
    }

    /// The ranks of up to `count` earlier sites for each search, ascending.
    pub(crate) fn earlier(&self, group: Range<usize>, count: usize) -> Result<Vec<usize>, Error> {
        let mut ranks = Vec::with_capacity(2 * (count + GROUP));
        for search in self.searches() {
            let found =
                search.before(group.start).nearest(self.tree.points().get(group.clone(), ..), count)?;
            ranks.extend(found.iter().map(|neighbour| neighbour.rank));
        }
        Ok(ascending(ranks))
    }

    /// The ranks of the `count` sites nearest to an embedded point, ascending.
    ///
    /// In a gap those lie in one small patch of its rim, and beside a track on one line. So ever coarser sites are added, until two rounds of them surround it.
    pub(crate) fn around(&self, point: MatRef<'_, f64>, count: usize) -> Result<Vec<usize>, Error> {
        let mut ranks = Vec::with_capacity(2 * count);
        for mut search in self.searches() {
            let mut rounds_left = 1;
            while rounds_left > 0 {
                let found = search.nearest(point, count)?;
                let first = ranks.len();
                ranks.extend(found.iter().map(|neighbour| neighbour.rank));
                if found.len() < count || self.dim > FEW_DIMENSIONS as i32 {
                    break;
                }

                let is_surrounded = self.surround(&found[..count.min(JUDGED * self.dim as usize)], point);
                rounds_left = if is_surrounded { rounds_left - 1 } else { 2 };
                search = search
                    .before(*ranks[first..].select_nth_unstable(count.div_ceil(THINNING).min(count - 1)).1);
            }
        }
        Ok(ascending(ranks))
    }

    /// The rank of the site nearest to an embedded point, if it lies right there.
    pub(crate) fn at(&self, point: MatRef<'_, f64>) -> Result<Option<usize>, Error> {
        let found = self.tree.search().with_budget(1).nearest(point, 1)?;
        Ok(found.first().filter(|nearest| nearest.squared_distance == 0.0).map(|nearest| nearest.rank))
    }

    /// Whether these neighbours screen a point from the other sites: they neither crowd at the edge of their ball, nor
    /// lie to one side.
    fn surround(&self, found: &[Neighbour], point: MatRef<'_, f64>) -> bool {
        let radius = found[found.len() - 1].squared_distance.sqrt();
        let inner = found[found.len() / 4].squared_distance.sqrt();
        if !((inner / radius).powi(self.dim) < INNER_VOLUME) {
            return false;
        }

        let dim = self.continuous;
        let offsets = Mat::from_fn(found.len(), dim, |i, j| {
            (self.tree.points()[(found[i].rank, j)] - point[(0, j)]) / radius
        });
        let mean = Vec::from_iter(
            (0..dim).map(|j| offsets.col_as_slice(j).iter().sum::<f64>() / found.len() as f64),
        );
        let mut chol = SmallCholesky::new();
        let mut scatter = chol.matrix(dim);
        for i in 0..dim {
            for j in 0..=i {
                scatter[(i, j)] = vector::dot(offsets.col_as_slice(i), offsets.col_as_slice(j))
                    / found.len() as f64
                    - mean[i] * mean[j];
            }
        }

        let mut solved = mean.clone();
        chol.factor(|_| THICKNESS.powi(2)).is_ok() && {
            chol.solve_in_place(&mut solved);
            vector::dot(&mean, &solved) < OFF_CENTER
        }
    }
}

fn ascending(mut ranks: Vec<usize>) -> Vec<usize> {
    ranks.sort_unstable();
    ranks.dedup();
    ranks
}
