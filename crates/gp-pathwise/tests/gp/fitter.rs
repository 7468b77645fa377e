//! The fitter with no options, on data as people hold it.

use std::f64::consts::TAU;

use gp_pathwise::faer::{Mat, mat};
use gp_pathwise::kernels::{
    AnyKernel, Categorical, Linear, Matern, OnCoordinates, Periodic, SquaredExponential,
};
use gp_pathwise::*;
use proptest::prelude::{prop, prop_assert, proptest};

use crate::{Outcome, distance, line, noisy, random, rng, unit_rbf};

fn value<K>(fit: &Fit<K>, name: &str) -> f64 {
    fit.parameter(name).unwrap().value
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn predictions_do_not_depend_on_units_or_offsets(
        seed: u64, count in 3..60usize, decades in prop::array::uniform4(-9.0..9.0f64), shift in -1e4..1e4f64,
    ) {
        let x = random(count, 3, seed);
        let y = noisy(&x, 0.05, |x| (4.0 * x[0]).sin() + x[1] * x[2]);
        let queries = random(10, 3, !seed);
        let fitter = Gp::new(Matern::new(2.5, [1.0; 3])? + Linear::new([1.0; 3])?).fitter();
        let plain = fitter.fit(x.as_ref(), &y, &mut rng())?.posterior;

        let units = decades.map(|decade| 10f64.powf(decade));
        let moved = |x: &Mat<f64>| Mat::from_fn(x.nrows(), 3, |i, j| units[j] * (x[(i, j)] + shift * j as f64));
        let raw: Vec<f64> = y.iter().map(|value| units[3] * (value - shift)).collect();
        let other = fitter.fit(moved(&x).as_ref(), &raw, &mut rng())?.posterior;

        let means = plain.mean(queries.as_ref())?;
        let variances = plain.variance(queries.as_ref())?;
        let other_means = other.mean(moved(&queries).as_ref())?;
        let other_variances = other.variance(moved(&queries).as_ref())?;
        for i in 0..10 {
            prop_assert!((other_means[i] / units[3] + shift - means[i]).abs() < 1e-3 * variances[i].sqrt());
            prop_assert!((other_variances[i] / units[3].powi(2) / variances[i] - 1.0).abs() < 1e-3);
        }
    }
}

/// scikit-learn 1.9.1 reached these from 20 restarts on standardised data, with a white kernel for the noise.
#[test]
fn without_priors_it_reaches_the_best_known_likelihood_in_any_units() -> Outcome {
    let x = line(30, 10.0);
    let y: Vec<f64> = (0..30).map(|i| x[(i, 0)].sin() + 0.1 * ((i * i) as f64).sin()).collect();
    let kernels = [
        (AnyKernel::new(SquaredExponential::new(1.0)?), 14.307),
        (AnyKernel::new(Matern::new(2.5, 1.0)?), 9.53),
    ];

    for (kernel, best) in kernels {
        let fitter = Gp::new(kernel).fitter().without_priors();
        let plain = fitter.fit(x.as_ref(), &y, &mut rng())?.posterior.log_marginal_likelihood();
        assert!(plain >= best, "{plain}");

        for length in [1.0, 1e-6, 1e6] {
            for height in [1.0, 1e-6, 1e6] {
                let y: Vec<f64> = y.iter().map(|value| height * value).collect();
                let fit = fitter.fit((&x * length).as_ref(), &y, &mut rng())?;
                let found = fit.posterior.log_marginal_likelihood() + 30.0 * f64::ln(height);
                assert!(fit.converged && (found - plain).abs() < 1e-4, "{found} at {length:e}, {height:e}");
            }
        }
    }
    Ok(())
}

#[test]
fn it_recovers_the_process_that_made_the_data() -> Outcome {
    let truth = Gp::new(Matern::new(2.5, [0.1, 0.4])?.with_variance(9.0)?).with_mean(50.0)?;
    let x = random(600, 2, 1);
    let latent = truth.condition(x.subrows(0, 0), &[], 0.0)?.sample_at(x.as_ref(), 1, &mut rng())?;
    let y = noisy(&latent, 0.2, |value| value[0]);

    let fit = Gp::new(Matern::new(2.5, [1e3, 1e-3])?).fitter().fit(x.as_ref(), &y, &mut rng())?;
    for (name, right, factor) in [
        ("lengthscale[0]", 0.1, 1.3),
        ("lengthscale[1]", 0.4, 1.3),
        ("noise", 0.04, 1.2),
        ("variance", 9.0, 2.0),
    ] {
        assert!((value(&fit, name) / right).ln().abs() < f64::ln(factor), "{:?}", fit.parameter(name));
    }
    assert!(fit.stop == Stop::Converged && fit.subset.is_none() && (value(&fit, "mean") - 50.0).abs() < 3.0);
    assert_eq!(fit.posterior.prior().constant_mean(), Some(value(&fit, "mean")));
    Ok(())
}

