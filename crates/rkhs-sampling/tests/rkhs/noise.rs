//! Values with noise, against generalised least squares from scratch.

use dpp_core::dense;
use dpp_core::views::column;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rkhs_sampling::faer::{Mat, MatRef};
use rkhs_sampling::geometry::{GaussianMeasure, Measure};
use rkhs_sampling::rand::SeedableRng;
use rkhs_sampling::rand::rngs::StdRng;
use rkhs_sampling::{Error, Subspace};

type Outcome = Result<(), Error>;

fn solved(a: Mat<f64>, mut b: Mat<f64>) -> Mat<f64> {
    dense::solve(a, b.as_mut());
    b
}

fn distinct(x: MatRef<'_, f64>) -> usize {
    (0..x.nrows()).filter(|&i| (0..i).all(|k| x.row(k) != x.row(i))).count()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn the_fit_is_generalised_least_squares_and_keeps_its_bound(
        repeats in prop::collection::vec(1..4usize, 5..9), u in prop::collection::vec(-1.0..1.0f64, 8), log_noise in -8.0..3.0f64,
    ) {
        let place = |i: usize| 1.8 * i as f64 / (repeats.len() - 1) as f64 - 0.9;
        let mut points = Vec::new();
        for round in 0..3 {
            points.extend((0..repeats.len()).filter(|&i| repeats[i] > round).map(place));
        }
        let x = column(&points);
        let n = points.len();
        let noise = log_noise.exp();

        for family in [Subspace::h1_polynomials, Subspace::h10_polynomials, Subspace::h1_gaussian_polynomials] {
            let space = family(4)?.with_noise(noise)?;
            let errors = Mat::from_fn(n, 1, |i, _| 0.05 * ((i * i) as f64).sin());
            let values = family(8)?.basis_matrix(x)? * column(&u) + errors;
            let fit = space.fit(x, values.col_as_slice(0))?;

            let basis = space.basis_matrix(x)?;
            let weighted = solved(space.kernel_matrix(x, x)? + Mat::<f64>::identity(n, n) * noise, basis.clone());
            let g = basis.transpose() * &weighted;
            prop_assert!((space.gramian(x)? - &g).norm_max() < 1e-10);
            prop_assert!((column(fit.coefficients()) - solved(g, weighted.transpose() * &values)).norm_l2() < 1e-8);

            // The bases are nested, so distances in `V` are distances between coefficients.
            let best = column(&u[4..]).norm_l2();
            let error = (column(fit.coefficients()) - column(&u[..4])).norm_l2().hypot(best);
            prop_assert!(error <= fit.error_bound(best, 0.05)?);
            prop_assert!(fit.mu() > family(4)?.mu(x)? && fit.mu() <= space.mu(x.subrows(0, n - 1))? * (1.0 + 1e-10));
        }
    }
}

#[test]
fn with_200_noisy_values_the_error_is_near_that_of_least_squares() -> Outcome {
    let rng = &mut StdRng::seed_from_u64(0);
    let grid = Mat::from_fn(400, 1, |i, _| (i as f64 + 0.5) / 200.0 - 1.0);
    let exact = Subspace::h1_polynomials(10)?;

    for u in [f64::exp, |x: f64| (1.0 + 25.0 * x * x).recip()] {
        let squared_error = |coefficients: MatRef<'_, f64>| {
            let truth = Mat::from_fn(400, 1, |i, _| u(grid[(i, 0)]));
            Ok::<_, Error>((exact.basis_matrix(grid.as_ref())? * coefficients - truth).squared_norm_l2())
        };

        let mut plain = 0.0;
        let mut ours = [0.0; 3];
        for _ in 0..30 {
            let x = exact.measure().sample_points(200, rng)?;
            let noise = GaussianMeasure::new(1, 0.05)?.sample_points(200, rng)?;
            let values = Mat::from_fn(200, 1, |i, _| u(x[(i, 0)]) + noise[(i, 0)]);

            let basis = exact.basis_matrix(x.as_ref())?;
            plain += squared_error(solved(basis.transpose() * &basis, basis.transpose() * &values).as_ref())?;
            for (sum, lambda) in ours.iter_mut().zip([0.01, 1.0, 1e40]) {
                let fit = exact.clone().with_noise(lambda)?.fit(x.as_ref(), values.col_as_slice(0))?;
                *sum += squared_error(column(fit.coefficients()))?;
            }
        }
        assert!(ours.iter().all(|sum| (sum / plain).sqrt() < 1.5), "{ours:?} against {plain}");
        assert!((ours[2] / plain - 1.0).abs() < 1e-9);
    }
    Ok(())
}

#[test]
fn many_readings_at_few_points_cost_no_more_than_their_means() -> Outcome {
    let x = Mat::from_fn(300_000, 1, |i, _| (i % 3) as f64 - 1.0);
    let space = Subspace::h1_polynomials(3)?;
    let fit = space.clone().with_noise(1e3)?.fit(x.as_ref(), x.col_as_slice(0))?;
    assert!((fit.mu() / space.with_noise(0.01)?.mu(x.subrows(0, 3))? - 1.0).abs() < 1e-12);
    assert!((fit.eval(column(&[0.3]))?[0] - 0.3).abs() < 1e-9);
    Ok(())
}

#[test]
fn searches_allow_for_noise_and_may_repeat_a_point() -> Outcome {
    let rng = &mut StdRng::seed_from_u64(0);
    let exact = Subspace::h1_polynomials(10)?;
    let noisy = exact.clone().with_noise(0.2)?;
    let blind = exact.optimize(30, rng)?;
    assert!(noisy.mu(noisy.optimize(30, rng)?.as_ref())? < 0.85 * noisy.mu(blind.as_ref())?);

    let design = noisy.design(2.0, rng)?;
    assert!(design.nrows() > 10 && noisy.mu(design.as_ref())? <= 2.0);

    let sites = Mat::from_fn(5, 1, |i, _| 0.5 * i as f64 - 1.0);
    let few = Subspace::h1_polynomials(4)?.with_candidates(sites.as_ref())?.with_noise(0.5)?;
    for x in [few.optimize(12, rng)?, few.sample_further(sites.as_ref(), 7, rng)?, few.design(1.5, rng)?] {
        assert!(x.nrows() > 5 && distinct(x.as_ref()) <= 5 && few.mu(x.as_ref())? < few.mu(sites.as_ref())?);
    }
    assert!(exact.with_noise(-1.0).is_err());
    Ok(())
}
