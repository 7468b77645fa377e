//! Ordinary inputs on which a careless solver gives a plausible wrong posterior, each with the right one.

use gp_pathwise::faer::{Mat, mat};
use gp_pathwise::kernels::{Matern, SquaredExponential};
use gp_pathwise::*;

use crate::{Outcome, distance, line, random, rng, unit_rbf};

fn wavy(x: &Mat<f64>) -> Vec<f64> {
    x.row_iter().map(|x| (5.0 * x.sum()).sin()).collect()
}

#[test]
fn exact_values_observed_in_order_are_interpolated() -> Outcome {
    for (lengthscale, count) in [(1.0, 19), (0.3, 30), (0.1, 200)] {
        let x = line(count, 1.0);
        let y = wavy(&x);
        let mut posterior =
            Gp::new(SquaredExponential::new(lengthscale)?).condition(x.subrows(0, 0), &[], 0.0)?;
        for i in 0..count {
            posterior.observe(&[x[(i, 0)]], y[i], 0.0)?;
        }
        assert!(distance(&posterior.mean(x.as_ref())?, &y) < 1e-3);
        assert!(
            (posterior.mean(mat![[1.0]].as_ref())?[0] + 0.959).abs() < 1e-3 && posterior.jitter() <= 1e-11
        );
    }
    Ok(())
}

#[test]
fn a_fit_reaches_the_same_maximum_in_any_units() -> Outcome {
    let x = line(30, 10.0);
    for length in [1.0, 1e-6, 1e6] {
        for height in [1.0, 1e6, 1e-6, 1e20] {
            let y: Vec<f64> =
                (0..30).map(|i| height * (x[(i, 0)].sin() + 0.1 * ((i * i) as f64).sin())).collect();
            let fit = unit_rbf().fitter().without_priors().with_frozen("mean").fit(
                (&x * length).as_ref(),
                &y,
                &mut rng(),
            )?;
            let found = fit.posterior.log_marginal_likelihood() + 30.0 * f64::ln(height);
            assert!(fit.converged && (found - 14.43).abs() < 0.01, "{found} at {length:e}, {height:e}");
        }
    }
    Ok(())
}

#[test]
fn a_second_fit_finds_nothing_to_gain() -> Outcome {
    for seed in 0..6 {
        let x = random(40, 3, seed) * 10f64.powi(seed as i32 - 3);
        let y = wavy(&(&x / x.norm_max() / 3.0));
        let gp = Gp::new(Matern::new(2.5, [1.0; 3])?);
        let first = gp.fit(x.as_ref(), &y, &mut rng())?;
        let second = gp.fitter().with_warm_start(&first).fit(x.as_ref(), &y, &mut rng())?;
        let [before, after] = [&first, &second].map(|fit| fit.posterior.log_marginal_likelihood());
        assert!(before > 0.0 && after < before + 0.05, "{before} then {after} at {seed}");
    }
    Ok(())
}

#[test]
fn a_likelihood_that_rises_without_end_has_not_converged() -> Outcome {
    assert!(!unit_rbf().fit(line(10, 1.0).as_ref(), &[0.0; 10], &mut rng())?.converged);
    Ok(())
}

#[test]
fn an_iterated_variance_is_right_far_below_the_prior_s() -> Outcome {
    let x = Mat::from_fn(100, 2, |i, j| [i / 10, i % 10][j] as f64 / 9.0);
    let gp = Gp::new(SquaredExponential::new(0.5)?.with_variance(1e4)?);
    let queries = gp_pathwise::faer::concat![[mat![[0.25, 0.75]]], [random(20, 2, 1)]];
    let exact = gp.condition(x.as_ref(), &wavy(&x), 1e-6)?.covariance(queries.as_ref())?;

    for options in [Iterative::new(), Iterative::new().with_preconditioner_rank(40)] {
        let posterior = gp.condition_iteratively(x.as_ref(), &wavy(&x), 1e-6, options)?;
        for variances in [posterior.variance(queries.subrows(0, 1))?, posterior.variance(queries.as_ref())?] {
            assert!((variances[0] - 4.85e-7).abs() < 1e-9, "{:e}", variances[0]);
        }
        assert!((posterior.covariance(queries.as_ref())? - &exact).norm_l2() < 1e-9);
    }
    Ok(())
}