#[test]
fn one_two_or_equal_observations_leave_room_to_explore() -> Outcome {
    let far = mat![[40.0]];
    for y in [&[7.0][..], &[7.0; 2], &[0.0; 5]] {
        let x = Mat::from_fn(y.len(), 1, |i, _| i as f64);
        let fit = unit_rbf().fitter().fit(x.as_ref(), y, &mut rng())?;
        assert_eq!(fit.stop, Stop::NoVariation);
        assert_eq!(
            (fit.posterior.mean(far.as_ref())?[0], fit.posterior.variance(far.as_ref())?[0]),
            (y[0], 1.0)
        );
    }

    let two = unit_rbf().fitter().fit(mat![[0.0], [1.0]].as_ref(), &[1000.0, 1020.0], &mut rng())?.posterior;
    assert!((5.0..40.0).contains(&two.variance(far.as_ref())?[0].sqrt()));
    assert!(distance(&two.mean(two.points())?, &[1000.0, 1020.0]) < 1.0);
    Ok(())
}

#[test]
fn copies_and_a_constant_column_change_nothing() -> Outcome {
    let x = random(25, 1, 1);
    let y = noisy(&x, 0.1, |x| (6.0 * x[0]).sin());
    let plain = Gp::new(Matern::new(2.5, [1.0])?).fitter().fit(x.as_ref(), &y, &mut rng())?;

    let padded = Mat::from_fn(50, 2, |i, j| [x[(i % 25, 0)], 3e9][j]);
    let other =
        Gp::new(Matern::new(2.5, [1.0; 2])?).fitter().fit(padded.as_ref(), &y.repeat(2), &mut rng())?;
    for name in ["noise", "variance"] {
        assert!((value(&other, name) / value(&plain, name) - 1.0).abs() < 0.02);
    }
    assert_eq!(value(&other, "lengthscale[1]"), 1.0);
    Ok(())
}

#[test]
fn a_period_is_found_from_a_wrong_guess() -> Outcome {
    let x = random(150, 1, 1) * 3e6 + Mat::full(150, 1, 1.8e9);
    let y = noisy(&x, 0.2, |x| (TAU * x[0] / 86_400.0).sin().exp());
    let fit =
        Gp::new(Periodic::new(1.0, 1.0)?.with_fitted_period()).fitter().fit(x.as_ref(), &y, &mut rng())?;
    assert!((value(&fit, "period") / 86_400.0 - 1.0).abs() < 1e-3, "{:?}", fit.parameters);
    assert!((fit.posterior.prior().kernel().period() / value(&fit, "period") - 1.0).abs() < 1e-12);
    Ok(())
}

#[test]
fn many_observations_are_fitted_on_a_subset_and_it_says_so() -> Outcome {
    let x = line(3000, 1.0);
    let y = noisy(&x, 0.1, |x| (40.0 * x[0]).sin());
    let fit =
        Gp::new(Matern::new(2.5, 1.0)?).fitter().with_subset_size(300).fit(x.as_ref(), &y, &mut rng())?;

    let subset = fit.subset.as_ref().unwrap();
    assert_eq!((subset.fitted.len(), subset.conditioned.len()), (300, 3000));
    assert_eq!(fit.posterior.values(), Vec::from_iter(subset.conditioned.iter().map(|&row| y[row])));
    assert!((value(&fit, "noise") / 0.01 - 1.0).abs() < 0.25);
    assert!(distance(&fit.posterior.mean(x.as_ref())?, &noisy(&x, 0.0, |x| (40.0 * x[0]).sin())) < 0.15);
    Ok(())
}

#[test]
fn outputs_in_unlike_units_get_their_correlation_noise_and_means() -> Outcome {
    let x = Mat::from_fn(120, 2, |i, j| [i as f64 / 120.0, (i % 2) as f64][j]);
    let signal = noisy(&x, 0.05, |x| (20.0 * x[0]).sin());
    let y: Vec<f64> = (0..120).map(|i| [1e-3 * signal[i], 5e6 - 1e4 * signal[i]][i % 2]).collect();
    let kernel =
        OnCoordinates::new(Matern::new(2.5, 1.0)?, &[0])? * OnCoordinates::new(Categorical::new(2)?, &[1])?;
    let fitter = Gp::new(kernel).fitter();

    let fit = fitter.clone().with_output_coordinate(1).fit(x.as_ref(), &y, &mut rng())?;
    assert!(value(&fit, "1.partial_correlation[1,0]") < -0.98, "{:?}", fit.parameters);
    for (name, right) in [("noise[0]", 2.5e-9), ("noise[1]", 2.5e5)] {
        assert!((value(&fit, name) / right).ln().abs() < 0.5, "{:?}", fit.parameter(name));
    }
    assert!((value(&fit, "mean[1]") - 5e6).abs() < 1e4);

    let refused = fitter.with_output_coordinate(0).fit(x.as_ref(), &y, &mut rng());
    assert_eq!(refused.err(), Some(Error::NoOutputs { coordinate: 0 }));
    Ok(())
}
