//! Trees without walks: the chain rule over the edges, by halves.
//!
//! Given the edges decided so far, the next is in the tree with chance `c / (c + rest)`, where `rest` is the conductance
//! between its ends without it. For half of the edges only the Schur complement on their ends matters. Once they are
//! decided, those taken are contracted and the others deleted. The time does not depend on the weights.

use dpp_core::InputError;
use rand::{Rng, RngExt};

use super::network::{Edge, Link, Network, Parts, neighbours};
use super::star_mesh::Order;
use crate::lists::Lists;

/// The edges of a tree of a connected graph.
pub(super) fn sample(node_count: usize, edges: &[Edge], rng: &mut dyn Rng) -> Result<Vec<usize>, InputError> {
    let mut tree = Vec::with_capacity(node_count);
    decide(Network { node_count, links: Vec::new() }, edges.to_vec(), &mut tree, rng)?;
    Ok(tree)
}

/// Adds some of the `open` edges to the tree. `rest` stands for all other edges that are not yet decided.
fn decide(
    rest: Network,
    mut open: Vec<Edge>,
    tree: &mut Vec<usize>,
    rng: &mut dyn Rng,
) -> Result<(), InputError> {
    if open.is_empty() {
        return Ok(());
    }
    let rest = restrict(rest, &mut open)?;

    if let [Edge { index, link }] = open[..] {
        let around: f64 = rest.links.iter().map(|link| link.weight).sum();
        if rng.random::<f64>() < link.weight / (link.weight + around) {
            tree.push(index);
        }
        return Ok(());
    }

    bring_neighbours_together(rest.node_count, &mut open);
    let (first, second) = open.split_at(open.len() / 2);

    let mut with_second = rest.clone();
    with_second.links.extend(second.iter().map(|edge| edge.link));
    let known = tree.len();
    decide(with_second, first.to_vec(), tree, rng)?;

    let taken = &mut tree[known..];
    taken.sort_unstable();
    let mut parts = Parts::new(rest.node_count);
    for edge in first.iter().filter(|edge| taken.binary_search(&edge.index).is_ok()) {
        parts.join(edge.link.ends);
    }

    let (node_count, numbers) = parts.numbered();
    let contracted = |link: Link| Some(link.renumbered(&numbers)).filter(|link| !link.is_loop());
    let links = rest.links.into_iter().filter_map(contracted).collect();
    let second =
        second.iter().filter_map(|&edge| Some(Edge { link: contracted(edge.link)?, ..edge })).collect();
    decide(Network { node_count, links }, second, tree, rng)
}

/// The Schur complement on the ends of the open edges, which are renumbered to match.
fn restrict(rest: Network, open: &mut [Edge]) -> Result<Network, InputError> {
    let mut is_end = vec![false; rest.node_count];
    for node in open.iter().flat_map(|edge| edge.link.ends) {
        is_end[node] = true;
    }
    if is_end.iter().all(|&is_end| is_end) {
        return Ok(rest);
    }

    let stars = Order::new(&rest)?.eliminate(&rest, |node| is_end[node]);
    for edge in open {
        edge.link.ends = edge.link.ends.map(|node| stars.ranks[node] - stars.totals.len());
    }
    Ok(stars.mesh)
}

/// Orders edges so that either half has few nodes, and few in common with the other. The nodes are ranked in a sweep
/// across the graph, and the edges follow a Z-curve through the matrix of those ranks.
fn bring_neighbours_together(node_count: usize, edges: &mut [Edge]) {
    let neighbours = neighbours(node_count, edges.iter().map(|edge| edge.link));
    let outwards = breadth_first(&neighbours, 0..node_count);
    let across = breadth_first(&neighbours, outwards.into_iter().rev());

    let mut ranks = vec![0; node_count];
    for (rank, node) in across.into_iter().enumerate() {
        ranks[node] = rank;
    }
    edges.sort_by_cached_key(|edge| {
        let [a, b] = edge.link.renumbered(&ranks).ends;
        spread_bits(a.min(b)) << 1 | spread_bits(a.max(b))
    });
}

/// All nodes, each part of the graph outwards from its first node among the `starts`.
fn breadth_first(neighbours: &Lists<usize>, starts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut is_seen = vec![false; neighbours.count()];
    let mut order = Vec::with_capacity(neighbours.count());
    for start in starts {
        let mut next = order.len();
        if !std::mem::replace(&mut is_seen[start], true) {
            order.push(start);
        }
        while let Some(&node) = order.get(next) {
            order.extend(neighbours[node].iter().filter(|&&to| !std::mem::replace(&mut is_seen[to], true)));
            next += 1;
        }
    }
    order
}

/// Moves each of the low 32 bits to twice its place.
fn spread_bits(value: usize) -> u64 {
    let mut bits = u64::from(value as u32);
    for shift in [16, 8, 4, 2, 1] {
        // The mask has runs of `shift` ones and as many zeros.
        bits = (bits | bits << shift) & (u64::MAX / ((1 << shift) + 1));
    }
    bits
}
