//! What is swept: the window, with a margin behind and beside it.
//!
//! A point of the window is `corner + A z`. In `z` the kernel is isotropic and the intensity 1. `A` is lower triangular,
//! so the sweep runs along the window's first axis, and the window's trapezoids stay trapezoids.

use std::ops::Range;

use dpp_core::vector;
use faer::MatRef;

use crate::{Measure, Window};

pub(super) struct Region {
    pub(super) window: Window,
    corner: Vec<f64>,
    /// `A`, by rows.
    map: [[f64; 3]; 3],
    /// From left to right.
    pieces: Vec<Piece>,
    /// The third side of a box.
    depth: f64,
}

/// A trapezoid in the first two coordinates of `z`.
struct Piece {
    ends: [f64; 2],
    /// Its floor and its ceiling at each end.
    spans: [[f64; 2]; 2],
}

/// A stretch of a row of a slab, along the last coordinate.
pub(super) struct Run {
    pub(super) row: i64,
    pub(super) along: Range<f64>,
}

/// How far a sweep has come.
#[derive(Default)]
pub(super) struct Front {
    /// The slab after the last, once there has been one.
    next: Option<i64>,
    /// The number of pieces that it has reached, and those that it has not passed.
    reached: usize,
    open: Vec<usize>,
}

impl Piece {
    /// Its least and greatest height between two abscissae.
    fn extent(&self, abscissae: [f64; 2]) -> [f64; 2] {
        let [first, last] = abscissae.map(|x| {
            let share =
                ((x - self.ends[0]) / (self.ends[1] - self.ends[0]).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            [0, 1].map(|line| self.spans[0][line] + share * (self.spans[1][line] - self.spans[0][line]))
        });
        [first[0].min(last[0]), first[1].max(last[1])]
    }
}

/// The lower triangular `A` with the same `A Aᵀ` as some axes, by Gram–Schmidt on their rows.
fn triangular(axes: MatRef<'_, f64>, spacing: f64) -> [[f64; 3]; 3] {
    let mut map = [[0.0; 3]; 3];
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for i in 0..axes.nrows() {
        let mut row = dpp_core::views::copy_row(axes, i);
        for (j, direction) in basis.iter().enumerate() {
            let along = vector::dot(&row, direction);
            vector::axpy(&mut row, -along, direction);
            map[i][j] = spacing * along;
        }
        let length = vector::norm(&row);
        vector::scale(&mut row, length.recip());
        map[i][i] = spacing * length;
        basis.push(row);
    }
    map
}

impl Region {
    /// The kernel is isotropic along these axes, which keep volumes.
    pub(super) fn new(window: &Window, axes: MatRef<'_, f64>, spacing: f64) -> Self {
        let map = triangular(axes, spacing);
        let piece = |ends: [f64; 2], spans: [[f64; 2]; 2]| {
            let ends = ends.map(|x| x / map[0][0]);
            let across = |end: usize| spans[end].map(|y| (y - map[1][0] * ends[end]) / map[1][1]);
            Piece { ends, spans: if window.dim() == 1 { [[0.0; 2]; 2] } else { [0, 1].map(across) } }
        };

        let mut sides = window.sides();
        sides.resize(3, 0.0);
        let mut pieces = Vec::from_iter(window.trapezoids().iter().map(|trapezoid| {
            let ends = [trapezoid.left, trapezoid.right];
            piece(ends, ends.map(|x| trapezoid.span(x)))
        }));
        if pieces.is_empty() {
            pieces.push(piece([0.0, sides[0]], [[0.0, sides[1]]; 2]));
        }
        pieces.sort_by(|a, b| a.ends[0].total_cmp(&b.ends[0]));
        Self { window: window.clone(), corner: window.corner(), map, pieces, depth: sides[2] }
    }

