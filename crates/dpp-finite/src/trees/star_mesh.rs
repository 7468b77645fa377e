//! The Schur complement of a network. A node with links `c_u` of total `d` gives way to links `c_u c_w / d` between its
//! neighbours, which changes no resistance between the nodes that are left.
//!
//! That is a sparse Cholesky factorisation of the Laplacian in which nothing is subtracted, so it keeps its digits
//! whatever the weights.

use dpp_core::{InputError, monitor};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::network::{Link, Network, neighbours};
use crate::lists::Lists;

/// Among so few nodes any order is cheaper than finding a good one.
const FEW_NODES: usize = 24;

/// An order in which to eliminate nodes that adds few links.
pub(super) struct Order {
    nodes: Vec<usize>,
    /// About the multiplications that eliminating all nodes takes.
    pub(super) operations: f64,
}

/// What an eliminated node had of links to later ones.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ray {
    pub(super) to: usize,
    /// `c / √d`, which stays in range where `c / d` would not.
    pub(super) strength: f64,
}

/// A network after elimination. Nodes go by their ranks in the order, and those that were kept come last.
pub(super) struct Stars {
    pub(super) ranks: Vec<usize>,
    /// For each eliminated node its rays, ascending, and its total `d`.
    pub(super) rays: Lists<Ray>,
    pub(super) totals: Vec<f64>,
    /// The network on the nodes kept, numbered from 0.
    pub(super) mesh: Network,
}

impl Order {
    /// The approximate minimum degree order.
    pub(super) fn new(network: &Network) -> Result<Self, InputError> {
        let n = network.node_count;
        let mut nodes: Vec<usize> = (0..n).collect();
        if n <= FEW_NODES {
            return Ok(Self { nodes, operations: (n as f64).powi(3) / 6.0 });
        }

        let neighbours = neighbours(n, network.links.iter().copied());
        let rows = neighbours.entries();
        let starts: Vec<usize> =
            (0..n).map(|node| neighbours.places(node).start).chain([rows.len()]).collect();
        let pattern = SymbolicSparseColMatRef::new_unsorted_checked(n, n, &starts, None, rows);

        let scratch = amd::order_maybe_unsorted_scratch::<usize>(n, rows.len());
        let too_large = || InputError::TooLarge { what: "the graph", bytes: scratch.size_bytes() as f64 };
        let mut memory = MemBuffer::try_new(scratch).map_err(|_| too_large())?;
        let stack = MemStack::new(&mut memory);
        let count =
            amd::order_maybe_unsorted(&mut nodes, &mut vec![0; n], pattern, Default::default(), stack)
                .map_err(|_| too_large())?;
        Ok(Self { nodes, operations: count.n_mult_subs_ldl })
    }

    /// Eliminates every node but the last.
    pub(super) fn eliminate_all(&self, network: &Network) -> Stars {
        self.eliminate(network, |node| Some(&node) == self.nodes.last())
    }

    /// Eliminates the nodes that are not kept. Each must have a path to one that is.
    pub(super) fn eliminate(&self, network: &Network, is_kept: impl Fn(usize) -> bool) -> Stars {
        let n = network.node_count;
        let (kept, leaving): (Vec<usize>, Vec<usize>) = self.nodes.iter().partition(|&&node| is_kept(node));
        let mut ranks = vec![0; n];
        for (rank, &node) in leaving.iter().chain(&kept).enumerate() {
            ranks[node] = rank;
        }

        let mut front = Front::new(network, &ranks);
        let mut totals = Vec::with_capacity(leaving.len());
        for node in 0..leaving.len() {
            front.gather(node);
            totals.push(front.eliminate(node));
        }

        let mut mesh = Network { node_count: kept.len(), links: Vec::new() };
        for node in leaving.len()..n {
            front.gather(node);
            let ends = |to: usize| [node - leaving.len(), to - leaving.len()];
            mesh.links.extend(front.sums.drain().map(|(to, weight)| Link { ends: ends(to), weight }));
        }
        Stars { ranks, rays: front.rays, totals, mesh }
    }
}

/// An elimination in progress. A node's links are brought up to date only when its turn comes.
struct Front {
    /// Each node's own links to later ones, as the far end and the weight.
    own: Lists<(usize, f64)>,
    rays: Lists<Ray>,
    /// For each eliminated node, how many of its rays lead to nodes that have had their turn.
    passed: Vec<usize>,
    /// For each node, a chain of the eliminated ones whose next ray leads to it.
    first_waiting: Vec<Option<usize>>,
    next_waiting: Vec<Option<usize>>,
    sums: SparseSums,
}

impl Front {
    fn new(network: &Network, ranks: &[usize]) -> Self {
        let n = network.node_count;
        let forwards = |link: &Link| {
            let [a, b] = link.renumbered(ranks).ends;
            (a.min(b), (a.max(b), link.weight))
        };
        Self {
            own: Lists::grouped(n, network.links.iter().map(forwards)),
            rays: Lists::new(),
            passed: vec![0; n],
            first_waiting: vec![None; n],
            next_waiting: vec![None; n],
            sums: SparseSums { values: vec![0.0; n], touched: Vec::new() },
        }
    }

    /// Sums a node's links to later ones: its own, and those that eliminated neighbours have left.
    fn gather(&mut self, node: usize) {
        for &(to, weight) in &self.own[node] {
            self.sums.add(to, weight);
        }

        monitor::checkpoint();
        while let Some(star) = self.first_waiting[node] {
            self.first_waiting[node] = self.next_waiting[star];
            let rays = &self.rays[star][self.passed[star]..];
            for ray in &rays[1..] {
                self.sums.add(ray.to, rays[0].strength * ray.strength);
            }

            self.passed[star] += 1;
            self.wait(star);
        }
    }

    /// Turns the links that were gathered into rays, and returns their total.
    fn eliminate(&mut self, node: usize) -> f64 {
        self.sums.touched.sort_unstable();
        let total: f64 = self.sums.touched.iter().map(|&to| self.sums.values[to]).sum();
        let root = total.sqrt();
        self.rays.push(self.sums.drain().map(|(to, weight)| Ray { to, strength: weight / root }));
        self.wait(node);
        total
    }

    /// Puts an eliminated node in the chain of the next node that it has a ray to.
    fn wait(&mut self, star: usize) {
        if let Some(ray) = self.rays[star].get(self.passed[star]) {
            self.next_waiting[star] = self.first_waiting[ray.to].replace(star);
        }
    }
}

/// A sum for each node, of which few are in use at a time.
struct SparseSums {
    values: Vec<f64>,
    touched: Vec<usize>,
}

impl SparseSums {
    #[inline]
    fn add(&mut self, node: usize, value: f64) {
        // A sum in use is positive, even if its terms have underflowed.
        if self.values[node] == 0.0 {
            self.touched.push(node);
            self.values[node] = f64::MIN_POSITIVE;
        }
        self.values[node] += value;
    }

    fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        self.touched.drain(..).map(|node| (node, std::mem::take(&mut self.values[node])))
    }
}
