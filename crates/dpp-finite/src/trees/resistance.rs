//! Effective resistances, by undoing an elimination from its last node to its first.
//!
//! A current into a node of total `d` leaves along its rays in the shares `p_u = c_u / d`. So for any later node `x`,
//! `R(node, x) = 1/d + Σ_u p_u R(u, x) − ½ Σ_u Σ_w p_u p_w R(u, w)`. A node's neighbours have rays to each other, so
//! only resistances along rays are needed. No term is far above `1 / c_x`, so `c_x R(node, x)` keeps its digits.

use dpp_core::monitor;

use super::network::Link;
use super::star_mesh::Stars;

pub(super) struct Resistances {
    stars: Stars,
    /// One for each ray.
    values: Vec<f64>,
}

impl Resistances {
    /// For a network of which only one node was kept.
    pub(super) fn new(stars: Stars) -> Self {
        let mut known = Self { values: vec![0.0; stars.rays.entries().len()], stars };
        for node in (0..known.stars.totals.len()).rev() {
            known.restore(node);
        }
        known
    }

    /// The resistance between the ends of one of the network's links.
    pub(super) fn across(&self, link: Link) -> f64 {
        let [a, b] = link.renumbered(&self.stars.ranks).ends;
        let rays = &self.stars.rays;
        self.values[rays.places(a.min(b)).start + rays[a.min(b)].partition_point(|ray| ray.to < a.max(b))]
    }

    fn restore(&mut self, node: usize) {
        let all = &self.stars.rays;
        let rays = &all[node];
        let total = self.stars.totals[node];
        let shares: Vec<f64> = rays.iter().map(|ray| ray.strength / total.sqrt()).collect();

        // `means[x]` is `Σ_u p_u R(u, x)`.
        let mut means = vec![0.0; rays.len()];
        monitor::checkpoint();
        for u in 0..rays.len() - 1 {
            let onward = &all[rays[u].to];
            let resistances = &self.values[all.places(rays[u].to)];
            let mut place = 0;
            let mut mean = 0.0;
            for w in u + 1..rays.len() {
                while onward[place].to != rays[w].to {
                    place += 1;
                }
                mean += shares[w] * resistances[place];
                means[w] += shares[u] * resistances[place];
                place += 1;
            }
            means[u] += mean;
        }

        let spread: f64 = shares.iter().zip(&means).map(|(share, mean)| share * mean).sum();
        for (value, mean) in self.values[all.places(node)].iter_mut().zip(means) {
            *value = total.recip() + mean - 0.5 * spread;
        }
    }
}