    /// About the most that a slab's cross-section holds, the whole volume with its margin, and the greatest coordinate.
    pub(super) fn sizes(&self, margin: f64) -> [f64; 3] {
        let dim = self.window.dim();
        let sides = self.window.sides();
        let extent = Vec::from_iter((0..dim).map(|j| sides[j] / self.map[j][j]));
        let section: f64 = extent[1..].iter().map(|side| side + 2.0 * margin).product();

        let mut volume = (extent[0] + margin) * section;
        if !self.window.parts().is_empty() {
            let swept = |Piece { ends, spans }: &Piece| {
                let height = (spans[0][1] - spans[0][0]).max(spans[1][1] - spans[1][0]);
                let rise = (spans[1][0] - spans[0][0]).abs() + (spans[1][1] - spans[0][1]).abs();
                (ends[1] - ends[0] + margin) * (height + 2.0 * margin) + margin * rise
            };
            volume = volume.min(self.pieces.iter().map(swept).sum());
        }
        [section.min(volume), volume, vector::largest(&extent)]
    }

    /// Moves on to the next slab that is within the margin of the window, and returns its number and its runs.
    pub(super) fn advance(&self, front: &mut Front, width: f64, margin: f64) -> Option<(i64, Vec<Run>)> {
        let mut number = front.next.unwrap_or(i64::MIN);
        front.open.retain(|&piece| self.pieces[piece].ends[1] >= number as f64 * width);
        if front.open.is_empty() {
            number = number.max(((self.pieces.get(front.reached)?.ends[0] - margin) / width).floor() as i64);
        }
        front.next = Some(number + 1);

        let seen = [number as f64 * width, (number + 1) as f64 * width + margin];
        while self.pieces.get(front.reached).is_some_and(|piece| piece.ends[0] <= seen[1]) {
            front.open.push(front.reached);
            front.reached += 1;
        }

        let mut extents = Vec::from_iter(front.open.iter().map(|&piece| self.pieces[piece].extent(seen)));
        let runs = match self.window.dim() {
            1 => vec![Run { row: 0, along: 0.0..1.0 }],
            2 => joined(&mut extents, margin),
            _ => extents.iter().flat_map(|&extent| self.rows(seen, extent, width, margin)).collect(),
        };
        Some((number, runs))
    }

    /// The runs of a slab of a box in three dimensions, which sees these ranges of the first two coordinates.
    fn rows(&self, first: [f64; 2], second: [f64; 2], width: f64, margin: f64) -> impl Iterator<Item = Run> {
        let [low, high] = [second[0] - margin, second[1] + margin].map(|z| (z / width).floor() as i64);
        let [by_first, by_second, scale] = self.map[2];
        (low..=high).map(move |row| {
            let second = [row as f64 * width - margin, (row + 1) as f64 * width + margin];
            let [a, b] = first.map(|z| -by_first * z);
            let [c, d] = second.map(|z| -by_second * z);
            let along =
                (a.min(b) + c.min(d)) / scale - margin..(self.depth + a.max(b) + c.max(d)) / scale + margin;
            Run { row, along }
        })
    }

    /// The point at `z`, if it lies in the window. Its coordinates beyond the window's dimension mean nothing.
    pub(super) fn point(&self, [ahead, outer, inner]: [f64; 3]) -> Option<[f64; 3]> {
        let dim = self.corner.len();
        let z = if dim == 3 { [ahead, outer, inner] } else { [ahead, inner, 0.0] };
        let mut point = self.map.map(|row| row[0] * z[0] + row[1] * z[1] + row[2] * z[2]);
        for (x, corner) in point.iter_mut().zip(&self.corner) {
            *x += corner;
        }
        self.window.contains(&point[..dim]).then_some(point)
    }
}

/// The union of some intervals, each widened by the margin.
fn joined(intervals: &mut [[f64; 2]], margin: f64) -> Vec<Run> {
    intervals.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut runs: Vec<Run> = Vec::new();
    for &mut [low, high] in intervals {
        match runs.last_mut() {
            Some(Run { along, .. }) if low - margin <= along.end => along.end = along.end.max(high + margin),
            _ => runs.push(Run { row: 0, along: low - margin..high + margin }),
        }
    }
    runs
}
