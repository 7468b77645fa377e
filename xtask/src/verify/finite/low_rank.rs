//! `LowRankDpp` and `LowRankKDpp`, against the matrix that they never form.

use dpp_finite::LowRankDpp;
use faer::{Mat, c64};

use super::{Kind, correlation, test_window};
use crate::verify::Suite;
use crate::verify::enumeration::Law;

/// With a zero, and an item that is nearly always drawn.
const DIAGONAL: [f64; 9] = [0.3, 0.0, 0.05, 1.5, 0.2, 0.0, 20.0, 0.6, 0.1];

fn whole(z: &Mat<f64>, x: &Mat<f64>, diagonal: &[f64]) -> Mat<c64> {
    let low_rank = z * x * z.transpose();
    Mat::from_fn(z.nrows(), z.nrows(), |i, j| (low_rank[(i, j)] + diagonal[i] * f64::from(i == j)).into())
}

/// A symmetric part on all but the last two columns, and a skew part on all.
fn skewed_core(order: usize) -> Mat<f64> {
    Mat::from_fn(order, order, |i, j| f64::from(i == j && i + 2 < order) + 1.5 * (j as f64 - i as f64).sin())
}

pub(super) fn register(suite: &mut Suite) {
    let features = |rank: usize| f64::matrix(&f64::random(9, rank, 12));
    suite.add("finite/low-rank/symmetric", 100_000, move |trial| {
        let dpp = LowRankDpp::from_features(features(3).as_ref(), &DIAGONAL)?;
        let l = whole(&features(3), &Mat::identity(3, 3), &DIAGONAL);
        Law::of_likelihood(&l, None).test(&trial.sample(&dpp)?)
    });
    for (label, size) in [("within-the-rank", 2), ("past-the-rank", 6)] {
        suite.add(format!("finite/low-rank/k-dpp/{label}"), 100_000, move |trial| {
            let kdpp = LowRankDpp::from_features(features(3).as_ref(), &DIAGONAL)?.with_size(size)?;
            let l = whole(&features(3), &Mat::identity(3, 3), &DIAGONAL);
            Law::of_likelihood(&l, Some(size)).test(&trial.sample(&kdpp)?)
        });
    }
    suite.add("finite/low-rank/skew", 100_000, move |trial| {
        let dpp = LowRankDpp::from_factors(features(5).as_ref(), skewed_core(5).as_ref(), &DIAGONAL)?;
        let l = whole(&features(5), &skewed_core(5), &DIAGONAL);
        Law::of_likelihood(&l, None).test(&trial.sample(&dpp)?)
    });

    // The window's items are the heavy ones, and lie in different blocks of the sampler.
    suite.add("finite/low-rank/skew/window-of-150", 50_000, |trial| {
        let is_seen = |item: usize| item % 22 == 3;
        let place = Mat::from_fn(150, 1, |i, _| if is_seen(i) { 0.5 } else { 0.0 });
        let plain = f64::random(150, 8, 13);
        let z = Mat::from_fn(150, 8, |i, j| plain[(i, j)].re * if is_seen(i) { 1.5 } else { 0.3 });
        let dpp = LowRankDpp::from_factors(z.as_ref(), skewed_core(8).as_ref(), &[0.03; 150])?;
        let k = correlation(&whole(&z, &skewed_core(8), &[0.03; 150]));
        test_window(&place, &k, trial.sample(&dpp)?)
    });
}
