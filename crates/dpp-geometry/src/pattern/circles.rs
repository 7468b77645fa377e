//! How much of a circle lies in a window of the plane.
//!
//! The edges wind once round every point inside. So the angle of the circle that lies inside is the signed angle that
//! the edges span from its centre, counting only their parts beyond the circle.

use std::f64::consts::TAU;

use crate::window::edge::{Edge, Sight};

/// The circles about one point of the window, up to some radius.
pub(super) struct Circles {
    /// The angle that all edges span: a full turn, unless the centre is on the boundary.
    whole: f64,
    /// The edges that the largest circle reaches, the nearest first.
    near: Vec<Sight>,
}

impl Circles {
    /// An edge within `slack` of the centre passes through it, and spans no angle.
    pub(super) fn new(edges: &[Edge], centre: [f64; 2], largest: f64, slack: f64) -> Self {
        let sights = || edges.iter().map(|edge| edge.seen_from(centre));
        let is_apart = |sight: &Sight| sight.squared_distance() > slack * slack;

        let reach = largest.max(slack).powi(2);
        let mut near: Vec<Sight> = sights().filter(|sight| sight.squared_distance() <= reach).collect();
        near.sort_by(|a, b| a.squared_distance().total_cmp(&b.squared_distance()));

        let mut whole = TAU;
        if !near.iter().all(is_apart) {
            whole = sights().filter(is_apart).map(|sight| angle(sight, f64::INFINITY)).sum();
            near.retain(is_apart);
        }
        Self { whole, near }
    }

    /// The share of the circle of this radius that lies in the window.
    pub(super) fn share_inside(&self, radius: f64) -> f64 {
        let cut = self.near.iter().take_while(|sight| sight.squared_distance() < radius * radius);
        (self.whole - cut.map(|&sight| angle(sight, radius)).sum::<f64>()) / TAU
    }
}

/// The signed angle that an edge spans within a radius.
fn angle(Sight { offset, start, end }: Sight, radius: f64) -> f64 {
    let half_chord = (radius * radius - offset * offset).max(0.0).sqrt();
    let from = start.max(-half_chord);
    let to = end.min(half_chord).max(from);
    (offset * (to - from)).atan2(offset * offset + from * to)
}
