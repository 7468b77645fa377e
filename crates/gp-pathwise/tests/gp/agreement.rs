//! One posterior, reached in any order and units, from sorted, crowded and repeated points.

use gp_pathwise::faer::Mat;
use gp_pathwise::kernels::SquaredExponential;
use gp_pathwise::rand::seq::SliceRandom;
use gp_pathwise::*;
use proptest::prelude::*;

use crate::{distance, random, rng};

/// Ascending points of the unit interval, rounded so that some repeat.
fn sorted_points(count: usize, seed: u64) -> Vec<f64> {
    let mut points: Vec<f64> =
        random(count, 1, seed).col(0).iter().map(|x| (1e3 * x).round() / 1e3).collect();
    points.sort_by(f64::total_cmp);
    points
}

fn column(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), 1, |i, _| values[i])
}

fn values_at(points: &[f64]) -> Vec<f64> {
    points.iter().map(|x| (3.0 * x).sin()).collect()
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn one_at_a_time_equals_all_at_once_in_any_order_and_units(
        count in 20..200usize, lengthscale in 0.1..2.0f64, noise in prop_oneof![Just(0.0), Just(1e-13), Just(1e-8)], seed: u64,
    ) {
        let mut points = sorted_points(count, seed);
        let queries = random(20, 1, !seed) * 1.5;
        let gp = Gp::new(SquaredExponential::new(lengthscale)?);
        let whole = gp.condition(column(&points).as_ref(), &values_at(&points), noise)?;
        let mean = whole.mean(queries.as_ref())?;
        let variance = whole.variance(queries.as_ref())?;

        for _ in ["ascending", "shuffled"] {
            // In other units, far from the origin.
            let other = Gp::new(SquaredExponential::new(1024.0 * lengthscale)?.with_variance(1e12)?);
            let mut grown = other.condition(Mat::zeros(0, 1).as_ref(), &[], 0.0)?;
            for (x, y) in points.iter().zip(values_at(&points)) {
                grown.observe(&[1e4 + 1024.0 * x], 1e6 * y, 1e12 * noise)?;
            }

            let moved = &queries * 1024.0 + Mat::full(20, 1, 1e4);
            let found = grown.mean(moved.as_ref())?.into_iter().zip(grown.variance(moved.as_ref())?);
            for (i, (found_mean, found_variance)) in found.enumerate() {
                prop_assert!((found_mean / 1e6 - mean[i]).abs() < 0.05 * variance[i].sqrt() + 1e-7);
                prop_assert!((found_variance / 1e12 - variance[i]).abs() < 1e-2 * variance[i] + 1e-14);
            }
            points.shuffle(&mut rng());
        }
    }

    #[test]
    fn the_exact_iterative_and_sparse_routes_agree_under_small_noise(
        count in 20..300usize, lengthscale in 0.02..1.0f64, decades in 2.0..8.0f64, seed: u64,
    ) {
        let points = sorted_points(count, seed);
        let (x, y) = (column(&points), values_at(&points));
        let gp = Gp::new(SquaredExponential::new(lengthscale)?);
        let noise = 10f64.powf(-decades);
        let exact = gp.condition(x.as_ref(), &y, noise)?;
        let iterated = gp.condition_iteratively(x.as_ref(), &y, noise, Iterative::new())?;
        let sparse = gp.condition_sparse(x.as_ref(), &y, noise, count)?;

        let mean = exact.mean(x.as_ref())?;
        let variance = exact.variance(x.as_ref())?;
        prop_assert!(distance(&iterated.mean(x.as_ref())?, &mean) < 0.01 * noise.sqrt());
        prop_assert!(distance(&iterated.variance(x.as_ref())?, &variance) < 1e-5 * noise);
        prop_assert!(distance(&sparse.mean(x.as_ref())?, &mean) < 0.1 * noise.sqrt());
        prop_assert!(distance(&sparse.variance(x.as_ref())?, &variance) < 0.1 * noise);
    }
}
