//! `SpanningTrees`, against the list of all trees.

use dpp_finite::SpanningTrees;

use crate::verify::Suite;
use crate::verify::enumeration::Law;

const NODES: usize = 7;
/// Two clusters and four links between them, with a parallel edge and a loop.
const EDGES: [(usize, usize); 14] = [
    (0, 1),
    (1, 2),
    (2, 0),
    (1, 0),
    (3, 4),
    (4, 5),
    (5, 6),
    (6, 3),
    (3, 5),
    (4, 4),
    (0, 3),
    (2, 5),
    (1, 6),
    (2, 4),
];
const FIRST_LINK: usize = 10;

fn is_tree(set: &[usize]) -> bool {
    let mut parts: [usize; NODES] = std::array::from_fn(|node| node);
    for &edge in set {
        let (from, to) = EDGES[edge];
        parts = parts.map(|part| if part == parts[from] { parts[to] } else { part });
    }
    parts.iter().all(|&part| part == parts[0])
}

/// Walks cross links of `10⁻³` only in some draws before their budget ends, and links of `10⁻³⁰` in none.
pub(super) fn register(suite: &mut Suite) {
    for (label, link) in [("walks", 1.0), ("walks-or-halving", 1e-3), ("halving", 1e-30)] {
        suite.add(format!("finite/trees/{label}"), 100_000, move |trial| {
            let weight = |edge: usize| (1 + edge % 3) as f64 * if edge < FIRST_LINK { 1.0 } else { link };
            let trees = SpanningTrees::new(NODES, &EDGES, &Vec::from_iter((0..EDGES.len()).map(weight)))?;
            Law::uniform(EDGES.len(), Some(NODES - 1))
                .given(is_tree)
                .weighted(|tree| tree.iter().map(|&edge| weight(edge)).product())
                .test(&trial.sample(&trees)?)
        });
    }
}
