//! A fit that is not told of the noise.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rkhs_sampling::faer::Mat;
use rkhs_sampling::geometry::UniformMeasure;
use rkhs_sampling::kernels::SquaredExponential;
use rkhs_sampling::rand::rngs::StdRng;
use rkhs_sampling::rand::{RngExt, SeedableRng};
use rkhs_sampling::{Error, Fit, Subspace};

/// Translates on a grid of 6 × 6 in a square of this side.
fn on_grid(side: f64, variance: f64) -> Result<Subspace, Error> {
    let centers = Mat::from_fn(36, 2, |i, j| side * [i % 6, i / 6][j] as f64 / 5.0);
    let kernel = SquaredExponential::new(0.3 * side)?.with_variance(variance)?;
    Subspace::from_translates(kernel, centers.as_ref(), UniformMeasure::new(&[(0.0, side); 2])?)
}

fn uniform(count: usize, seed: u64) -> Mat<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    Mat::from_fn(count, 2, |_, _| rng.random())
}

fn readings(x: &Mat<f64>, deviation: f64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(99);
    x.row_iter()
        .map(|x| (3.0 * x[0]).sin() + x[1] + deviation * 3f64.sqrt() * rng.random_range(-1.0..1.0))
        .collect()
}

/// The root mean square over the square.
fn error(fit: &Fit) -> Result<f64, Error> {
    let x = uniform(1000, 1);
    let squares = fit
        .eval(x.as_ref())?
        .into_iter()
        .zip(readings(&x, 0.0))
        .map(|(found, true_value)| (found - true_value).powi(2));
    Ok((squares.sum::<f64>() / 1000.0).sqrt())
}

#[test]
fn noise_is_estimated_unless_it_is_given() -> Result<(), Error> {
    let space = on_grid(1.0, 1.0)?;
    let told_exact = space.clone().with_noise(0.0)?;
    let mut errors = Vec::new();
    for seed in 2..13 {
        let x = uniform(100, seed);
        let y = readings(&x, 0.01);
        errors.push(error(&space.fit(x.as_ref(), &y)?)?);
        assert!(error(&told_exact.fit(x.as_ref(), &y)?)? > 0.2);

        let exact = readings(&x, 0.0);
        assert_eq!(
            space.fit(x.as_ref(), &exact)?.coefficients(),
            told_exact.fit(x.as_ref(), &exact)?.coefficients()
        );
    }
    errors.sort_by(f64::total_cmp);
    assert!(errors[5] < 0.016 && errors[10] < 0.1, "{errors:?}");
    Ok(())
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_estimate_follows_the_units(seed: u64, decades in [-20.0..20.0f64, -20.0..20.0, -20.0..20.0]) {
        let [side, variance, of_values] = decades.map(|decades| 10f64.powf(decades));
        let x = uniform(100, seed);
        let y = readings(&x, 0.01);
        let expected = on_grid(1.0, 1.0)?.fit(x.as_ref(), &y)?;

        let moved = &x * side;
        let found = on_grid(side, variance)?.fit(moved.as_ref(), &Vec::from_iter(y.iter().map(|y| y * of_values)))?;
        prop_assert!((found.noise() / variance / expected.noise() - 1.0).abs() < 1e-12);
        for (found, expected) in found.eval(moved.as_ref())?.iter().zip(expected.eval(x.as_ref())?) {
            prop_assert!((found / of_values - expected).abs() < 1e-6);
        }
    }

    #[test]
    fn near_copies_do_not_spoil_a_fit_elsewhere(seed: u64, sites in 1..5usize, decades in 3.0..12.0f64) {
        let spread = uniform(100, seed);
        let shrink = uniform(200, !seed) * 10f64.powf(-decades);
        let crowded = Mat::from_fn(300, 2, |i, j| match i.checked_sub(100) {
            None => spread[(i, j)],
            Some(copy) => spread[(copy % sites, j)] * (1.0 - shrink[(copy, j)]),
        });

        let space = on_grid(1.0, 1.0)?;
        let error_from = |x: &Mat<f64>| error(&space.fit(x.as_ref(), &readings(x, 0.01))?);
        prop_assert!(error_from(&crowded)? < 1.5 * error_from(&spread)?);
    }
}
