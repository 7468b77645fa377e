//! A weighted graph, seen as an electrical network whose weights are conductances.

use crate::lists::Lists;

#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub(super) ends: [usize; 2],
    pub(super) weight: f64,
}

impl Link {
    pub(super) fn is_loop(&self) -> bool {
        self.ends[0] == self.ends[1]
    }

    pub(super) fn renumbered(self, numbers: &[usize]) -> Self {
        Self { ends: self.ends.map(|node| numbers[node]), ..self }
    }
}

/// A link that stands for one of the caller's edges.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) index: usize,
    pub(super) link: Link,
}

/// Links may be parallel, but none is a loop.
#[derive(Clone, Debug)]
pub(super) struct Network {
    pub(super) node_count: usize,
    pub(super) links: Vec<Link>,
}

/// For each node, the far ends of its links.
pub(super) fn neighbours(node_count: usize, links: impl Iterator<Item = Link> + Clone) -> Lists<usize> {
    Lists::grouped(node_count, links.flat_map(|Link { ends: [a, b], .. }| [(a, b), (b, a)]))
}

/// The parts into which some links join the nodes, as a forest with a root for each.
pub(super) struct Parts {
    parents: Vec<usize>,
}

impl Parts {
    pub(super) fn new(node_count: usize) -> Self {
        Self { parents: (0..node_count).collect() }
    }

    /// The lowest node of this one's part.
    pub(super) fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    /// Joins the parts of two nodes, and tells whether they were apart.
    pub(super) fn join(&mut self, ends: [usize; 2]) -> bool {
        let [a, b] = ends.map(|node| self.root(node));
        self.parents[a.max(b)] = a.min(b);
        a != b
    }

    /// The number of parts, and for each node the number of its own.
    pub(super) fn numbered(mut self) -> (usize, Vec<usize>) {
        let mut count = 0;
        let mut numbers = vec![0; self.parents.len()];
        for node in 0..numbers.len() {
            let root = self.root(node);
            numbers[node] = if root == node { count } else { numbers[root] };
            count += usize::from(root == node);
        }
        (count, numbers)
    }
}
