//! A vertical line that sweeps over edges from left to right. With `n` edges, of which it meets `k` at a time, a sweep
//! takes `O(n k)`.

use super::edge::Edge;

/// The region between two lines, over a range of abscissae.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trapezoid {
    /// The least abscissa.
    pub left: f64,
    /// The greatest.
    pub right: f64,
    /// The heights of each line at the left and at the right.
    floor: [f64; 2],
    ceiling: [f64; 2],
}

impl Trapezoid {
    fn between(floor: &Edge, ceiling: &Edge, left: f64, right: f64) -> Self {
        let heights = |edge: &Edge| [edge.height(left), edge.height(right)];
        Self { left, right, floor: heights(floor), ceiling: heights(ceiling) }
    }

    /// The lengths of its two vertical sides.
    pub(super) fn gaps(&self) -> [f64; 2] {
        [0, 1].map(|end| (self.ceiling[end] - self.floor[end]).max(0.0))
    }

    pub(super) fn area(&self) -> f64 {
        let [near, far] = self.gaps();
        0.5 * (near + far) * (self.right - self.left)
    }

    /// The heights of the floor and of the ceiling at the nearest abscissa that it has.
    pub fn span(&self, x: f64) -> [f64; 2] {
        let share = ((x - self.left) / (self.right - self.left)).clamp(0.0, 1.0);
        [self.floor, self.ceiling].map(|[near, far]| near + share * (far - near))
    }

    /// Its least and greatest height between two abscissae.
    pub(super) fn extent(&self, from: f64, to: f64) -> [f64; 2] {
        let [near, far] = [self.span(from), self.span(to)];
        [near[0].min(far[0]), near[1].max(far[1])]
    }

    pub(super) fn is_thicker_than(&self, slack: f64) -> bool {
        let [bottom, top] = self.extent(self.left, self.right);
        self.area() > slack * (self.right - self.left + top - bottom)
    }

    fn centre(&self) -> [f64; 2] {
        let x = 0.5 * (self.left + self.right);
        let [floor, ceiling] = self.span(x);
        [x, 0.5 * (floor + ceiling)]
    }
}

fn from_the_left(edges: &[Edge]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..edges.len()).collect();
    order.sort_by(|&a, &b| edges[a].left().total_cmp(&edges[b].left()));
    order
}

/// The first answer of a test on the pairs of edges whose boxes meet.
pub(super) fn find_pair<T>(edges: &[Edge], test: impl Fn(usize, usize) -> Option<T>) -> Option<T> {
    let is_below = |a: &Edge, b: &Edge| a.from[1].max(a.to[1]) < b.from[1].min(b.to[1]);

    let mut met: Vec<usize> = Vec::new();
    for next in from_the_left(edges) {
        let edge = &edges[next];
        met.retain(|&other| edges[other].right() >= edge.left());
        let mut level = met.iter().filter(|&&k| !is_below(edge, &edges[k]) && !is_below(&edges[k], edge));
        if let Some(answer) = level.find_map(|&other| test(next, other)) {
            return Some(answer);
        }
        met.push(next);
    }
    None
}

/// An edge that the line meets.
struct Met {
    edge: usize,
    height: f64,
    /// The trapezoid that last had it as its floor.
    above: Option<Open>,
}

#[derive(Clone, Copy)]
struct Open {
    trapezoid: usize,
    ceiling: usize,
}

/// Tiles the region that edges wind round once; they must not cross. The error is a point of a region, thicker than
/// `slack`, that they wind round neither once nor not at all.
pub(super) fn trapezoids(edges: &[Edge], slack: f64) -> Result<Vec<Trapezoid>, [f64; 2]> {
    let mut stops: Vec<f64> = edges.iter().map(|edge| edge.from[0]).collect();
    stops.sort_by(f64::total_cmp);
    stops.dedup();

    let mut waiting = from_the_left(edges).into_iter().peekable();
    let mut met: Vec<Met> = Vec::new();
    let mut inside: Vec<Trapezoid> = Vec::new();
    for (&left, &right) in stops.iter().zip(stops.iter().skip(1)) {
        // Between two stops no edge begins or ends, so they lie one above another.
        while let Some(edge) = waiting.next_if(|&edge| edges[edge].left() <= left) {
            met.push(Met { edge, height: 0.0, above: None });
        }
        met.retain(|met| edges[met.edge].right() > left);
        for met in &mut met {
            met.height = edges[met.edge].height(left) + edges[met.edge].height(right);
        }
        met.sort_by(|a, b| a.height.total_cmp(&b.height));

        let mut winding = 0;
        for i in 1..met.len() {
            let floor = &edges[met[i - 1].edge];
            let ceiling = met[i].edge;
            let from = |left: f64| Trapezoid::between(floor, &edges[ceiling], left, right);
            winding += if floor.from[0] < floor.to[0] { 1 } else { -1 };

            // A piece that has the floor and the ceiling of its left neighbour is joined to it.
            let neighbour = met[i - 1]
                .above
                .filter(|open| open.ceiling == ceiling && inside[open.trapezoid].right == left);
            match (winding, neighbour) {
                (1, Some(Open { trapezoid, .. })) => inside[trapezoid] = from(inside[trapezoid].left),
                (1, None) => {
                    met[i - 1].above = Some(Open { trapezoid: inside.len(), ceiling });
                    inside.push(from(left));
                }
                (0, _) => {}
                _ if from(left).is_thicker_than(slack) => return Err(from(left).centre()),
                _ => {}
            }
        }
    }
    inside.retain(|trapezoid| trapezoid.area() > 0.0);
    Ok(inside)
}
