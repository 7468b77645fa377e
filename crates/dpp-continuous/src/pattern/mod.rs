//! Observed points in a window.

mod circles;
pub(crate) mod envelope;
pub(crate) mod ripley;

use dpp_core::{check, views};
use faer::{Mat, MatRef};

use crate::{Error, Measure, Window};

/// Points of a window, as offsets from its corner, in order along its longest side.
pub(crate) struct Pattern<'a> {
    pub(crate) window: &'a Window,
    /// One in each column.
    offsets: Mat<f64>,
    /// The row in which each was given.
    rows: Vec<usize>,
    longest_side: usize,
}

/// Two points, by their rows as given.
pub(crate) struct Pair {
    pub(crate) first: usize,
    pub(crate) second: usize,
    pub(crate) distance: f64,
}

impl<'a> Pattern<'a> {
    /// Refuses a pattern with no pair of points.
    pub(crate) fn new(x: MatRef<'_, f64>, window: &'a Window) -> Result<Self, Error> {
        if x.nrows() < 2 {
            return Err(Error::TooFewPoints { count: x.nrows() });
        }
        check::matches("the dimension of the points", window.dim(), x.ncols())?;
        check::fits::<f64>("the points", x.ncols(), x.nrows())?;
        check::finite("the matrix of points", x)?;
        for row in 0..x.nrows() {
            let point = views::copy_row(x, row);
            if !window.contains(&point) {
                return Err(Error::OutsideWindow { row, point });
            }
        }

        let sides = window.sides();
        let longest_side = (0..sides.len()).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let mut rows: Vec<usize> = (0..x.nrows()).collect();
        rows.sort_by(|&a, &b| x[(a, longest_side)].total_cmp(&x[(b, longest_side)]));

        let corner = window.corner();
        let offsets = Mat::from_fn(x.ncols(), x.nrows(), |j, i| x[(rows[i], j)] - corner[j]);
        Ok(Self { window, offsets, rows, longest_side })
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn dim(&self) -> usize {
        self.offsets.nrows()
    }

    pub(crate) fn point(&self, i: usize) -> &[f64] {
        self.offsets.col_as_slice(i)
    }

    pub(crate) fn volume_per_point(&self) -> f64 {
        self.window.volume() / self.len() as f64
    }

    /// The side of the cube that holds one point on average.
    pub(crate) fn spacing(&self) -> f64 {
        ((self.window.log_volume() - (self.len() as f64).ln()) / self.dim() as f64).exp()
    }

    fn along(&self, i: usize) -> f64 {
        self.offsets[(self.longest_side, i)]
    }

    fn distance(&self, i: usize, k: usize) -> f64 {
        self.point(i).iter().zip(self.point(k)).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// The other points nearer than a radius to point `i`, with their distances.
    fn neighbours(&self, i: usize, radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let is_level = move |&k: &usize| (self.along(k) - self.along(i)).abs() <= radius;
        let level = (0..i).rev().take_while(is_level).chain((i + 1..self.len()).take_while(is_level));
        level.map(move |k| (k, self.distance(i, k))).filter(move |&(_, distance)| distance < radius)
    }

    pub(crate) fn closest_pair(&self) -> Pair {
        let pair = |i: usize, k: usize, distance: f64| Pair {
            first: self.rows[i].min(self.rows[k]),
            second: self.rows[i].max(self.rows[k]),
            distance,
        };

        let mut closest = pair(0, 1, self.distance(0, 1));
        for i in 0..self.len() {
            for (k, distance) in self.neighbours(i, closest.distance) {
                if distance < closest.distance {
                    closest = pair(i, k, distance);
                }
            }
            if closest.distance == 0.0 {
                break;
            }
        }
        closest
    }
}
