//! A regular grid over a window, and how much of each cell the window covers.

use std::collections::BTreeMap;

use dpp_core::check;

use super::Window;
use super::sweep::Trapezoid;
use crate::Error;

/// A grid on the box around a window.
///
/// # Example
/// ```
/// use dpp_geometry::{Grid, Window};
///
/// let window = Window::polygon(&[[0.0, 0.0], [2.0, 0.0], [2.0, 2.0]], &[])?;
/// let coverage = Grid::new(&window, 1.0)?.coverage(4);
/// assert_eq!(coverage.map(|cells| cells[&vec![0, 0]]), Some(0.5));
/// # Ok::<(), dpp_geometry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grid<'a> {
    window: &'a Window,
    /// The number of cells along each side, and their width along it.
    counts: Vec<usize>,
    steps: Vec<f64>,
}

type Coverage = BTreeMap<Vec<usize>, f64>;

impl<'a> Grid<'a> {
    /// The coarsest one whose cells are at most this wide.
    pub fn new(window: &'a Window, width: f64) -> Result<Self, Error> {
        check::positive("the width of a cell", width)?;
        let sides = window.sides();
        let counts: Vec<usize> = sides.iter().map(|side| ((side / width).ceil() as usize).max(1)).collect();
        let steps = sides.iter().zip(&counts).map(|(side, &count)| side / count as f64).collect();
        Ok(Self { window, counts, steps })
    }

    /// The width of a cell along each side.
    pub fn steps(&self) -> &[f64] {
        &self.steps
    }

    /// The place along each side of the cell at this offset from the window's corner.
    pub fn cell(&self, offset: &[f64]) -> Vec<usize> {
        (0..self.steps.len()).zip(offset).map(|(side, &along)| self.place(side, along)).collect()
    }

    fn place(&self, side: usize, offset: f64) -> usize {
        ((offset / self.steps[side]) as usize).min(self.counts[side] - 1)
    }

    /// The volume that the window covers of each [cell](Self::cell) that it reaches; `None` if those are over `limit`.
    pub fn coverage(&self, limit: usize) -> Option<BTreeMap<Vec<usize>, f64>> {
        let Some(outline) = &self.window.outline else { return self.all_cells(limit) };

        let mut coverage = Coverage::new();
        for trapezoid in &outline.tiling.trapezoids {
            for column in self.place(0, trapezoid.left)..=self.place(0, trapezoid.right) {
                let left = trapezoid.left.max(column as f64 * self.steps[0]);
                let right = trapezoid.right.min((column + 1) as f64 * self.steps[0]);
                let [bottom, top] = trapezoid.extent(left, right);

                for row in self.place(1, bottom)..=self.place(1, top) {
                    let below = |row: usize| area_below(trapezoid, left, right, row as f64 * self.steps[1]);
                    *coverage.entry(vec![column, row]).or_default() += below(row + 1) - below(row);
                    if coverage.len() > limit {
                        return None;
                    }
                }
            }
        }
        Some(coverage)
    }

    fn all_cells(&self, limit: usize) -> Option<Coverage> {
        let total = self.counts.iter().try_fold(1usize, |total, &count| total.checked_mul(count))?;
        let volume: f64 = self.steps.iter().product();
        let cell = |mut number: usize| {
            let mut places = Vec::new();
            for count in &self.counts {
                places.push(number % count);
                number /= count;
            }
            (places, volume)
        };
        (total <= limit).then(|| (0..total).map(cell).collect())
    }
}

/// The area of a trapezoid between two abscissae and below a height.
fn area_below(trapezoid: &Trapezoid, left: f64, right: f64, height: f64) -> f64 {
    let [near, far] = [trapezoid.span(left), trapezoid.span(right)];
    let depth_over = |line: usize| mean_positive_part(height - near[line], height - far[line]);
    (right - left) * (depth_over(0) - depth_over(1))
}

/// The mean of `max(f, 0)` for a linear `f` with these values at its ends.
fn mean_positive_part(a: f64, b: f64) -> f64 {
    let [low, high] = [a.min(b), a.max(b)];
    if low >= 0.0 {
        0.5 * (low + high)
    } else if high <= 0.0 {
        0.0
    } else {
        0.5 * high * high / (high - low)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_diagonal_halves_the_cells_that_it_passes_through() {
        let window = Window::polygon(&[[0.0, 0.0], [3.0, 0.0], [3.0, 3.0]], &[]).unwrap();
        let coverage = Grid::new(&window, 1.0).unwrap().coverage(9).unwrap();
        for (column, row) in (0..3).flat_map(|column| (0..3).map(move |row| (column, row))) {
            let expected = f64::from(row < column) + 0.5 * f64::from(row == column);
            assert!((coverage.get(&vec![column, row]).unwrap_or(&0.0) - expected).abs() < 1e-15);
        }
        assert!(Grid::new(&window, 1e-9).unwrap().coverage(100).is_none());
    }
}
