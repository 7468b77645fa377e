mod halving;
mod network;
mod resistance;
mod star_mesh;
mod wilson;

use std::collections::HashMap;

use dpp_core::float::binary_scale;
use dpp_core::{Sampler, check, vector};
use rand::Rng;

use self::network::{Edge, Link, Network, Parts};
use self::resistance::Resistances;
use self::star_mesh::{Order, Stars};
use self::wilson::Walks;
use crate::{Error, subset};

/// Walks give way to halving after this many steps for each edge, which take a fraction of its time.
const STEPS_PER_EDGE: u64 = 256;
/// The steps allowed where halving would take too long: about a minute's worth.
const LAST_RESORT_STEPS: u64 = 1 << 32;
/// An elimination of this many operations takes a few minutes.
const MOST_OPERATIONS: f64 = 5e10;
/// Halving takes about as long as this many eliminations.
const ELIMINATIONS_PER_HALVING: f64 = 20.0;
/// With weights within this factor of their middle, an elimination stays in the range of `f64`.
const WIDEST_SPREAD: f64 = 1e180;

/// The spanning trees of a graph, each with a probability proportional to the product of its edges' weights. This is a
/// projection DPP on the edges.
///
/// Exact. A draw is made of Wilson's loop-erased random walks, in memory linear in the number of edges. Walks are slow
/// along a long thin graph, and across links that are far weaker than their neighbours. A draw then decides the edges
/// by elimination, whose time does not depend on the weights.
///
/// # Example
/// ```
/// use dpp_finite::SpanningTrees;
///
/// // The three trees of this triangle have the weights 1, 2 and 2.
/// let trees = SpanningTrees::new(3, &[(0, 1), (1, 2), (2, 0)], &[1.0, 1.0, 2.0])?;
/// assert_eq!(trees.sample(&mut dpp_finite::rand::rng())?.len(), 2);
/// assert!((trees.marginals()?[2] - 0.8).abs() < 1e-14);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// - Wilson, *Generating random spanning trees more quickly than the cover time* (1996).
/// - Burton and Pemantle, *Local characteristics, entropy and limit theorems for spanning trees and domino tilings via
///   transfer-impedances* (1993), for the DPP.
#[derive(Clone, Debug)]
pub struct SpanningTrees {
    node_count: usize,
    edges: Vec<(usize, usize)>,
    weights: Vec<f64>,
    /// A power of two amid the weights, by which they are divided.
    unit: f64,
    walks: Walks,
}

impl SpanningTrees {
    /// Takes undirected edges between the nodes `0..node_count`, and a weight for each.
    ///
    /// Edges may be parallel. A loop, or an edge of weight 0, is in no tree. The other weights may differ by factors up
    /// to `10³⁶⁰`. A graph that they do not connect is [`Error::Disconnected`].
    pub fn new(node_count: usize, edges: &[(usize, usize)], weights: &[f64]) -> Result<Self, Error> {
        check::matches("the number of weights", edges.len(), weights.len())?;
        check::each_non_negative("a weight", weights)?;
        for &(a, b) in edges {
            check::indices("node", &[a, b], node_count)?;
        }

        let unit = middle_weight(&usable(edges, weights, 1.0))?;
        let usable = usable(edges, weights, unit);
        if let Some(node) = first_unreached(node_count, &usable) {
            return Err(Error::Disconnected { node });
        }

        let walks = Walks::new(node_count, &usable);
        Ok(Self { node_count, edges: edges.to_vec(), weights: weights.to_vec(), unit, walks })
    }

    /// The number of nodes. A tree has one edge fewer.
    pub fn node_count(&self) -> usize {
        self.node_count
    }

    /// The edges, as they were given.
    pub fn edges(&self) -> &[(usize, usize)] {
        &self.edges
    }

    /// Their weights.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Draws a tree, as ascending indices of its edges.
    ///
    /// A graph on which walks and elimination are both too slow is [`Error::SlowWalks`].
    pub fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Result<Vec<usize>, Error> {
        let mut tree = match self.walks.sample(STEPS_PER_EDGE * self.edges.len() as u64, &mut rng) {
            Some(tree) => tree,
            None => self.sample_slow_graph(&mut rng)?,
        };
        tree.sort_unstable();
        Ok(tree)
    }

