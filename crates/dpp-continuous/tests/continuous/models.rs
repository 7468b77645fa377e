//! Closed forms, conventions and refusals.

use std::f64::consts::{PI, TAU};

use dpp_continuous::faer::{Mat, mat};
use dpp_continuous::kernels::{FnKernel, Polynomials, SquaredExponential};
use dpp_continuous::rand::SeedableRng;
use dpp_continuous::rand::rngs::StdRng;
use dpp_continuous::*;

type Outcome = Result<(), Error>;

const SQUARE: [(f64, f64); 2] = [(0.0, 1.0); 2];

fn rng() -> StdRng {
    StdRng::seed_from_u64(0)
}

fn line() -> UniformMeasure {
    UniformMeasure::new(&[(-1.0, 1.0)]).unwrap()
}

#[test]
fn the_recurrence_survives_its_singular_exponents() -> Outcome {
    let chebyshev = MultivariateJacobi::new(3, &[(-0.5, -0.5)])?;
    assert!(
        (chebyshev.kernel(&[0.0], &[0.0])? - 3.0 / PI).abs()
            + (chebyshev.dpp().intensity(mat![[0.0]].as_ref())?[0] - 3.0 / PI).abs()
            < 1e-14
    );
    for pair in [
        (-0.5, -0.5),
        (0.3, -0.3),
        (-0.25, -0.75),
        (-0.999_999, 1e8),
        (1e8, 1e8),
        (-1.0 + 1e-12, -1.0 + 1e-12),
    ] {
        for ensemble in [MultivariateJacobi::new(30, &[pair])?, MultivariateJacobi::new(30, &[pair, pair])?] {
            let x = ensemble.sample(&mut rng())?;
            assert!(x.nrows() == 30 && x.is_all_finite() && x.norm_max() < 1.0, "{pair:?}");
        }
    }
    Ok(())
}

#[test]
fn the_jacobi_ensemble_has_the_stated_convention() -> Outcome {
    let draws = BetaEnsemble::jacobi(2, 2.0, 0.0, 0.0)?.sample_many(0, 0..50_000)?;
    assert!((draws.iter().map(|x| (x[0] - x[1]).powi(2)).sum::<f64>() / 5e4 - 1.6).abs() < 0.02);
    Ok(())
}

#[test]
fn ensembles_take_any_beta_and_size() -> Outcome {
    for (count, beta) in [(0, 1.0), (1, 1.0), (200, 1e-100), (200, 1e-3), (200, 1e100)] {
        for ensemble in [
            BetaEnsemble::hermite(count, beta)?,
            BetaEnsemble::laguerre(count, beta, -0.99)?,
            BetaEnsemble::jacobi(count, beta, -0.99, 5.0)?,
            BetaEnsemble::circular(count, beta)?,
        ] {
            let x = ensemble.sample(&mut rng())?;
            assert!(x.len() == count && x.is_sorted() && x.iter().all(|x| x.is_finite()), "{ensemble:?}");
        }
    }
    let frozen = BetaEnsemble::circular(50, 1e30)?.sample(&mut rng())?;
    assert!(frozen.windows(2).all(|pair| (pair[1] - pair[0] - TAU / 50.0).abs() < 1e-10));
    Ok(())
}

#[test]
fn stationary_counts_have_their_moments_on_any_box() -> Outcome {
    let few = StationaryDpp::periodic(&Gauss::new(8.5, 0.1)?, &SQUARE)?;
    assert!(
        (0.999..0.9995).contains(&few.kept_share())
            && (few.expected_size() / few.kept_share() - 8.5).abs() < 1e-4
    );
    assert!((few.with_kept_share(1.0 - 1e-9)?.size_variance().unwrap() - 7.365).abs() < 1e-3);
    assert_eq!(
        StationaryDpp::periodic(&Gauss::new(1e-9, 0.1)?, &SQUARE)?.sample(&mut rng())?.shape(),
        (0, 2)
    );

    let bounds = [(2.0, 4.0), (0.0, 1.0), (0.0, 1.0)];
    for model in [
        StationaryDpp::periodic(&Gauss::new(50.0, 0.03)?, &bounds)?,
        StationaryDpp::on(&Gauss::new(50.0, 0.03)?, &Window::boxed(&bounds)?)?,
    ] {
        assert!((model.expected_size() - 100.0).abs() < 0.11 && (model.intensity() - 50.0).abs() < 0.06);
        let draws = model.sample_many(0, 0..20)?;
        assert!(
            draws
                .iter()
                .all(|x| x.row_iter().all(|x| (0..3).all(|j| (bounds[j].0..=bounds[j].1).contains(&x[j]))))
        );
        assert!((draws.iter().map(|x| x.nrows() as f64).sum::<f64>() / 20.0 - 100.0).abs() < 10.0);
    }
    Ok(())
}

#[test]
fn a_heavy_tail_needs_no_list_of_modes() -> Outcome {
    let model = StationaryDpp::periodic(&Matern::new(100.0, 0.02, 0.3)?, &SQUARE)?;
    assert!(
        model.kept_share() >= 0.999
            && (model.expected_size() - 100.0).abs() < 0.2
            && model.sample(&mut rng())?.nrows() > 50
    );
    assert!(matches!(model.dpp(), Err(Error::TooManyModes { .. })));
    Ok(())
}

