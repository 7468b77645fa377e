//! From rings as people hold them to a valid boundary, or to the place where they are at fault.

use dpp_core::check;
use faer::MatRef;

use super::edge::{self, Edge, cross, minus};
use super::sweep::{self, Trapezoid};
use crate::Error;

/// One part of a [`Window`](crate::Window): rings of vertices `[x, y]`.
///
/// Errors number the rings from 0 in the order given: the outer ring, its holes, and then those of the next polygon.
#[derive(Clone, Debug, PartialEq)]
pub struct Polygon {
    /// The ring around it.
    pub outer: Vec<[f64; 2]>,
    /// The ring around each hole.
    pub holes: Vec<Vec<[f64; 2]>>,
}

impl Polygon {
    fn rings(&self) -> impl Iterator<Item = &Vec<[f64; 2]>> {
        std::iter::once(&self.outer).chain(&self.holes)
    }
}

/// The range of each coordinate of the vertices.
pub(super) fn bounds(polygons: &[Polygon]) -> Result<[(f64, f64); 2], Error> {
    check::nonzero("the number of polygons", polygons.len())?;

    let mut bounds = [(f64::INFINITY, f64::NEG_INFINITY); 2];
    for (ring, vertices) in polygons.iter().flat_map(Polygon::rings).enumerate() {
        check::finite("a ring", MatRef::from_row_major_slice(vertices.as_flattened(), vertices.len(), 2))?;
        let varies = |j: usize| vertices.iter().any(|vertex| vertex[j] != vertices[0][j]);
        if !varies(0) || !varies(1) {
            return Err(Error::EmptyRing { ring });
        }

        for vertex in vertices {
            for ((low, high), &x) in bounds.iter_mut().zip(vertex) {
                *low = low.min(x);
                *high = high.max(x);
            }
        }
    }
    Ok(bounds)
}

/// The edges, with the inside on their left, and trapezoids that tile the inside; both measured from `corner`.
/// Whatever is thinner than `slack` counts as touching.
pub(super) fn cut(
    polygons: &[Polygon],
    corner: [f64; 2],
    slack: f64,
) -> Result<(Vec<Edge>, Vec<Trapezoid>), Error> {
    let check = Check { corner, slack };
    let mut edges = Vec::new();
    let mut ring = 0;
    for polygon in polygons {
        for (position, vertices) in polygon.rings().enumerate() {
            let around = check.anticlockwise(vertices, ring)?;
            let is_hole = position > 0;
            edges.extend(around.iter().map(|edge| if is_hole { reversed(edge) } else { *edge }));
            ring += 1;
        }
    }

    check.crossings(&edges)?;
    let trapezoids = sweep::trapezoids(&edges, slack)
        .map_err(|point| Error::Overlap { point: check.on_the_map(point) })?;
    Ok((edges, trapezoids))
}

fn reversed(edge: &Edge) -> Edge {
    Edge { from: edge.to, to: edge.from, ..*edge }
}

struct Check {
    corner: [f64; 2],
    slack: f64,
}

impl Check {
    fn on_the_map(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|j| self.corner[j] + point[j])
    }

    /// The edges of one ring, if it goes round some area once.
    fn anticlockwise(&self, vertices: &[[f64; 2]], ring: usize) -> Result<Vec<Edge>, Error> {
        let mut vertices: Vec<[f64; 2]> = vertices.iter().map(|&vertex| minus(vertex, self.corner)).collect();
        let swept = |edge: &Edge| cross(minus(edge.from, vertices[0]), minus(edge.to, vertices[0]));
        if edge::ring(&vertices, ring).iter().map(swept).sum::<f64>() < 0.0 {
            vertices.reverse();
        }
        let edges = edge::ring(&vertices, ring);

        self.crossings(&edges)?;
        match sweep::trapezoids(&edges, self.slack) {
            Ok(inside) if inside.iter().any(|piece| piece.is_thicker_than(self.slack)) => Ok(edges),
            Ok(_) => Err(Error::EmptyRing { ring }),
            // No two edges pass through each other, so it crosses at a vertex.
            Err(wrong) => {
                let point = self.touching_vertex(&edges).unwrap_or(wrong);
                Err(Error::SelfCrossing { ring, point: self.on_the_map(point) })
            }
        }
    }

    fn crossings(&self, edges: &[Edge]) -> Result<(), Error> {
        let crossing = |i: usize, k: usize| {
            let point = self.on_the_map(edges[i].crossing(&edges[k], self.slack)?);
            let first = edges[i].ring.min(edges[k].ring);
            let second = edges[i].ring.max(edges[k].ring);
            Some(if first == second {
                Error::SelfCrossing { ring: first, point }
            } else {
                Error::RingsCross { first, second, point }
            })
        };
        sweep::find_pair(edges, crossing).map_or(Ok(()), Err)
    }

    /// A vertex of a ring that lies on an edge other than its own two.
    fn touching_vertex(&self, edges: &[Edge]) -> Option<[f64; 2]> {
        let touches = |i: usize, k: usize| {
            let is_on = edges[k].seen_from(edges[i].from).squared_distance() <= self.slack.powi(2);
            (is_on && (k + 1) % edges.len() != i).then_some(edges[i].from)
        };
        sweep::find_pair(edges, |i, k| touches(i, k).or_else(|| touches(k, i)))
    }
}
