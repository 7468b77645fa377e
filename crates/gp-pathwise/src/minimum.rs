use std::ops::ControlFlow;

use dpp_kernels::Kernel;
use dpp_linalg::internal::Lbfgs;
use dpp_linalg::{check, routines};
use faer::Mat;
use rand::{Rng, RngExt};

use crate::{Error, Paths};

/// Random points screened for each start.
const SCREENED: usize = 256;
/// The lowest of them that are searched, for each start, for the bottoms of distinct valleys.
const SHORTLISTED: usize = 32;
/// Points are drawn this far beyond the unit cube and moved onto it, since minima often lie on its faces.
const OVERHANG: f64 = 0.05;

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
    pub fn minimize<R: Rng + ?Sized>(
        &self,
        path: usize,
        bounds: &[(f64, f64)],
        rng: &mut R,
    ) -> Result<Minimum, Error> {
        self.minimize_with(path, bounds, 8, rng, |_| ControlFlow::Continue(()))
    }

    /// As [`minimize`](Self::minimize), from `starts` points. `callback` sees the best so far after each descent,
    /// and may stop the search.
    pub fn minimize_with<R: Rng + ?Sized>(
        &self,
        path: usize,
        bounds: &[(f64, f64)],
        starts: usize,
        rng: &mut R,
        mut callback: impl FnMut(&Minimum) -> ControlFlow<()>,
    ) -> Result<Minimum, Error> {
        let (known, dim) = self.centers.shape();
        check::bounds(bounds)?;
        check::matches("the dimension of the box", dim, bounds.len())?;
        let count =
            check::nonzero("the number of starts", starts)?.saturating_mul(SCREENED).saturating_add(known);
        check::fits::<f64>("the starting points", count, dim)?;

        // The descent works in the unit cube, so that all coordinates have one scale.
        let sides: Vec<f64> = bounds.iter().map(|(low, high)| high - low).collect();
        let place = |j: usize, unit: f64| (bounds[j].0 + unit * sides[j]).min(bounds[j].1);
        let unit = |i, j: usize| {
            if i < known {
                ((self.centers[(i, j)] - bounds[j].0) / sides[j]).clamp(0.0, 1.0)
            } else {
                rng.random_range(-OVERHANG..1.0 + OVERHANG).clamp(0.0, 1.0)
            }
        };
        let candidates = Mat::from_fn(count, dim, unit);
        let values =
            self.eval_path(path, Mat::from_fn(count, dim, |i, j| place(j, candidates[(i, j)])).as_ref())?;
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));

        let placed =
            |unit: &[f64]| unit.iter().enumerate().map(|(j, &unit)| place(j, unit)).collect::<Vec<_>>();
        let mut objective = |unit: &[f64], gradient: &mut [f64]| {
            let value = self.value_and_gradient(path, &placed(unit), gradient)?;
            gradient.iter_mut().zip(&sides).for_each(|(slope, side)| *slope *= side);
            Ok::<f64, Error>(value)
        };
        // The lowest values set the scale: a path may be far higher elsewhere.
        let shortlist = &order[..SHORTLISTED * starts];
        let depth = values[shortlist[shortlist.len() - 1]] - values[shortlist[0]];
        let search = Lbfgs {
            bounds: &vec![(0.0, 1.0); dim],
            first_step: 0.02,
            longest_step: 1.0,
            tolerance: 1e-11 * depth,
            max_iterations: 200,
        };
        let mut best = Minimum { point: Vec::new(), value: f64::INFINITY };
        for start in valleys(&candidates, shortlist, starts) {
            let descent =
                search.minimize(routines::row(candidates.as_ref(), start), &mut objective, &mut |_| {
                    ControlFlow::Continue(())
                })?;
            if descent.value < best.value {
                best = Minimum { point: placed(&descent.point), value: descent.value };
            }
            if callback(&best).is_break() {
                break;
            }
        }
        Ok(best)
    }
}

/// `count` rows of the unit cube from a list that ascends in value: first those with no lower one nearby, then others.
fn valleys(points: &Mat<f64>, ascending: &[usize], count: usize) -> impl Iterator<Item = usize> {
    // A cube of this half-width holds about 16 of the points.
    let reach = 0.5 * (16.0 / points.nrows() as f64).powf((points.ncols() as f64).recip());
    let near = |a: usize, b: usize| points.col_iter().all(|axis| (axis[a] - axis[b]).abs() < reach);
    let (bottoms, slopes): (Vec<usize>, Vec<usize>) = (0..ascending.len())
        .partition(|&place| !ascending[..place].iter().any(|&lower| near(lower, ascending[place])));
    bottoms.into_iter().chain(slopes).take(count).map(|place| ascending[place])
}
