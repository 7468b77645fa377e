use dpp_core::monitor::{self, Task};
use dpp_core::{Lbfgs, check, parallel, views};
use dpp_kernels::Kernel;
use faer::{Mat, MatRef};
use rand::{Rng, RngExt};

use crate::{Error, Paths};

/// Random points screened for each start.
const SCREENED: usize = 256;
/// The most data points that are screened with them.
const MOST_KNOWN: usize = 1 << 16;
/// The lowest of them that are searched, for each start, for the bottoms of distinct valleys.
const SHORTLISTED: usize = 32;
/// Points are drawn this far beyond the unit cube and moved onto it, since minima often lie on its faces.
const OVERHANG: f64 = 0.05;
/// The default number of descents.
const STARTS: usize = 8;
/// A first step, as a share of the box, that is short enough to stay in its valley.
const FIRST_STEP: f64 = 0.02;
/// A descent ends when it gains less than this share of the spread of the lowest values.
const TOLERANCE: f64 = 1e-11;
/// A point is the bottom of a valley if it is the lowest among about this many neighbours.
const NEIGHBOURS: f64 = 16.0;

/// The lowest point found on a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// Where it is.
    pub point: Vec<f64>,
    /// The path's value there.
    pub value: f64,
}

impl<K: Kernel> Paths<K> {
    /// Searches a box for a path's minimum, which is one step of Thompson sampling.
    ///
    /// L-BFGS descends from 8 of the data points and 2,048 random ones: the lowest that lie in different
    /// valleys. The result is a local minimum, and need not be the global one.
    ///
    /// `bounds` has `(low, high)` for each coordinate. Equal ones hold it fixed, as the index of a category must be.
    pub fn minimize<R: Rng + ?Sized>(
        &self,
        path: usize,
        bounds: &[(f64, f64)],
        rng: &mut R,
    ) -> Result<Minimum, Error> {
        self.minimize_with(path, bounds, STARTS, rng)
    }

    /// As [`minimize`](Self::minimize), from `starts` points. A [monitor](crate::monitor) sees the lowest value after each
    /// descent, and may finish with that.
    pub fn minimize_with<R: Rng + ?Sized>(
        &self,
        path: usize,
        bounds: &[(f64, f64)],
        starts: usize,
        rng: &mut R,
    ) -> Result<Minimum, Error> {
        let centers = self.update().centers();
        let dim = centers.ncols();
        for (low, high) in bounds {
            check::non_negative("the length of a side of the box", high - low)?;
        }
        check::matches("the dimension of the box", dim, bounds.len())?;
        let known = Cube { bounds }.telling_rows(centers);
        let count = check::nonzero("the number of starts", starts)?
            .saturating_mul(SCREENED)
            .saturating_add(known.len());
        check::fits::<f64>("the starting points", count, dim)?;

        // The data points and random ones, in the unit cube, where all coordinates have one scale.
        let task = Task::new("descents", Some(starts));
        let cube = Cube { bounds };
        let candidates = views::from_fn(count, dim, |i, j| {
            let unit = if !cube.is_free(j) {
                0.0
            } else if let Some(&row) = known.get(i) {
                cube.to_unit(j, centers[(row, j)])
            } else {
                rng.random_range(-OVERHANG..1.0 + OVERHANG)
            };
            unit.clamp(0.0, 1.0)
        });
        let values = self.eval_path(
            path,
            views::from_fn(count, dim, |i, j| cube.to_box(j, candidates[(i, j)])).as_ref(),
        )?;
        let shortlist = lowest(&values, SHORTLISTED * starts);

        // The lowest values set the scale: a path may be far higher elsewhere.
        let depth = values[shortlist[shortlist.len() - 1]] - values[shortlist[0]];
        let search = Lbfgs::new(&vec![(0.0, 1.0); dim])?
            .with_first_step(FIRST_STEP)
            .with_longest_step(1.0)
            .with_tolerance(TOLERANCE * depth);
        let objective = |unit: &[f64], gradient: &mut [f64]| {
            let value = self.value_and_gradient(path, &cube.point(unit), gradient)?;
            for (slope, (low, high)) in gradient.iter_mut().zip(bounds) {
                *slope *= high - low;
            }
            Ok::<f64, Error>(value)
        };

        let free = (0..dim).filter(|&axis| cube.is_free(axis)).count();
        let mut best = Minimum { point: Vec::new(), value: f64::INFINITY };
        for (done, start) in (1..).zip(valleys(&candidates, free, &shortlist, starts)) {
            let descent = search.minimize(&views::copy_row(candidates.as_ref(), start), objective)?;
            if descent.value < best.value {
                best = Minimum { point: cube.point(&descent.point), value: descent.value };
            }
            if task.step(done, Some(("lowest value", best.value))).is_break() {
                break;
            }
        }
        Ok(best)
    }
}

/// The map between a box and the unit cube.
struct Cube<'a> {
    bounds: &'a [(f64, f64)],
}

impl Cube<'_> {
    fn is_free(&self, axis: usize) -> bool {
        let (low, high) = self.bounds[axis];
        low < high
    }

    /// The data points to screen: all, or of very many the first that lie in the box. A local path's come from coarse
    /// to fine.
    fn telling_rows(&self, x: MatRef<'_, f64>) -> Vec<usize> {
        let is_inside = |row: usize, axis: usize| {
            !self.is_free(axis) || (0.0..=1.0).contains(&self.to_unit(axis, x[(row, axis)]))
        };
        let tells = |&row: &usize| x.nrows() <= MOST_KNOWN || (0..x.ncols()).all(|axis| is_inside(row, axis));
        (0..x.nrows()).filter(tells).take(MOST_KNOWN).collect()
    }

    fn to_unit(&self, axis: usize, coordinate: f64) -> f64 {
        let (low, high) = self.bounds[axis];
        (coordinate - low) / (high - low)
    }

    fn to_box(&self, axis: usize, unit: f64) -> f64 {
        let (low, high) = self.bounds[axis];
        (low + unit * (high - low)).min(high)
    }

    fn point(&self, unit: &[f64]) -> Vec<f64> {
        unit.iter().enumerate().map(|(axis, &unit)| self.to_box(axis, unit)).collect()
    }
}

/// The places of the lowest values, ascending.
fn lowest(values: &[f64], count: usize) -> Vec<usize> {
    let ascending = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
    let mut low = Vec::new();
    // Cutting the list back now and then keeps each step short, and the memory near that of the result.
    for part in parallel::ranges(values.len(), count.max(SCREENED)) {
        monitor::checkpoint();
        low.extend(part.map(|place| (values[place], place)));
        if low.len() > count {
            low.select_nth_unstable_by(count, ascending);
            low.truncate(count);
        }
    }
    low.sort_unstable_by(ascending);
    low.iter().map(|&(_, place)| place).collect()
}

/// `count` rows of the unit cube from a list that ascends in value: first those with no lower one nearby, then others.
/// They differ in `free` coordinates.
fn valleys(points: &Mat<f64>, free: usize, ascending: &[usize], count: usize) -> impl Iterator<Item = usize> {
    let reach = 0.5 * (NEIGHBOURS / points.nrows() as f64).powf((free.max(1) as f64).recip());
    let near = |a: usize, b: usize| points.col_iter().all(|axis| (axis[a] - axis[b]).abs() < reach);
    let (bottoms, slopes): (Vec<usize>, Vec<usize>) = (0..ascending.len())
        .inspect(|_| monitor::checkpoint())
        .partition(|&place| !ascending[..place].iter().any(|&lower| near(lower, ascending[place])));
    bottoms.into_iter().chain(slopes).take(count).map(|place| ascending[place])
}
