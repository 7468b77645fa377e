//! Gauss rules on a window, for integrands with no frequency above some limit.
//!
//! A box takes the product of a rule along each side. Polygons are cut into vertical slabs. Each slab takes a rule
//! along the first axis, and at each of those nodes every stretch of the window above it takes one of its own.

use dpp_core::{vector, views};
use dpp_geometry::Trapezoid;
use dpp_kernels::{GaussLegendre, Quadrature};
use faer::Mat;

use crate::{Error, Window};

/// A rule has this many nodes beyond those that its length calls for.
const SPARE_NODES: usize = 2;
/// Fourier modes along a slanted edge are shorter in the first axis, so a slab has up to this many times the nodes.
const SLANT: f64 = 1.25;
/// A slab is cut at a corner while its rule misses its area by this share of a node's, and the slabs are fewer than this.
const AREA_ERROR: f64 = 0.02;
const MOST_SLABS: usize = 12;
/// The most corners that are compared for a cut.
const MOST_CORNERS: usize = 256;

/// A stretch of the first axis, with a rule for the window over it.
struct Slab {
    left: f64,
    right: f64,
    /// The abscissa, the ordinate and the weight of each node.
    nodes: Vec<[f64; 3]>,
    area: f64,
}

/// A rule with `density` nodes for each unit of length, as offsets from the window's corner. `None` if it would have
/// more than `limit`.
pub(super) fn gauss_rule(window: &Window, density: f64, limit: usize) -> Result<Option<Quadrature>, Error> {
    let trapezoids = window.trapezoids();
    let sides = window.sides();
    if trapezoids.is_empty() {
        return rule_of_box(sides, density, limit);
    }
    if (window.volume() * density * density).max(vector::largest(&sides) * density) > limit as f64 {
        return Ok(None);
    }

    let mut slabs = vec![Slab::new(trapezoids, 0.0, sides[0], density)?];
    while slabs.len() < MOST_SLABS {
        slabs.sort_by(|a, b| b.error().total_cmp(&a.error()));
        let is_poor = slabs[0].error() * density * density > AREA_ERROR;
        let Some(cut) = slabs[0].sharpest_corner(trapezoids).filter(|_| is_poor) else { break };

        slabs.push(Slab::new(trapezoids, cut, slabs[0].right, density)?);
        slabs[0] = Slab::new(trapezoids, slabs[0].left, cut, density)?;
    }

    let nodes: Vec<[f64; 3]> = slabs.iter().flat_map(Slab::with_true_area).collect();
    let weights: Vec<f64> = nodes.iter().map(|&[_, _, weight]| weight).collect();
    let rule = Quadrature::new(Mat::from_fn(nodes.len(), 2, |i, j| nodes[i][j]).as_ref(), &weights)?;
    Ok((nodes.len() <= limit).then_some(rule))
}

fn rule_of_box(sides: Vec<f64>, density: f64, limit: usize) -> Result<Option<Quadrature>, Error> {
    if sides.iter().map(|&side| node_count(side, density) as f64).product::<f64>() > limit as f64 {
        return Ok(None);
    }

    let mut product: Option<Quadrature> = None;
    for side in sides {
        let (nodes, weights): (Vec<f64>, Vec<f64>) = on_interval(0.0, side, density)?.into_iter().unzip();
        let rule = Quadrature::new(views::column(&nodes), &weights)?;
        product = Some(match product {
            Some(product) => product.tensor(&rule)?,
            None => rule,
        });
    }
    Ok(product)
}

impl Slab {
    fn new(trapezoids: &[Trapezoid], left: f64, right: f64, density: f64) -> Result<Self, Error> {
        let mut nodes = Vec::new();
        for (x, width) in on_interval(left, right, SLANT * density)? {
            for trapezoid in
                trapezoids.iter().filter(|trapezoid| (trapezoid.left..trapezoid.right).contains(&x))
            {
                let [floor, ceiling] = trapezoid.span(x);
                let column = on_interval(floor, ceiling.max(floor), density)?;
                nodes.extend(column.into_iter().map(|(y, height)| [x, y, width * height]));
            }
        }

        let area_within = |trapezoid: &Trapezoid| {
            let from = trapezoid.left.max(left);
            let to = trapezoid.right.min(right);
            let [floor, ceiling] = trapezoid.span(0.5 * (from + to));
            (to - from).max(0.0) * (ceiling - floor)
        };
        Ok(Self { left, right, nodes, area: trapezoids.iter().map(area_within).sum() })
    }

    fn total_weight(&self) -> f64 {
        self.nodes.iter().map(|[_, _, weight]| weight).sum()
    }

    fn error(&self) -> f64 {
        (self.total_weight() - self.area).abs()
    }

    fn with_true_area(&self) -> impl Iterator<Item = [f64; 3]> {
        let factor = self.area / self.total_weight();
        self.nodes
            .iter()
            .map(move |&[x, y, weight]| [x, y, factor * weight])
            .filter(|&[_, _, weight]| weight > 0.0)
    }

    /// The abscissa of a corner inside it: where the window's height departs most from the chord across the slab.
    fn sharpest_corner(&self, trapezoids: &[Trapezoid]) -> Option<f64> {
        let height = |x: f64, is_from_right: bool| -> f64 {
            let is_over = |t: &&Trapezoid| {
                if is_from_right { t.left <= x && x < t.right } else { t.left < x && x <= t.right }
            };
            trapezoids
                .iter()
                .filter(is_over)
                .map(|trapezoid| trapezoid.span(x))
                .map(|[floor, ceiling]| ceiling - floor)
                .sum()
        };
        let near = height(self.left, true);
        let far = height(self.right, false);
        let departure = |x: f64| {
            let chord = near + (far - near) * (x - self.left) / (self.right - self.left);
            (height(x, true) - chord).abs().max((height(x, false) - chord).abs())
        };

        let mut corners: Vec<f64> =
            trapezoids.iter().flat_map(|trapezoid| [trapezoid.left, trapezoid.right]).collect();
        corners.retain(|&x| self.left < x && x < self.right);
        let tried = corners.iter().step_by(corners.len() / MOST_CORNERS + 1).map(|&x| (departure(x), x));
        tried.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, x)| x)
    }
}

fn node_count(length: f64, density: f64) -> usize {
    ((density * length).ceil() as usize).saturating_add(SPARE_NODES)
}

/// The nodes and weights of the Gauss–Legendre rule on an interval.
fn on_interval(from: f64, to: f64, density: f64) -> Result<Vec<(f64, f64)>, Error> {
    Ok(GaussLegendre::new(node_count(to - from, density))?.on(from, to).collect())
}
