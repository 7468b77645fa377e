//! The straight pieces of a boundary.

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) from: [f64; 2],
    pub(crate) to: [f64; 2],
    /// The number of its ring.
    pub(super) ring: usize,
}

/// The edges around some vertices. A vertex that is repeated makes none.
pub(super) fn ring(vertices: &[[f64; 2]], ring: usize) -> Vec<Edge> {
    let next = vertices.iter().cycle().skip(1);
    vertices
        .iter()
        .zip(next)
        .filter(|(from, to)| from != to)
        .map(|(&from, &to)| Edge { from, to, ring })
        .collect()
}

pub(super) fn minus(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(super) fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// An edge as seen from a point, with its line as the axis and the point's foot on it as 0.
#[derive(Clone, Copy)]
pub(crate) struct Sight {
    /// The point's distance from the line; positive on its left.
    pub(crate) offset: f64,
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl Sight {
    /// The squared distance of the point from the edge.
    pub(crate) fn squared_distance(self) -> f64 {
        self.offset.powi(2) + self.start.max(-self.end).max(0.0).powi(2)
    }
}

impl Edge {
    pub(crate) fn seen_from(&self, point: [f64; 2]) -> Sight {
        let along = minus(self.to, self.from);
        let length = dot(along, along).sqrt().max(f64::MIN_POSITIVE);
        let to_point = minus(point, self.from);
        let start = -dot(along, to_point) / length;
        Sight { offset: cross(along, to_point) / length, start, end: start + length }
    }

    pub(super) fn left(&self) -> f64 {
        self.from[0].min(self.to[0])
    }

    pub(super) fn right(&self) -> f64 {
        self.from[0].max(self.to[0])
    }

    /// Its height at an abscissa between its ends, which must differ.
    pub(super) fn height(&self, x: f64) -> f64 {
        let share = (x - self.from[0]) / (self.to[0] - self.from[0]);
        (1.0 - share) * self.from[1] + share * self.to[1]
    }

    /// Where it passes through another edge, if the ends of each lie more than `slack` to either side of the other.
    pub(super) fn crossing(&self, other: &Self, slack: f64) -> Option<[f64; 2]> {
        let offsets = |line: &Self, of: &Self| [of.from, of.to].map(|end| line.seen_from(end).offset);
        let straddle = |[a, b]: [f64; 2]| a.min(b) < -slack && a.max(b) > slack;

        let own = offsets(other, self);
        if !straddle(own) || !straddle(offsets(self, other)) {
            return None;
        }
        let share = own[0] / (own[0] - own[1]);
        Some([0, 1].map(|j| self.from[j] + share * (self.to[j] - self.from[j])))
    }
}
