//! Observed points in a window.

mod circles;
mod near;
mod nearest;
pub(crate) mod ripley;

use dpp_core::{check, views};
use faer::{Mat, MatRef};

use crate::{Error, Measure, Window};

/// Points of a window, as offsets from its corner, in order along its longest side.
///
/// # Example
/// ```
/// use dpp_geometry::{Pattern, Window, faer::mat};
///
/// let window = Window::boxed(&[(0.0, 4.0)])?;
/// let closest = Pattern::new(mat![[3.0], [0.0], [2.5]].as_ref(), &window)?.closest_pair();
/// assert_eq!((closest.first, closest.second, closest.distance), (0, 2, 0.5));
/// # Ok::<(), dpp_geometry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pattern<'a> {
    window: &'a Window,
    /// One in each column.
    offsets: Mat<f64>,
    /// The row in which each was given.
    rows: Vec<usize>,
    longest_side: usize,
}

/// Two points, by their rows as given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    /// The earlier row.
    pub first: usize,
    /// The later row.
    pub second: usize,
    /// The distance between them.
    pub distance: f64,
}

impl<'a> Pattern<'a> {
    /// Takes the points as rows. It refuses fewer than two, and any outside the window.
    pub fn new(x: MatRef<'_, f64>, window: &'a Window) -> Result<Self, Error> {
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

    /// The window that they lie in.
    pub fn window(&self) -> &'a Window {
        self.window
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// The dimension of a point.
    pub fn dim(&self) -> usize {
        self.offsets.nrows()
    }

    /// The offset of the point at this place in the order. Like indexing, it panics beyond the last.
    pub fn point(&self, i: usize) -> &[f64] {
        self.offsets.col_as_slice(i)
    }

    /// The inverse of the intensity.
    pub fn volume_per_point(&self) -> f64 {
        self.window.volume() / self.count() as f64
    }

    /// The side of the cube that holds one point on average.
    pub fn spacing(&self) -> f64 {
        ((self.window.log_volume() - (self.count() as f64).ln()) / self.dim() as f64).exp()
    }

    fn along(&self, i: usize) -> f64 {
        self.offsets[(self.longest_side, i)]
    }

    fn distance(&self, i: usize, k: usize) -> f64 {
        self.point(i).iter().zip(self.point(k)).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// The two points that are nearest to each other.
    pub fn closest_pair(&self) -> Pair {
        let pair = |i: usize, k: usize, distance: f64| Pair {
            first: self.rows[i].min(self.rows[k]),
            second: self.rows[i].max(self.rows[k]),
            distance,
        };

        let mut closest = pair(0, 1, self.distance(0, 1));
        for i in 0..self.count() {
            let radius = closest.distance;
            for k in (i + 1..self.count()).take_while(|&k| self.along(k) - self.along(i) <= radius) {
                let distance = self.distance(i, k);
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
