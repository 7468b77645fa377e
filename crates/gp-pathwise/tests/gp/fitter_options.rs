//! Each option of the fitter does what it says, or is refused by name.

use gp_pathwise::faer::Mat;
use gp_pathwise::kernels::Matern;
use gp_pathwise::monitor::{Cancelled, Progress, Verdict};
use gp_pathwise::*;

use crate::{Outcome, noisy, random, rng};

fn fitter() -> Fitter<Matern> {
    Gp::new(Matern::new(2.5, [0.7, 0.9]).unwrap()).with_mean(-4.0).unwrap().fitter()
}

fn data() -> (Mat<f64>, Vec<f64>) {
    let x = random(50, 2, 1);
    let y = noisy(&x, 0.1, |x| 10.0 + (5.0 * x[0]).sin() + x[1]);
    (x, y)
}

fn fit(fitter: Fitter<Matern>) -> Result<Fit<Matern>, Error> {
    let (x, y) = data();
    fitter.fit(x.as_ref(), &y, &mut rng())
}

#[test]
fn known_noise_is_kept() -> Outcome {
    let each: Vec<f64> = (0..50).map(|i| 0.01 * f64::from(i % 3)).collect();
    assert_eq!(fit(fitter().with_known_noise(&each))?.posterior.noise(), each);

    let one = fit(fitter().with_known_noise(0.04))?;
    assert!(one.converged && one.posterior.noise() == [0.04; 50] && one.parameter("noise").is_none());
    Ok(())
}

#[test]
fn a_parameter_on_its_bound_is_reported() -> Outcome {
    let bounded =
        fit(fitter().with_bounds("lengthscale", 0.0, 0.05).with_bounds("noise", 0.5, f64::INFINITY))?;
    assert!(bounded.converged);
    for (name, end, bound) in [("lengthscale[0]", 0.05, Bound::Upper), ("noise", 0.5, Bound::Lower)] {
        let estimate = bounded.parameter(name).unwrap();
        assert!((estimate.value / end - 1.0).abs() < 1e-12 && estimate.bound == Some(bound), "{estimate:?}");
    }
    assert!(bounded.posterior.prior().kernel().lengthscales()[0] <= 0.05);
    assert!(fit(fitter())?.parameters.iter().all(|estimate| estimate.bound.is_none()));
    Ok(())
}

#[test]
fn frozen_parameters_keep_their_values() -> Outcome {
    let frozen = fitter().with_frozen("lengthscale[1]").with_frozen("mean");
    let frozen = fit(frozen.with_start("variance", 3.0).with_frozen("variance"))?;
    let prior = frozen.posterior.prior();
    assert_eq!((prior.kernel().lengthscales()[1], prior.constant_mean()), (0.9, Some(-4.0)));
    assert!((prior.kernel().variance() - 3.0).abs() < 1e-14 && prior.kernel().lengthscales()[0] != 0.7);
    Ok(())
}

#[test]
fn a_narrow_prior_prevails_and_no_prior_gives_the_highest_likelihood() -> Outcome {
    let narrow = fitter()
        .with_prior("noise", Prior::LogNormal { median: 0.3, sigma: 1e-3 })
        .with_prior("variance", Prior::Gamma { shape: 1e6, rate: 5e5 });
    let narrow = fit(narrow)?;
    for (name, mode) in [("noise", 0.3), ("variance", 2.0)] {
        assert!((narrow.parameter(name).unwrap().value / mode - 1.0).abs() < 1e-2);
    }

    let [free, default] = [fit(fitter().without_priors())?, fit(fitter())?];
    assert!(free.posterior.log_marginal_likelihood() > default.posterior.log_marginal_likelihood());
    Ok(())
}

#[test]
fn a_warm_start_is_quick_and_does_not_drift() -> Outcome {
    let first = fit(fitter())?;
    let mut last = first.clone();
    for _ in 0..10 {
        last = fit(fitter().with_warm_start(&last).with_restarts(0))?;
        assert!(last.converged && 4 * last.iterations < first.iterations);
    }
    for (before, after) in first.parameters.iter().zip(&last.parameters) {
        assert!((after.value / before.value - 1.0).abs() < 0.02);
    }
    Ok(())
}

#[test]
fn a_search_can_be_watched_stopped_and_limited() -> Outcome {
    let (x, y) = data();
    let mut seen: Vec<Progress> = Vec::new();
    let run = |fitter: Fitter<Matern>| fitter.fit(x.as_ref(), &y, &mut rng());
    let remember = |progress: Progress| {
        seen.extend(progress.objective.map(|_| progress));
        Verdict::Continue
    };
    let watched = monitor::watch(remember, || run(fitter().with_restarts(2))).unwrap()?;
    assert_eq!(watched.parameters, run(fitter().with_restarts(2))?.parameters);
    assert!(seen.len() >= 5 && seen.iter().all(|step| step.done < 4 && step.total == Some(4)));
    assert!(seen[0].objective < seen[seen.len() - 1].objective);

    let stopped = monitor::watch(|_| Verdict::Finish, || run(fitter())).unwrap()?;
    assert_eq!((stopped.stop, stopped.iterations, stopped.converged), (Stop::Callback, 1, false));
    assert_eq!(monitor::watch(|_| Verdict::Cancel, || run(fitter())).err(), Some(Cancelled));

    assert_eq!(fit(fitter().with_max_iterations(1))?.stop, Stop::Budget);
    Ok(())
}

#[test]
fn a_bad_option_is_refused_by_name() {
    for (bad, words) in [
        (fitter().with_frozen("length"), "variance, lengthscale[0], lengthscale[1], noise, mean"),
        (fitter().with_known_noise(0.1).with_frozen("noise"), "no parameter is called \"noise\""),
        (fitter().with_bounds("lengthscale", 2.0, 1.0), "lengthscale[0] as asked: its bounds 2.0 and 1.0"),
        (fitter().with_bounds("noise", -1.0, 1.0), "above 0"),
        (fitter().with_bounds("noise", 0.1, f64::NAN), "its bounds"),
        (fitter().with_bounds("mean", 0.0, 1.0), "`Gp::with_mean`"),
        (fitter().with_prior("variance", Prior::Gamma { shape: 0.0, rate: 1.0 }), "positive and finite"),
        (fitter().with_start("variance", 0.0), "its start 0.0"),
        (fitter().with_frozen("noise"), "`with_known_noise`"),
        (fitter().with_known_noise(&[0.1; 3]), "number of noise variances"),
        (fitter().with_subset_size(0), "subset"),
    ] {
        let message = fit(bad).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