#[test]
fn a_model_that_does_not_exist_gives_the_largest_intensity() -> Outcome {
    assert!(
        StationaryDpp::periodic(&Gauss::new(200.0, 0.05)?, &SQUARE)
            .unwrap_err()
            .to_string()
            .contains("127.3")
    );

    // At the largest intensity every eigenvalue is 0 or 1. This box holds 69 such modes, and should hold 69.2.
    let extreme = StationaryDpp::periodic(&Bessel::new(1.0 / (PI * 0.01), 0.1, 0.0)?, &[(0.0, 1.474); 2])?;
    assert!(extreme.size_variance().is_some_and(|variance| variance < 1e-10));
    assert_eq!((extreme.sample(&mut rng())?.nrows(), extreme.expected_size().round()), (69, 69.0));
    Ok(())
}

#[test]
fn a_low_bound_and_a_spent_budget_are_errors() -> Outcome {
    let with_bound =
        |bound| ContinuousDpp::projection(Polynomials::legendre(20)?, line(), ConstantBound::new(bound)?);
    assert!(matches!(with_bound(20.0)?.sample(&mut rng()), Err(Error::BoundViolated { bound: 20.0, .. })));
    assert!(matches!(
        with_bound(1e9)?.with_budget(1000).sample(&mut rng()),
        Err(Error::BudgetSpent { proposals: 1000, .. })
    ));
    assert!(with_bound(400.0)?.sample_detailed(&mut rng())?.proposals > 400);
    assert_eq!(with_bound(400.0)?.sample_cftp(&mut rng()), Err(Error::EigenvalueOne));
    assert_eq!(
        with_bound(400.0)?.sample_containing(mat![[0.2], [0.2]].as_ref(), &mut rng()),
        Err(Error::Impossible { index: 1 })
    );
    let repulsive =
        ContinuousDpp::spectral(&[0.99; 8], Polynomials::legendre(8)?, line(), ConstantBound::new(64.0)?)?
            .with_budget(5000);
    assert!(matches!(repulsive.sample_cftp(&mut rng()), Err(Error::NoCoalescence { .. })));
    Ok(())
}

#[test]
fn a_kernel_that_is_no_projection_is_refused() -> Outcome {
    let (rule, bound) = (Polynomials::legendre(40)?.gauss_rule()?, ConstantBound::new(9.0)?);
    let rbf = ContinuousDpp::from_projection_kernel(
        SquaredExponential::new(0.3)?.with_variance(3.0)?,
        3,
        line(),
        bound,
    )?;
    for refusal in [
        rbf.check(&rule, 1e-6).err(),
        rbf.check_monte_carlo(20_000, &mut rng()).err(),
        rbf.sample(&mut rng()).err(),
    ] {
        assert!(matches!(refusal, Some(Error::NotProjection { .. })));
    }
    let affine = ContinuousDpp::from_projection_kernel(
        FnKernel::new(|x: &[f64], y: &[f64]| 1.0 + 3.0 * x[0] * y[0]),
        2,
        line(),
        bound,
    )?;
    assert!(affine.check(&rule, 1e-12).is_ok() && affine.check_monte_carlo(20_000, &mut rng()).is_ok());
    assert!(Ginibre::new(3)?.dpp().check_monte_carlo(200_000, &mut rng()).is_ok());
    assert!(ContinuousDpp::projection(Polynomials::hermite(3)?, line(), bound)?.check(&rule, 1e-6).is_err());
    Ok(())
}

#[test]
fn densities_match_their_closed_forms() -> Outcome {
    // Two Legendre points have density `3 (x − y)² / 8`.
    let (x, bound) = (mat![[0.3], [-0.5]], ConstantBound::new(4.0)?);
    let by_kernel =
        ContinuousDpp::from_projection_fn(|x: &[f64], y: &[f64]| 1.0 + 3.0 * x[0] * y[0], 2, line(), bound)?;
    for dpp in [&by_kernel, MultivariateJacobi::new(2, &[(0.0, 0.0)])?.dpp()] {
        assert!(
            (dpp.log_density(x.as_ref())?.exp() - 0.24).abs() < 1e-14
                && dpp.log_density(x.subrows(0, 1))? == f64::NEG_INFINITY
        );
    }
    // Over all counts the density integrates to 1.
    let (dpp, rule) = (
        ContinuousDpp::spectral(&[0.3, 0.8], Polynomials::legendre(2)?, line(), bound)?,
        Polynomials::legendre(3)?.gauss_rule()?,
    );
    let density = |x: &[f64]| {
        dpp.log_density(Mat::from_fn(x.len(), 1, |i, _| x[i]).as_ref()).unwrap().exp()
            * 2f64.powi(x.len() as i32)
    };
    assert!(
        (density(&[]) + rule.integrate(density) + rule.tensor(&rule)?.integrate(density) - 1.0).abs() < 1e-13
    );
    assert!((dpp.size_variance() - 0.37).abs() < 1e-15);

    // Far inside a large Ginibre ensemble, where its features overflow.
    let ginibre = Ginibre::new(2000)?;
    assert!((ginibre.dpp().intensity(mat![[30.0, 10.0]].as_ref())?[0] * PI - 1.0).abs() < 1e-9);
    assert!(
        (ginibre.dpp().pair_correlation(&[30.0, 10.0], &[30.0, 11.0])? - 1.0 + (-1f64).exp()).abs() < 1e-9
    );
    let gauss = StationaryDpp::periodic(&Gauss::new(50.0, 0.05)?, &SQUARE)?.with_kept_share(1.0 - 1e-10)?;
    assert!((gauss.dpp()?.pair_correlation(&[0.99, 0.5], &[0.02, 0.54])? - 1.0 + (-2f64).exp()).abs() < 1e-8);
    Ok(())
}
