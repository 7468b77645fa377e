//! Trials that fill the space, for as long as there is too little to model.
//!
//! They make a Latin hypercube that grows a point at a time, so trials that were never asked for have their place in it.

use faer::Mat;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::domain::Domain;

/// Of so many points, the one furthest from the earlier trials is taken.
const CANDIDATES: usize = 8;

/// The next point after those in the rows of `x`, in a design of `size` points or of a power of two times that.
pub(super) fn filling(domain: &Domain<'_>, x: &Mat<f64>, size: usize, rng: &mut dyn Rng) -> Vec<f64> {
    let space = domain.space;
    let strata = size * (x.nrows() + 1).div_ceil(size).next_power_of_two();

    // An axis with few values has a stratum for each.
    let is_coarse = |j: usize| space.axes[j].levels() <= strata as f64;
    let emptiest = |j: usize| {
        let axis = space.axes[j];
        let mut counts = vec![0; if is_coarse(j) { axis.levels() as usize } else { strata }];
        for &unit in x.col_as_slice(j) {
            let place = if is_coarse(j) { axis.code(unit) - axis.low } else { unit * strata as f64 };
            counts[(place as usize).min(strata - 1)] += 1;
        }
        let least = counts.iter().min();
        Vec::from_iter((0..counts.len()).filter(|&stratum| Some(&counts[stratum]) == least))
    };
    let open = Vec::from_iter((0..x.ncols()).map(emptiest));

    let mut code = |j: usize| {
        let axis = space.axes[j];
        let stratum = *open[j].choose(rng).expect("some stratum is the emptiest") as f64;
        if is_coarse(j) {
            axis.low + stratum
        } else {
            axis.code((stratum + rng.random::<f64>()) / strata as f64)
        }
    };
    let candidate = |_| {
        let point = domain.project(&Vec::from_iter((0..x.ncols()).map(&mut code)));
        let gap = space.squared_distances(x, &space.unit(&point)).into_iter().fold(f64::INFINITY, f64::min);
        (gap, point)
    };
    let (_, furthest) =
        (0..CANDIDATES).map(candidate).max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are some");
    domain.next_allowed(furthest)
}
