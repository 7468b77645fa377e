//! Noisy sites that lie too close together to be told apart, pooled into cells.
//!
//! Under much noise a posterior averages hundreds of sites, far more than a neighbourhood holds. But its variance does
//! not depend on the values, and hardly changes if sites that share less than one degree of freedom are moved to their
//! middle. Then the nearest few dozen cells screen the rest.

use std::ops::Range;

use dpp_core::{dense, parallel, vector};
use dpp_geometry::halving_order;
use dpp_kernels::Kernel;
use dpp_linalg::SmallCholesky;
use faer::{Mat, MatRef};

use super::sites::Sites;
use crate::Error;

/// Leverages are computed among about this many cells. Leaving out the others overstates them, which is safe.
const BLOCK: usize = 64;
/// The posterior correlates any two parts of a cell at least this much, which keeps it from straddling a gap.
const LEAST_CORRELATION: f64 = 0.2;
/// No site of a cell is more than this many lengthscales from its middle.
const WIDEST: f64 = 0.25;
/// A range with this many sites is worth two threads.
const THREADED: usize = 2048;

#[derive(Clone, Debug)]
pub(super) struct Cell {
    /// Its places in the order of [`pool`].
    pub(super) members: Range<usize>,
    /// The rank of the site nearest to its middle.
    pub(super) medoid: usize,
    /// That of the weighted mean of its values.
    pub(super) noise: f64,
}

struct Pooling<'a> {
    kernel: &'a dyn Kernel,
    sites: &'a Sites,
    noise: &'a [f64],
    order: &'a [usize],
    freedom: f64,
}

/// The ranks in an order in which each cell is a range, and the cells, each with at most this many degrees of `freedom`.
pub(super) fn pool(
    kernel: &dyn Kernel,
    sites: &Sites,
    noise: &[f64],
    freedom: f64,
) -> Result<(Vec<usize>, Vec<Cell>), Error> {
    let order = halving_order(sites.neighbours.tree.points())?;
    let pooling = Pooling { kernel, sites, noise, order: &order, freedom };
    let cells = parallel::in_pool(order.len() > THREADED, || {
        pooling.cells(0..order.len(), &mut SmallCholesky::new())
    })?;
    Ok((order, cells))
}

fn halves(range: &Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len() / 2;
    [range.start..middle, middle..range.end]
}

impl Pooling<'_> {
    fn cells(&self, range: Range<usize>, chol: &mut SmallCholesky) -> Result<Vec<Cell>, Error> {
        let cells = if range.len() <= BLOCK {
            let alone = |place: usize| Cell {
                members: place..place + 1,
                medoid: self.order[place],
                noise: self.noise[self.order[place]],
            };
            range.clone().map(alone).collect()
        } else {
            let [left, right] = halves(&range);
            let is_large = range.len() > THREADED;
            let (left, right) = if is_large {
                parallel::join(
                    true,
                    || self.cells(left, chol),
                    || self.cells(right, &mut SmallCholesky::new()),
                )
            } else {
                (self.cells(left, chol), self.cells(right, chol))
            };
            [left?, right?].concat()
        };
        if cells.len() > BLOCK + BLOCK / 2 || cells.iter().all(|cell| cell.noise == 0.0) {
            return Ok(cells);
        }

        let hat = self.hat_matrix(&cells, chol)?;
        let mut merged = Vec::new();
        self.merge(range, &cells, hat.as_ref(), &mut merged);
        Ok(merged)
    }

    /// `I − Σ^½ (R + Σ)⁻¹ Σ^½` for these cells alone. It is their posterior covariance in units of
    /// their noise, and its diagonal holds their leverages.
    fn hat_matrix(&self, cells: &[Cell], chol: &mut SmallCholesky) -> Result<Mat<f64>, Error> {
        let medoids = Vec::from_iter(cells.iter().map(|cell| cell.medoid));
        self.sites.points.write(self.kernel, &medoids, None, chol)?;
        chol.factor(|i| cells[i].noise + self.sites.points.jitter[medoids[i]])?;

        let mut inverse = Mat::zeros(cells.len(), cells.len());
        chol.write_inverse(inverse.as_mut());
        let deviations = Vec::from_iter(cells.iter().map(|cell| cell.noise.sqrt()));
        for j in 0..cells.len() {
            for (entry, deviation) in inverse.col_as_slice_mut(j).iter_mut().zip(&deviations) {
                *entry *= deviation;
            }
        }

        let mut hat = Mat::identity(cells.len(), cells.len());
        dense::add_product(hat.as_mut(), inverse.as_ref(), inverse.transpose(), -1.0);
        Ok(hat)
    }

    /// Pools the cells of a range if they can be one, and otherwise those of each half.
    fn merge(&self, range: Range<usize>, cells: &[Cell], hat: MatRef<'_, f64>, merged: &mut Vec<Cell>) {
        if let [cell] = cells {
            return merged.push(cell.clone());
        }
        let is_alike =
            |i: usize, j: usize| hat[(i, j)] >= LEAST_CORRELATION * (hat[(i, i)] * hat[(j, j)]).sqrt();
        if hat.diagonal().column_vector().sum() <= self.freedom
            && (0..cells.len()).all(|i| (0..i).all(|j| is_alike(i, j)))
            && let Some(cell) = self.cell(range.clone())
        {
            return merged.push(cell);
        }

        let [left, right] = halves(&range);
        let middle = cells.partition_point(|cell| cell.members.start < right.start);
        self.merge(left, &cells[..middle], hat.get(..middle, ..middle), merged);
        self.merge(right, &cells[middle..], hat.get(middle.., middle..), merged);
    }

    /// `None` if the sites are too far apart, or of several categories.
    fn cell(&self, members: Range<usize>) -> Option<Cell> {
        let ranks = &self.order[members.clone()];
        let least = ranks.iter().map(|&rank| self.noise[rank]).fold(f64::INFINITY, f64::min);
        let weights = Vec::from_iter(ranks.iter().map(|&rank| least / self.noise[rank]));
        let total: f64 = weights.iter().sum();

        let points = self.sites.neighbours.tree.points();
        let mut squares = vec![0.0; ranks.len()];
        for (j, axis) in points.col_iter().enumerate() {
            let offsets = Vec::from_iter(ranks.iter().map(|&rank| axis[rank] - axis[ranks[0]]));
            if j >= self.sites.split.embedding.continuous() && vector::largest(&offsets) > 0.0 {
                return None;
            }
            let middle = vector::dot(&offsets, &weights) / total;
            for (square, offset) in squares.iter_mut().zip(offsets) {
                *square += (offset - middle).powi(2);
            }
        }

        let nearest = (0..ranks.len()).min_by(|&a, &b| squares[a].total_cmp(&squares[b]))?;
        (vector::largest(&squares) <= WIDEST * WIDEST).then(|| Cell {
            members,
            medoid: ranks[nearest],
            noise: least / total,
        })
    }
}
