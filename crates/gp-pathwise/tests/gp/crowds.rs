//! Points that are spread unevenly: in crowds, in seasons, or with outliers.

use std::f64::consts::TAU;

use gp_pathwise::faer::Mat;
use gp_pathwise::kernels::{Matern, Periodic, SquaredExponential};
use gp_pathwise::rand::RngExt;
use gp_pathwise::rand::seq::index;
use gp_pathwise::{Error, Features, Gp};
use proptest::prelude::*;
use rand_distr::StudentT;

use crate::{Outcome, distance, line, noisy, random, rng};

fn column(points: &[f64]) -> Mat<f64> {
    Mat::from_fn(points.len(), 1, |i, _| points[i])
}

fn fitted_mean(x: &Mat<f64>, y: &[f64], at: &Mat<f64>) -> Result<Vec<f64>, Error> {
    let gp = Gp::new(Matern::new(2.5, vec![1.0; x.ncols()])?);
    gp.fitter().fit(x.as_ref(), y, &mut rng())?.posterior.mean(at.as_ref())
}

#[test]
fn copies_of_a_point_change_nothing() -> Outcome {
    let y = [&[0.02, 0.1, 0.25, 0.3, 0.8][..], &[0.0; 36]].concat();
    assert!(distance(&fitted_mean(&column(&y), &y, &column(&[0.55]))?, &[0.563]) < 1e-3);
    Ok(())
}

#[test]
fn trials_that_crowd_at_the_optimum_keep_the_function() -> Outcome {
    let parabola = |x: f64| (x - 0.3).powi(2);
    let at = line(50, 1.0);
    let truth: Vec<f64> = at.col(0).iter().map(|&x| parabola(x)).collect();

    // The second crowd fills the subset on which the starts are compared.
    for count in [80, 700] {
        let crowd = random(count, 1, 1);
        let x =
            Mat::from_fn(
                8 + count,
                1,
                |i, _| if i < 8 { i as f64 / 7.0 } else { 0.3 + 1e-4 * crowd[(i - 8, 0)] },
            );
        assert!(distance(&fitted_mean(&x, &noisy(&x, 0.003, |row| parabola(row[0])), &at)?, &truth) < 0.01);
    }
    Ok(())
}

#[test]
fn far_outliers_are_not_taken_for_the_region() -> Outcome {
    let uniform = random(88, 1, 2);
    let x = Mat::from_fn(88, 1, |i, _| uniform[(i, 0)] * if i < 8 { 1e4 } else { 1.0 });
    let at = line(50, 1.0);
    let truth: Vec<f64> = at.col(0).iter().map(|x| (12.0 * x).sin()).collect();
    assert!(distance(&fitted_mean(&x, &noisy(&x, 0.02, |row| (12.0 * row[0]).sin()), &at)?, &truth) < 0.1);
    Ok(())
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn near_copies_do_not_spoil_a_fit_elsewhere(seed: u64, dim in 1..3usize, sites in 1..3usize, copies in 20..150usize, decades in 2.0..9.0f64) {
        let function = |row: gp_pathwise::faer::RowRef<'_, f64>| (3.0 * row[0]).sin() + row[dim - 1].powi(2);
        let count = 12 * dim;
        let spread = random(count, dim, seed);
        let shifts = random(copies, dim, !seed) * 10f64.powf(-decades);
        let crowded = Mat::from_fn(count + copies, dim, |i, j| match i.checked_sub(count) {
            None => spread[(i, j)],
            Some(copy) => spread[(copy % sites, j)] + shifts[(copy, j)],
        });

        // The first rows of both have the same noise.
        let at = random(200, dim, 7);
        let truth = noisy(&at, 0.0, function);
        let error = |x: &Mat<f64>| {
            let mean = fitted_mean(x, &noisy(x, 0.01, function), &at)?;
            Ok::<_, Error>((column(&mean) - column(&truth)).norm_l2() / 200f64.sqrt())
        };
        prop_assert!(error(&crowded)? < 1.5 * error(&spread)? + 0.01);
    }
}

#[test]
fn a_period_is_found_across_gaps() -> Outcome {
    let days = random(125, 1, 3);
    let x = Mat::from_fn(125, 1, |i, _| 365.0 * (i / 25) as f64 + 120.0 * days[(i, 0)]);
    let y = noisy(&x, 0.1, |row| (TAU * row[0] / 23.0).sin());

    let fitter = Gp::new(Periodic::new(20.0, 1.0)?.with_fitted_period()).fitter();
    for fitter in [fitter.clone(), fitter.with_bounds("period", 15.0, 30.0)] {
        let fit = fitter.fit(x.as_ref(), &y, &mut rng())?;
        assert!(fit.parameter("period").is_some_and(|period| (period.value - 23.0).abs() < 0.02));
        assert!(fit.posterior.log_marginal_likelihood() > 80.0);
    }
    Ok(())
}

#[test]
fn inducing_points_do_better_than_rows_at_random_among_outliers() -> Outcome {
    let rng = &mut rng();
    let student = StudentT::new(3.0).unwrap();
    let x = Mat::from_fn(4000, 8, |_, _| rng.sample(student));

    for lengthscale in [2.0, 4.0] {
        let gp = Gp::new(SquaredExponential::new(lengthscale)?);
        let functions = gp.sample_paths(&[0.0; 8], 4, Features::random(512), rng)?.eval(x.as_ref())?;
        let mut squares = [0.0; 2];
        for j in 0..4 {
            let y = functions.col_as_slice(j);
            let rows = index::sample(rng, 4000, 60);
            let z = Mat::from_fn(60, 8, |i, j| x[(rows.index(i), j)]);
            let posteriors = [
                gp.condition_sparse(x.as_ref(), y, 0.01, 60)?,
                gp.condition_sparse_at(x.as_ref(), y, 0.01, z.as_ref())?,
            ];
            for (total, posterior) in squares.iter_mut().zip(posteriors) {
                *total += (column(&posterior.mean(x.as_ref())?) - column(y)).squared_norm_l2();
            }
        }
        assert!(squares[0] < squares[1], "{squares:?}");
    }
    Ok(())
}
