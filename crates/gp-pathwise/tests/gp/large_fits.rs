//! A fit uses every row, however many there are.

use gp_pathwise::faer::Mat;
use gp_pathwise::kernels::{AnyKernel, Categorical, FeatureMap, Kernel, Matern, OnCoordinates};
use gp_pathwise::{Features, Fit, Gp};

use crate::local::{field, root_mean_square};
use crate::{Outcome, distance, line, noisy, random, rng};

/// Matérn 3/2 at whole times, as white noise through two equal filters. A sum of features would lack its roughest part.
fn series(count: usize, lengthscale: f64) -> Vec<f64> {
    const STEPS: usize = 10;
    let rate = 3f64.sqrt() / lengthscale / STEPS as f64;
    let kicks = random(count * STEPS, 1, 5);
    let mut slope = 0.0;
    let mut value = 0.0;
    let step = |kick: &f64| {
        slope = (-rate).exp() * slope + (48.0 * rate.powi(3)).sqrt() * (kick - 0.5);
        value = (-rate).exp() * value + slope;
        value
    };
    Vec::from_iter(kicks.col(0).iter().map(step)).into_iter().step_by(STEPS).collect()
}

fn is_near<K>(fit: &Fit<K>, name: &str, right: f64, factor: f64) -> bool {
    (fit.parameter(name).unwrap().value / right).ln().abs() < factor.ln()
}

fn error<K: Kernel>(fit: &Fit<K>, truth: &Matern, q: &Mat<f64>) -> f64 {
    let right = field(truth, q, &vec![0.0; q.nrows()]).unwrap();
    root_mean_square(
        fit.posterior.mean(q.as_ref()).unwrap().iter().zip(right).map(|(mean, right)| mean - right),
    )
}

#[test]
fn every_path_meets_every_exact_value() -> Outcome {
    let x = random(10_000, 2, 1);
    let y = field(Matern::new(0.5, 0.2)?, &x, &[0.0; 10_000])?;
    let fit =
        Gp::new(Matern::new(0.5, 1.0)?).fitter().with_known_noise(0.0).fit(x.as_ref(), &y, &mut rng())?;
    let values = fit.posterior.sample_paths(3, Features::stratified(256), &mut rng())?.eval(x.as_ref())?;
    assert!((0..3).all(|path| distance(values.col_as_slice(path), &y) < 1e-9));
    Ok(())
}

#[test]
fn stations_beside_a_town_all_count() -> Outcome {
    let unit = random(40_100, 2, 1);
    let x = Mat::from_fn(40_100, 2, |i, j| if i < 100 { unit[(i, j)] } else { 0.4 + 0.02 * unit[(i, j)] });
    let truth = Matern::new(1.5, 0.2)?;
    let y = field(&truth, &x, &vec![0.01; 40_100])?;

    let gp = Gp::new(Matern::new(1.5, 1.0)?);
    let [all, part] = [40_100, 600].map(|count| gp.fit(x.subrows(0, count), &y[..count], &mut rng()));
    let q = random(500, 2, 2);
    assert!(error(&all?, &truth, &q) < 1.02 * error(&part?, &truth, &q));
    Ok(())
}

#[test]
fn a_series_is_followed_to_its_end() -> Outcome {
    let x = line(100_000, 1e5);
    let y = Vec::from_iter(
        series(100_000, 20.0).into_iter().zip(noisy(&x, 0.05, |_| 0.0)).map(|(f, error)| f + error),
    );
    let fit = Gp::new(Matern::new(1.5, 1.0)?).fit(x.as_ref(), &y, &mut rng())?;
    assert!(
        fit.converged
            && fit.subset.is_none()
            && is_near(&fit, "noise", 0.0025, 1.05)
            && is_near(&fit, "lengthscale", 20.0, 1.1),
        "{:?} {:?}",
        fit.stop,
        fit.parameters
    );

    let end = x.get(99_970.., ..);
    assert!(distance(&fit.posterior.mean(end)?, &y[99_970..]) < 0.15);
    let noise = fit.parameter("noise").unwrap().value;
    assert_eq!(fit.posterior.predictive_variance(end)?, fit.posterior.noisy_variance(end, noise)?);
    Ok(())
}

