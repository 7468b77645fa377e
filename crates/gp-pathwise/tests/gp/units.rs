//! Results follow a change of units in any argument.

use gp_pathwise::faer::Mat;
use gp_pathwise::kernels::Matern;
use gp_pathwise::{Error, Gp};
use proptest::prelude::*;

use crate::{distance, noisy, random, rng};

fn unit() -> impl Strategy<Value = f64> {
    (-12.0..12.0).prop_map(|decades| 10f64.powf(decades))
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn a_fit_to_crowded_points_follows_the_units(seed: u64, of_inputs in [unit(), unit()], of_values in unit(), offset in -100.0..100.0f64) {
        let uniform = random(120, 2, seed);
        let x = Mat::from_fn(120, 2, |i, j| uniform[(i, j)] * if i < 15 { 1.0 } else { 1e-3 });
        let y = noisy(&x, 0.02, |row| (4.0 * row[0]).sin() + row[1]);

        let predicted = |of_inputs: [f64; 2], of_values: f64, offset: f64| {
            let moved = |x: &Mat<f64>| Mat::from_fn(x.nrows(), 2, |i, j| of_inputs[j] * (x[(i, j)] + offset));
            let y: Vec<f64> = y.iter().map(|value| of_values * (value + offset)).collect();
            let fit = Gp::new(Matern::new(2.5, [1.0; 2])?).fitter().fit(moved(&x).as_ref(), &y, &mut rng())?;
            let mean = fit.posterior.mean(moved(&random(20, 2, 1)).as_ref())?;
            Ok::<Vec<f64>, Error>(mean.iter().map(|mean| mean / of_values - offset).collect())
        };
        prop_assert!(distance(&predicted(of_inputs, of_values, offset)?, &predicted([1.0; 2], 1.0, 0.0)?) < 1e-3);
    }

    #[test]
    fn a_sparse_posterior_follows_the_units(seed: u64, of_inputs in unit(), of_values in unit()) {
        let x = random(300, 2, seed);
        let predicted = |of_inputs: f64, of_values: f64| {
            let gp = Gp::new(Matern::new(2.5, 0.5 * of_inputs)?.with_variance(of_values.powi(2))?);
            let y = noisy(&x, 0.1 * of_values, |row| of_values * (4.0 * row[0]).sin());
            let x = &x * of_inputs;
            let mean = gp.condition_sparse(x.as_ref(), &y, (0.1 * of_values).powi(2), 20)?.mean(x.as_ref())?;
            Ok::<Vec<f64>, Error>(mean.iter().map(|mean| mean / of_values).collect())
        };
        prop_assert!(distance(&predicted(of_inputs, of_values)?, &predicted(1.0, 1.0)?) < 1e-8);
    }

    #[test]
    fn the_gradient_of_a_mean_function_follows_the_units(of_input in unit(), place in prop_oneof![-3.0..3.0f64, 1e3..1e6f64]) {
        let gp = Gp::new(Matern::new(2.5, 1.0)?).with_mean_fn(move |x| 5.0 + (x[0] / of_input).sin());
        let mut slope = [0.0];
        gp.condition(Mat::zeros(0, 1).as_ref(), &[], 0.0)?.mean_and_gradient(&[of_input * place], &mut slope)?;
        prop_assert!((slope[0] * of_input - f64::cos(place)).abs() < 1e-4);
    }
}