#[test]
fn an_iterated_mean_is_right_under_a_large_offset() -> Outcome {
    let x = random(400, 2, 1);
    let y: Vec<f64> = wavy(&x).iter().map(|value| 1e5 + value).collect();
    let gp = Gp::new(Matern::new(1.5, 0.3)?);
    let exact = gp.condition(x.as_ref(), &y, 1e-4)?;
    let iterated = gp.condition_iteratively(x.as_ref(), &y, 1e-4, Iterative::new())?;
    assert!(distance(&iterated.mean(x.as_ref())?, &exact.mean(x.as_ref())?) < 1e-4);

    let absurd: Vec<f64> = y.iter().map(|value| 1e14 + value).collect();
    assert_eq!(
        gp.condition_iteratively(x.as_ref(), &absurd, 1e-4, Iterative::new()).err(),
        Some(Error::NoiseTooSmall)
    );
    Ok(())
}

#[test]
fn the_default_preconditioner_grows_as_needed() -> Outcome {
    let x = random(600, 2, 1);
    let queries = random(10, 2, 2);
    let gp = Gp::new(SquaredExponential::new(0.05)?);
    for y in [wavy(&x), vec![0.0; 600]] {
        let exact = gp.condition(x.as_ref(), &y, 1e-6)?;
        let iterated = gp.condition_iteratively(x.as_ref(), &y, 1e-6, Iterative::new())?;
        assert!(distance(&iterated.mean(queries.as_ref())?, &exact.mean(queries.as_ref())?) < 1e-4);
        assert!(distance(&iterated.variance(queries.as_ref())?, &exact.variance(queries.as_ref())?) < 1e-7);
    }
    Ok(())
}

#[test]
fn tiny_noise_does_not_break_a_sparse_or_a_weight_space_update() -> Outcome {
    let x = line(1000, 1.0);
    let y = wavy(&x);
    let z = Mat::from_fn(50, 1, |i, _| x[(20 * i, 0)]);
    let gp = Gp::new(SquaredExponential::new(0.2)?.with_variance(1e6)?);

    let sparse = gp.condition_sparse_at(x.as_ref(), &y, 1e-8, z.as_ref())?;
    assert!(distance(&sparse.mean(x.as_ref())?, &y) < 1e-4 && sparse.jitter() > 0.0);
    let features = Features::quadrature(&[(0.0, 1.0)], 1e-12).weight_space();
    let paths = gp.condition(x.as_ref(), &y, 1e-8)?.sample_paths(2, features, &mut rng())?;
    assert!(distance(&paths.eval_path(1, x.as_ref())?, &y) < 3e-4 && paths.jitter() == 0.0);
    Ok(())
}

/// With every point inducing, the bound is the evidence, here the small difference of terms near `10¹⁴`.
#[test]
fn the_evidence_bound_keeps_its_digits_under_a_large_offset() -> Outcome {
    let x = line(20, 10.0);
    let y: Vec<f64> = wavy(&x).iter().map(|value| 1e4 + value).collect();
    let gp = Gp::new(Matern::new(0.5, 1.0)?);
    let bound = gp.condition_sparse_at(x.as_ref(), &y, 1e-6, x.as_ref())?.evidence_bound().unwrap();
    assert!((bound - gp.condition(x.as_ref(), &y, 1e-6)?.log_marginal_likelihood()).abs() < 1e-4);
    Ok(())
}

#[test]
fn a_contradiction_is_judged_beside_the_prior_mean() -> Outcome {
    let conflict =
        unit_rbf().with_mean(1e9)?.condition(mat![[0.0], [0.0]].as_ref(), &[1e9 + 1.0, 1e9 - 1.0], 0.0);
    assert_eq!(conflict.err(), Some(Error::Contradiction { first: 0, second: 1 }));
    Ok(())
}

#[test]
fn a_minimum_is_found_precisely_beside_a_huge_wall() -> Outcome {
    let gp = Gp::new(SquaredExponential::new(1.0)?.with_variance(1e-30)?)
        .with_mean_fn(|x| 1e9 * (x[0] - 0.3).powi(2) + (x[1] - 0.6).powi(2));
    let paths = gp.sample_paths(&[0.5; 2], 1, Features::random(8), &mut rng())?;
    assert!(distance(&paths.minimize(0, &[(0.0, 1.0); 2], &mut rng())?.point, &[0.3, 0.6]) < 1e-3);
    Ok(())
}

#[test]
fn paths_share_a_fixed_basis_as_documented() -> Outcome {
    let gp = unit_rbf();
    let basis = Features::random(8).build(gp.kernel(), &[0.0], &mut rng())?;
    let paths = gp.sample_paths(&[0.0], 2, Features::fixed(basis).per_path(), &mut rng())?;
    assert!(std::ptr::eq(paths.basis(0)?, paths.basis(1)?));
    Ok(())
}
