//! Boxes, spectra and exponents at the edge of what a method serves, each with the right result.

use std::f64::consts::PI;

use dpp_continuous::faer::c64;
use dpp_continuous::kernels::FeatureMap;
use dpp_continuous::rand::SeedableRng;
use dpp_continuous::rand::rngs::StdRng;
use dpp_continuous::*;
use proptest::prelude::*;

type Outcome = Result<(), Error>;

const SQUARE: [(f64, f64); 2] = [(0.0, 1.0); 2];

fn rng() -> StdRng {
    StdRng::seed_from_u64(0)
}

fn both_ways(
    model: &(impl SpectralDensity + Clone + 'static),
    bounds: &[(f64, f64)],
) -> Result<[StationaryDpp; 2], Error> {
    Ok([StationaryDpp::periodic(model, bounds)?, StationaryDpp::on(model, &Window::boxed(bounds)?)?])
}

#[test]
fn a_side_shorter_than_the_kernel_keeps_the_count() -> Outcome {
    for model in both_ways(&Gauss::new(0.01, 5.0)?, &[(0.0, 1000.0), (0.0, 2.0)])? {
        assert!((model.expected_size() - 20.0).abs() < 0.2 && model.kernel_error()? < 0.02);
        assert!(model.sample(&mut rng())?.col(1).iter().all(|y| (0.0..=2.0).contains(y)));
    }

    // The variance is `ρ |W| − ∫∫ C²`, and the integral is one along the ring times one across it.
    let thin = StationaryDpp::periodic(&Gauss::new(0.01, 5.0)?, &[(0.0, 1000.0), (0.0, 2.0)])?;
    let across: f64 = (0..1000)
        .map(|i| (f64::from(i) + 0.5) / 500.0)
        .map(|y| (2.0 - y) * (-0.08 * y * y).exp() / 250.0)
        .sum();
    let expected = 20.0 - 1e-4 * 1000.0 * (12.5 * PI).sqrt() * across;
    assert!(thin.size_variance().is_some_and(|variance| (variance / expected - 1.0).abs() < 0.01));
    assert_eq!(thin.periods()[(0, 0)], 1000.0);
    Ok(())
}

#[test]
fn few_modes_keep_the_intensity() -> Outcome {
    for side in [0.01, 0.15, 0.5, 1.0, 2.0] {
        for model in both_ways(&Bessel::new(100.0, 0.05, 0.0)?, &[(0.0, side); 2])? {
            assert!((model.intensity() - 100.0).abs() < 1.0, "{} on a side of {side}", model.intensity());
            assert!((model.expected_size() / (100.0 * side * side) - 1.0).abs() < 0.01);
        }
    }
    Ok(())
}

/// On a ring of length 1 the copy at distance ½ doubles the kernel there.
#[test]
fn the_kernel_error_is_that_of_the_nearest_copy() -> Outcome {
    let model =
        StationaryDpp::periodic(&Gauss::new(1.0, 0.35)?, &[(0.0, 1.0)])?.with_kept_share(1.0 - 1e-9)?;
    assert!((model.kernel_error()? - (-(0.5 / 0.35f64).powi(2)).exp()).abs() < 1e-6);

    let truncated = StationaryDpp::periodic(&Gauss::new(100.0, 0.02)?, &SQUARE)?.with_kept_share(0.9)?;
    assert!((truncated.kernel_error()? - (1.0 - truncated.kept_share())).abs() < 1e-3);
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn the_intensity_is_right_on_any_box_in_any_units(
        family in 0..5usize, shape in 0.5..3.0f64, log_sides in prop::collection::vec(-3.0..2.5f64, 1..4), decades in -6..7,
    ) {
        let alpha = 10f64.powi(decades);
        let bounds: Vec<_> = log_sides.iter().map(|log| (100.0 * alpha, alpha * (100.0 + log.exp()))).collect();
        let intensity = 2e-3 / alpha.powi(bounds.len() as i32);
        let model = match family {
            0 => StationaryDpp::periodic(&Gauss::new(intensity, alpha)?, &bounds),
            1 => StationaryDpp::periodic(&Matern::new(intensity, alpha, shape)?, &bounds),
            2 => StationaryDpp::periodic(&Cauchy::new(intensity, alpha, shape)?, &bounds),
            3 => StationaryDpp::periodic(&Bessel::new(intensity, alpha, shape - 0.5)?, &bounds),
            _ => StationaryDpp::periodic(&PowerExponential::new(intensity, alpha, shape)?, &bounds),
        }?;
        prop_assert!((model.intensity() / intensity - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_box_too_narrow_to_widen_is_refused() -> Outcome {
    let refusal = StationaryDpp::periodic(&Gauss::new(0.01, 5.0)?, &[(0.0, 1e6), (0.0, 0.01)]);
    assert!(matches!(refusal, Err(Error::NarrowBox { .. })));
    Ok(())
}

#[test]
fn a_rough_matern_model_is_drawn_whole() -> Outcome {
    for nu in [0.1, 0.01] {
        let model = StationaryDpp::periodic(&Matern::new(100.0, 0.02, nu)?, &SQUARE)?;
        assert!(model.kept_share() >= 0.999 && (model.expected_size() - 100.0).abs() < 0.2);
        let count: usize = model.sample_many(0, 0..100)?.iter().map(|x| x.nrows()).sum();
        assert!(count.abs_diff(10_000) < 400, "{count}");
    }
    Ok(())
}

#[test]
fn a_stationary_model_s_budget_can_be_raised() -> Outcome {
    let starved = StationaryDpp::periodic(&Gauss::new(100.0, 0.05)?, &SQUARE)?.with_budget(10);
    assert!(starved.sample(&mut rng()).unwrap_err().to_string().contains("with_budget"));
    assert!(matches!(starved.sample_cftp(&mut rng()), Err(Error::NoCoalescence { .. })));
    assert!(starved.with_budget(100_000).sample(&mut rng())?.nrows() > 50);
    Ok(())
}

/// The product of the points is one of gamma variates of shapes 0.1, 0.6 and 1.1, whose logarithms have a deviation of
/// 10.3.
#[test]
fn laguerre_points_near_zero_keep_their_logarithms() -> Outcome {
    let draws = BetaEnsemble::laguerre(3, 1.0, -0.9)?.sample_many(0, 0..100_000)?;
    assert!(draws.iter().all(|x| x[0] > 1e-200));
    assert!((draws.iter().flatten().map(|x| x.ln()).sum::<f64>() / 1e5 + 12.39).abs() < 0.15);
    Ok(())
}

#[test]
fn at_beta_zero_the_points_are_independent() -> Outcome {
    for (ensemble, mean) in [
        (BetaEnsemble::hermite(100_000, 0.0)?, 0.0),
        (BetaEnsemble::laguerre(100_000, 0.0, 1.5)?, 2.5),
        (BetaEnsemble::jacobi(100_000, 0.0, 2.0, 0.0)?, -0.5),
        (BetaEnsemble::circular(100_000, 0.0)?, PI),
    ] {
        let x = ensemble.sample(&mut rng())?;
        assert!(x.is_sorted() && (x.iter().sum::<f64>() / 1e5 - mean).abs() < 0.025, "{ensemble:?}");
    }
    Ok(())
}

/// Fourier modes that must not be evaluated unless `usable`.
struct Waves {
    count: usize,
    usable: bool,
}

impl FeatureMap<c64> for Waves {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        self.count
    }

    fn eval(&self, x: &[f64], out: &mut [c64]) {
        assert!(self.usable, "a hopeless run was begun");
        for (k, value) in out.iter_mut().enumerate() {
            *value = c64::cis(2.0 * PI * k as f64 * x[0]);
        }
    }
}

#[test]
fn hopeless_coupling_is_refused_before_it_starts() -> Outcome {
    let draw = |count: usize, eigenvalue: f64, usable: bool| {
        let measure = UniformMeasure::new(&[(0.0, 1.0)])?;
        let bound = ConstantBound::new(count as f64)?;
        ContinuousDpp::spectral(&vec![eigenvalue; count], Waves { count, usable }, measure, bound)?
            .sample_cftp(&mut rng())
    };
    for (count, eigenvalue) in [(2, 0.9), (4, 0.8), (200, 0.7)] {
        assert!(draw(count, eigenvalue, false).unwrap_err().to_string().contains("use `sample`"));
    }
    for (count, eigenvalue) in [(1, 0.85), (2, 0.8), (4, 0.7), (30, 0.5)] {
        assert!(draw(count, eigenvalue, true)?.nrows() <= count);
    }
    Ok(())
}