    fn sample_slow_graph(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        if ELIMINATIONS_PER_HALVING * Order::new(&self.network())?.operations <= MOST_OPERATIONS {
            return Ok(halving::sample(self.node_count, &self.usable(), rng)?);
        }
        self.walks.sample(LAST_RESORT_STEPS, rng).ok_or(Error::SlowWalks { steps: LAST_RESORT_STEPS })
    }

    /// For every edge, the probability that a tree contains it: its weight times the effective resistance between its
    /// ends.
    ///
    /// Exact, at the cost of a sparse Cholesky factorisation. That serves a million edges of a map or a grid, and some
    /// thousands of nodes that are linked at random. Beyond that it is [`Error::TooInterlinked`].
    pub fn marginals(&self) -> Result<Vec<f64>, Error> {
        let resistances = Resistances::new(self.eliminate()?);
        let mut marginals = vec![0.0; self.edges.len()];
        for Edge { index, link } in self.usable() {
            marginals[index] = (link.weight * resistances.across(link)).clamp(0.0, 1.0);
        }
        Ok(marginals)
    }

    /// The logarithm of the probability of drawing exactly these distinct edges, in any order; −∞ if they are no spanning
    /// tree. It has the cost and the limit of [`marginals`](Self::marginals).
    pub fn log_prob(&self, edges: &[usize]) -> Result<f64, Error> {
        let edges = subset::sorted(edges, self.edges.len())?;
        let mut parts = Parts::new(self.node_count);
        let is_forest = edges.iter().all(|&edge| parts.join(self.edges[edge].into()));
        if !is_forest || edges.len() + 1 < self.node_count {
            return Ok(f64::NEG_INFINITY);
        }

        // By Kirchhoff's theorem the pivots multiply to the weight of all trees.
        let log_total: f64 = self.eliminate()?.totals.iter().map(|total| total.ln()).sum();
        let log_weight: f64 = edges.iter().map(|&edge| (self.weights[edge] / self.unit).ln()).sum();
        Ok((log_weight - log_total).min(0.0))
    }

    fn eliminate(&self) -> Result<Stars, Error> {
        let network = self.network();
        let order = Order::new(&network)?;
        if order.operations > MOST_OPERATIONS {
            return Err(Error::TooInterlinked { operations: order.operations });
        }
        Ok(order.eliminate_all(&network))
    }

    fn usable(&self) -> Vec<Edge> {
        usable(&self.edges, &self.weights, self.unit)
    }

    fn network(&self) -> Network {
        Network { node_count: self.node_count, links: self.usable().iter().map(|edge| edge.link).collect() }
    }
}

/// The edges that a tree can have, with their weights in this unit.
fn usable(edges: &[(usize, usize)], weights: &[f64], unit: f64) -> Vec<Edge> {
    let link = |index: usize| Link { ends: edges[index].into(), weight: weights[index] / unit };
    let all = (0..edges.len()).map(|index| Edge { index, link: link(index) });
    all.filter(|edge| edge.link.weight > 0.0 && !edge.link.is_loop()).collect()
}

/// The first node that no path joins to node 0. Its memory follows the edges, however many nodes there are.
fn first_unreached(node_count: usize, edges: &[Edge]) -> Option<usize> {
    // Node 0 reaches at most a node for each edge, so the answer is among the first few. Later nodes get the numbers
    // after them.
    let few = node_count.min(edges.len() + 2);
    let mut later = HashMap::new();
    let mut number = |node: usize| {
        let next = few + later.len();
        if node < few { node } else { *later.entry(node).or_insert(next) }
    };

    let mut parts = Parts::new(node_count.min(few + 2 * edges.len()));
    for edge in edges {
        parts.join(edge.link.ends.map(&mut number));
    }
    (0..few).find(|&node| parts.root(node) != 0)
}

/// A power of two near the geometric mean of the least and the greatest weight.
fn middle_weight(edges: &[Edge]) -> Result<f64, Error> {
    let weights: Vec<f64> = edges.iter().map(|edge| edge.link.weight).collect();
    let greatest = vector::largest(&weights);
    let least = weights.iter().fold(greatest, |least, &weight| least.min(weight));

    let is_near = greatest.sqrt() <= WIDEST_SPREAD * least.sqrt();
    check::that("the least positive weight", least, is_near, "at least 1e-360 of the greatest")?;
    Ok(binary_scale(least.sqrt() * greatest.sqrt()))
}

impl Sampler for SpanningTrees {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        self.sample(rng)
    }
}