#[test]
fn rare_precise_rows_are_scored_and_met() -> Outcome {
    let x = random(30_030, 2, 1);
    let noise = Vec::from_iter((0..30_030).map(|i| if i % 1001 == 0 { 1e-6 } else { 1.0 }));
    let y = field(Matern::new(1.5, 0.1)?, &x, &noise)?;
    let fitter = Gp::new(Matern::new(1.5, 1.0)?).fitter().with_known_noise(&noise).with_subset_size(8000);
    let fit = fitter.fit(x.as_ref(), &y, &mut rng())?;

    let subset = fit.subset.as_ref().unwrap();
    assert!(subset.fitted.len() <= 8000 && subset.conditioned.len() == 30_030);
    for row in (0..30_030).step_by(1001) {
        assert!(
            subset.fitted.contains(&row) && (fit.posterior.mean(x.subrows(row, 1))?[0] - y[row]).abs() < 1e-3
        );
    }
    Ok(())
}

#[test]
fn a_fit_turns_the_axes() -> Outcome {
    for (count, angle) in [(400, 0.785), (400, -0.3), (6000, 1.2)] {
        let x = random(count, 2, 1);
        let truth = Matern::new(1.5, [0.5, 0.05])?.with_angles(&[angle])?;
        let y = field(&truth, &x, &vec![0.01; count])?;
        let fit = |kernel| Gp::new(kernel).fit(x.as_ref(), &y, &mut rng());
        let (turned, aligned) =
            (fit(Matern::new(1.5, [1.0; 2])?.rotated()?)?, fit(Matern::new(1.5, [1.0; 2])?)?);

        let kernel = turned.posterior.prior().kernel();
        let longer = usize::from(kernel.lengthscales()[1] > kernel.lengthscales()[0]);
        let axis = kernel.principal_axes().unwrap().col(longer);
        assert!((axis[0] * angle.sin() - axis[1] * angle.cos()).abs() < 0.03, "{:?}", turned.parameters);
        let q = random(500, 2, 2);
        assert!(error(&turned, &truth, &q) < 0.8 * error(&aligned, &truth, &q));
    }
    Ok(())
}

#[test]
fn categorical_inputs_add_no_features() -> Outcome {
    let level = |input: usize| OnCoordinates::new(Categorical::new(5).unwrap(), &[input]).unwrap();
    let levels = (2..7).fold(AnyKernel::new(level(1)), |kernel, input| AnyKernel::new(kernel * level(input)));
    let unit = random(60, 7, 1);
    let x = Mat::from_fn(60, 7, |i, j| if j == 0 { unit[(i, j)] } else { (5.0 * unit[(i, j)]).floor() });

    let mixed = AnyKernel::new(OnCoordinates::new(Matern::new(2.5, 0.3)?, &[0])? * levels.clone());
    for kernel in [mixed, levels] {
        let posterior = Gp::new(kernel).condition(x.as_ref(), unit.col_as_slice(1), 0.01)?;
        let paths = posterior.sample_paths(1, Features::stratified(1024), &mut rng())?;
        assert_eq!(paths.basis(0)?.count(), 1024);

        let mut slope = [0.0; 7];
        let at = |first: f64, slope: &mut [f64]| {
            paths.value_and_gradient(0, &[first, 1.0, 2.0, 0.0, 4.0, 3.0, 3.0], slope)
        };
        let difference = (at(0.3 + 1e-7, &mut slope)? - at(0.3 - 1e-7, &mut slope)?) / 2e-7;
        assert!((slope[0] - difference).abs() < 1e-4 && slope[1..] == [0.0; 6]);
    }
    Ok(())
}

#[test]
fn dense_exact_values_do_not_shrink_the_variance() -> Outcome {
    for (count, nu) in [(1000, 2.5), (20_000, 2.5), (5000, 3.5)] {
        let x = random(count, 1, 1);
        let y = Vec::from_iter(x.col(0).iter().map(|x| (9.0 * x).sin()));
        let fit =
            Gp::new(Matern::new(nu, 1.0)?).fitter().with_known_noise(0.0).fit(x.as_ref(), &y, &mut rng())?;

        // The values' variance is 0.47.
        let beyond = Mat::full(1, 1, 1.05);
        let error = fit.posterior.mean(beyond.as_ref())?[0] - 9.45f64.sin();
        assert!(is_near(&fit, "variance", 0.47, 10.0), "{:?}", fit.parameters);
        assert!(error.powi(2) < 4.0 * fit.posterior.variance(beyond.as_ref())?[0]);
    }
    Ok(())
}
