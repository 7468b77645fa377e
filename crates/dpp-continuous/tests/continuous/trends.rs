//! Fits with covariates, and the intervals of all fits.

use dpp_continuous::faer::{Mat, MatRef};
use dpp_continuous::*;
use dpp_core::parallel;
use dpp_core::streams::stream;

type Outcome = Result<(), Error>;

fn square() -> Window {
    Window::boxed(&[(0.0, 1.0); 2]).unwrap()
}

fn east(x: MatRef<'_, f64>) -> Mat<f64> {
    x.subcols(0, 1).to_owned()
}

fn rising(
    model: &(impl SpectralDensity + Clone + 'static),
    slope: f64,
    draws: u64,
) -> Result<Vec<Mat<f64>>, Error> {
    StationaryDpp::on(model, &square())?
        .thinned(move |x| (slope * (x[0] - 1.0)).exp())
        .sample_many(0, 0..draws)
}

fn fits<M: SpectralDensity>(fitter: &Fitter<M>, draws: &[Mat<f64>]) -> Result<Vec<PatternFit<M>>, Error> {
    parallel::map(true, draws, |x| fitter.fit(x.as_ref(), &square())).into_iter().collect()
}

/// At 95%, fewer than 90% of 200 has a chance of 0.1%.
#[track_caller]
fn assert_covers<M>(fits: &[PatternFit<M>], name: &str, truth: f64) {
    let covers =
        |fit: &&PatternFit<M>| fit.interval(name).is_ok_and(|(low, high)| (low..=high).contains(&truth));
    let count = fits.iter().filter(covers).count();
    assert!(10 * count >= 9 * fits.len(), "{name}: {count}");
}

#[test]
fn covariates_take_out_the_bias_that_a_stationary_fit_reports() -> Outcome {
    let draws = rising(&Gauss::new(500.0, 0.022)?, 2.5, 200)?;
    let mean = |fits: &[PatternFit<Gauss>]| {
        fits.iter().map(|fit| fit.model.alpha() / 0.022).sum::<f64>() / fits.len() as f64
    };
    let plain = fits(&Gauss::fitter(), &draws[..40])?;
    assert!(mean(&plain) < 0.9 && plain.iter().all(|fit| fit.has_trend), "{}", mean(&plain));

    let right = fits(&Gauss::fitter().with_covariates(east), &draws)?;
    assert!((mean(&right) - 1.0).abs() < 0.05, "{}", mean(&right));
    assert!(right.iter().filter(|fit| fit.has_trend).count() <= 4);
    let truths = [
        ("alpha", 0.022),
        ("intensity", 500.0),
        ("coefficients[0]", 500f64.ln() - 2.5),
        ("coefficients[1]", 2.5),
    ];
    for (name, truth) in truths {
        assert_covers(&right, name, truth);
    }

    let by_contrast = fits(&Gauss::fitter().with_covariates(east).by_contrast(), &draws)?;
    assert!((mean(&by_contrast) - 1.0).abs() < 0.15, "{}", mean(&by_contrast));
    Ok(())
}

#[test]
fn intervals_cover_from_no_repulsion_to_the_bound_and_are_no_wider_than_needed() -> Outcome {
    let largest = Gauss::new(100.0, 1.0)?.largest_alpha(2)?;
    for share in [0.2, 0.8, 1.0] {
        let fits = fits(&Gauss::fitter(), &rising(&Gauss::new(100.0, share * largest)?, 0.0, 200)?)?;
        assert_covers(&fits, "alpha", share * largest);
        assert_covers(&fits, "intensity", 100.0);
        assert!(fits.iter().filter(|fit| fit.has_trend).count() <= 6);

        // The count's variance is `n (1 − share² / 2)`, and a little more for the boundary.
        let width = fits
            .iter()
            .map(|fit| fit.interval("intensity").map_or(0.0, |(low, high)| high - low))
            .sum::<f64>()
            / 200.0;
        assert!((width / (39.2 * (1.0 - 0.47 * share * share).sqrt()) - 1.0).abs() < 0.08, "{width}");
    }
    Ok(())
}

#[test]
fn an_interval_ends_where_the_likelihood_has_fallen() -> Outcome {
    let x = &rising(&Gauss::new(2000.0, 0.009)?, 0.0, 1)?[0];
    let fit = Gauss::fit(x.as_ref(), &square())?;
    let (low, high) = fit.interval("alpha")?;
    for alpha in [low, high] {
        let ratio = Gauss::new(fit.model.intensity(), alpha)?.log_likelihood_ratio(x.as_ref(), &square())?;
        assert!((fit.log_likelihood_ratio.unwrap() - ratio - 1.92).abs() < 0.1);
    }

    let x = &rising(&Matern::new(150.0, 0.015, 2.0)?, 0.0, 1)?[0];
    let (free, held) =
        (Matern::fit(x.as_ref(), &square())?, Matern::fitter().with_shape(2.0).fit(x.as_ref(), &square())?);
    let [nu, wide, narrow] = [free.interval("nu")?, free.interval("alpha")?, held.interval("alpha")?];
    assert!(nu.0 < 2.0 && 2.0 < nu.1 && wide.0 < narrow.0 && narrow.1 < wide.1, "{nu:?} {wide:?} {narrow:?}");
    assert!(matches!(held.interval("nu"), Err(Error::NoInterval { .. })));
    Ok(())
}

#[test]
fn a_trend_is_the_same_on_a_map_and_its_process_has_it() -> Outcome {
    let x = &rising(&Gauss::new(600.0, 0.02)?, 2.0, 1)?[0];
    let quadratic = |x: MatRef<'_, f64>| Mat::from_fn(x.nrows(), 2, |i, j| x[(i, 0)].powi(j as i32 + 1));
    let fit = Gauss::fitter().with_covariates(quadratic).fit(x.as_ref(), &square())?;

    let on_map = Mat::from_fn(x.nrows(), 2, |i, j| 5e6 + 1e3 * x[(i, j)]);
    let window = Window::boxed(&[(5e6, 5e6 + 1e3); 2])?;
    let moved = Gauss::fitter().with_covariates(quadratic).fit(on_map.as_ref(), &window)?;
    assert!((moved.model.alpha() / fit.model.alpha() / 1e3 - 1.0).abs() < 1e-4);
    assert!((moved.coefficients[2] * 1e6 / fit.coefficients[2] - 1.0).abs() < 1e-4);

    // The fitted intensity has the pattern's count and its sum of each covariate.
    let process = fit.process()?;
    let draws = process.sample_many(0, 0..400)?;
    let mean = |of: fn(&Mat<f64>) -> f64| draws.iter().map(of).sum::<f64>() / 400.0 / of(x);
    assert!((mean(|x| x.nrows() as f64) - 1.0).abs() < 0.01 && (mean(|x| x.col(0).sum()) - 1.0).abs() < 0.01);

    let radii = [0.02, 0.1];
    let envelope = process.k_envelope(x.as_ref(), &radii, 99, &mut stream(0, 0))?;
    let right = fit.model.k_function(&radii, 2)?;
    assert!(
        envelope.p_value > 0.01 && (0..2).all(|r| (envelope.mean[r] / right[r] - 1.0).abs() < 0.06),
        "{envelope:?}"
    );
    Ok(())
}

#[test]
fn a_pattern_may_hug_a_corner() -> Outcome {
    let window = Window::boxed(&[(0.0, 200.0); 2])?;
    let truth =
        StationaryDpp::on(&Gauss::new(1.0, 0.5)?, &window)?.thinned(|x| (-(x[0] + x[1]) / 15.0).exp());
    let fit = Gauss::fitter()
        .with_covariates(|x| x.to_owned())
        .fit(truth.sample(&mut stream(0, 0))?.as_ref(), &window)?;
    assert!(
        (fit.model.alpha() - 0.5).abs() < 0.25 && (fit.coefficients[1] * 15.0 + 1.0).abs() < 0.25,
        "{fit:?}"
    );
    Ok(())
}

#[test]
fn covariates_that_cannot_be_fitted_are_refused() -> Outcome {
    let x = &rising(&Gauss::new(100.0, 0.04)?, 0.0, 1)?[0];
    let fit = |covariates: fn(MatRef<'_, f64>) -> Mat<f64>| {
        Gauss::fitter().with_covariates(covariates).fit(x.as_ref(), &square())
    };
    assert_eq!(fit(|x| Mat::ones(x.nrows(), 1)).err(), Some(Error::DependentCovariate { column: 0 }));
    let twice = |x: MatRef<'_, f64>| Mat::from_fn(x.nrows(), 2, |i, j| x[(i, 0)] * (1.0 + j as f64));
    assert_eq!(fit(twice).err(), Some(Error::DependentCovariate { column: 1 }));
    assert!(matches!(fit(|x| Mat::full(x.nrows(), 1, f64::NAN)), Err(Error::Input(_))));
    assert!(matches!(fit(|_| Mat::ones(3, 1)), Err(Error::Input(_))));

    // A class of land with no point has next to no intensity.
    let wider = Window::boxed(&[(0.0, 1.2), (0.0, 1.0)])?;
    let is_lake = |x: MatRef<'_, f64>| Mat::from_fn(x.nrows(), 1, |i, _| f64::from(x[(i, 0)] > 1.0));
    let fit = Gauss::fitter().with_covariates(is_lake).fit(x.as_ref(), &wider)?;
    assert!(fit.coefficients[1] < -15.0 && (fit.model.intensity() / x.nrows() as f64 - 1.0).abs() < 1e-3);
    Ok(())
}

/// A Gauss model that does not say so.
#[derive(Clone)]
struct Own(Gauss);

impl SpectralDensity for Own {
    fn intensity(&self) -> f64 {
        self.0.intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.0.density(radius, dim)
    }
}

#[test]
fn a_family_of_your_own_is_fitted_like_any_other() -> Outcome {
    let x = &rising(&Gauss::new(150.0, 0.035)?, 0.0, 1)?[0];
    let own =
        Fitter::new(|intensity, alpha| Gauss::new(intensity, alpha).map(Own)).fit(x.as_ref(), &square())?;
    let built_in = Gauss::fit(x.as_ref(), &square())?;
    assert!((own.model.0.alpha() / built_in.model.alpha() - 1.0).abs() < 0.01);

    let squared = Fitter::new(|intensity, alpha: f64| Gauss::new(intensity, alpha * alpha).map(Own));
    assert!(squared.fit(x.as_ref(), &square()).is_err_and(|error| error.to_string().contains("stretch")));
    Ok(())
}

#[test]
fn the_contrast_takes_repeated_points() -> Outcome {
    let x = &rising(&Gauss::new(300.0, 0.03)?, 0.0, 1)?[0];
    let repeated = dpp_continuous::faer::concat![[x], [x.subrows(0, 1)]];
    let alpha =
        |x: &Mat<f64>| Gauss::fitter().by_contrast().fit(x.as_ref(), &square()).map(|fit| fit.model.alpha());
    assert!((alpha(&repeated)? / alpha(x)? - 1.0).abs() < 0.15);
    Ok(())
}
