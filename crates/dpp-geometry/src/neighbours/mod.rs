//! Points in an order from coarse to fine, and the nearest among the earlier ones.

mod halving;
mod maximin;
mod search;

use std::ops::Range;

use dpp_core::{check, views};
use faer::{Mat, MatRef};

pub use self::halving::halving_order;
use self::maximin::Cell;
pub use self::search::{Neighbour, Search};
use crate::Error;

/// A k-d tree that orders its points from coarse to fine, and finds the nearest among those before any rank.
///
/// Each cell takes a *group* of its points by farthest-point traversal, and hands the others to its two halves. The
/// groups are ranked by the gaps that they fill, the widest first. So every prefix of the order is spread evenly over
/// all the points, however they cluster, much as in Guinness's maximin order (2018). Building takes `O(n log n)`.
///
/// # Example
/// ```
/// use dpp_geometry::{NeighbourTree, faer::{Mat, mat}};
///
/// let x = Mat::from_fn(100, 1, |i, _| i as f64);
/// let tree = NeighbourTree::new(x.as_ref(), 4)?;
/// let nearest = tree.search().nearest(mat![[41.2]].as_ref(), 2)?;
/// assert_eq!([tree.order()[nearest[0].rank], tree.order()[nearest[1].rank]], [41, 42]);
/// # Ok::<(), dpp_geometry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NeighbourTree {
    order: Vec<usize>,
    /// By rank, with a register's worth of zeros after the last.
    points: Mat<f64>,
    /// By the rank of their groups, so the root is the first.
    nodes: Vec<Node>,
    /// For each node and coordinate, the least and the greatest value in its cell.
    bounds: Vec<[f64; 2]>,
}

#[derive(Clone, Debug)]
struct Node {
    group: Range<usize>,
    halves: Option<[usize; 2]>,
}

impl NeighbourTree {
    /// Orders the rows of `x` in groups of `group`. A cell with at most half as many again is one group.
    ///
    /// It fails on a coordinate that is not finite or is beyond `10¹⁵⁰`, and on `2³²` points or more.
    pub fn new(x: MatRef<'_, f64>, group: usize) -> Result<Self, Error> {
        let (n, dim) = x.shape();
        check::nonzero("the size of a group", group)?;
        check::index("the number of points", n, u32::MAX as usize)?;
        check::fits::<[f64; 3]>("the tree of the points", n, dim + 2)?;
        check_coordinates(x)?;

        let (cells, rows) = maximin::cells(x, group);
        let by_gap = dpp_core::vector::ascending_order(&Vec::from_iter(cells.iter().map(Cell::level)));
        let mut places = vec![0; cells.len()];
        for (place, &cell) in by_gap.iter().enumerate() {
            places[cell] = place;
        }

        let mut order = Vec::with_capacity(n);
        let mut nodes = Vec::with_capacity(cells.len());
        let mut bounds = Vec::with_capacity(cells.len() * dim);
        for &number in &by_gap {
            let cell = &cells[number];
            let halves = cell.right.map(|offset| [places[number + 1], places[number + offset]]);
            nodes.push(Node { group: order.len()..order.len() + cell.group.len(), halves });
            order.extend_from_slice(&rows[cell.group.clone()]);
            bounds.extend_from_slice(&cell.bounds);
        }

        let padded = |i: usize, j: usize| order.get(i).map_or(0.0, |&row| x[(row, j)]);
        let points = views::from_fn(n + dpp_core::simd::LANES, dim, padded);
        Ok(Self { order, points, nodes, bounds })
    }

    /// The row of the point of each rank.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The points by rank, as rows.
    pub fn points(&self) -> MatRef<'_, f64> {
        self.points.subrows(0, self.order.len())
    }

    /// The ranks of each group, ascending.
    pub fn groups(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.nodes.iter().map(|node| node.group.clone())
    }

    /// An exact search among all points, which its options narrow.
    pub fn search(&self) -> Search<'_> {
        Search::new(self)
    }
}

/// Refuses coordinates whose squared distances could overflow.
fn check_coordinates(x: MatRef<'_, f64>) -> Result<(), Error> {
    let largest = check::finite("the matrix of points", x)?;
    check::that("a coordinate", largest, largest <= 1e150, "within ±1e150")?;
    Ok(())
}
