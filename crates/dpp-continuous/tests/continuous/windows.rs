//! Stationary models in windows.

use std::f64::consts::{PI, TAU};

use dpp_continuous::faer::mat;
use dpp_continuous::rand::SeedableRng;
use dpp_continuous::rand::rngs::StdRng;
use dpp_continuous::*;

type Outcome = Result<(), Error>;
type Ring = Vec<[f64; 2]>;

/// A place on a map, in metres.
const FAR: [f64; 2] = [512_345.678, 5_412_345.678];

fn rng() -> StdRng {
    StdRng::seed_from_u64(0)
}

fn rectangle([left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> Ring {
    vec![[left, bottom], [right, bottom], [right, top], [left, top]]
}

/// Turned about 0, and then moved far away.
fn on_the_map(ring: &[[f64; 2]], angle: f64) -> Ring {
    let (sine, cosine) = angle.sin_cos();
    ring.iter().map(|[x, y]| [FAR[0] + cosine * x - sine * y, FAR[1] + sine * x + cosine * y]).collect()
}

fn star(radii: &[f64]) -> Ring {
    let angle = |i: usize| TAU * i as f64 / radii.len() as f64;
    radii.iter().enumerate().map(|(i, radius)| [radius * angle(i).cos(), radius * angle(i).sin()]).collect()
}

#[test]
fn the_margin_is_the_kernel_s_reach_and_a_strip_is_turned_upright() -> Outcome {
    let model = Gauss::new(1.0, 0.5)?;
    let margin = 0.5 * 200f64.ln().sqrt();
    for angle in [0.0, 0.4, 0.25 * PI, 2.0] {
        let strip = Window::polygon(&on_the_map(&rectangle([0.0, 200.0], [0.0, 2.0]), angle), &[])?;
        let dpp = StationaryDpp::on(&model, &strip)?;
        let mut sides: Vec<f64> = dpp.periods().row_iter().map(|period| period.norm_l2()).collect();
        sides.sort_by(f64::total_cmp);
        assert!(
            (sides[0] - 2.0 - margin).abs() < 0.01 && (sides[1] - 200.0 - margin).abs() < 0.01,
            "{sides:?}"
        );

        // The nearest copy is half the tolerance, and truncation takes a tenth.
        assert!((0.004..0.0061).contains(&dpp.kernel_error()?) && (dpp.expected_size() - 400.0).abs() < 1.0);
    }
    Ok(())
}

#[test]
fn every_family_keeps_its_tolerance_in_any_window() -> Outcome {
    fn check(model: impl SpectralDensity + Clone + 'static, window: &Window, tolerance: f64) -> Outcome {
        let dpp = StationaryDpp::options().with_tolerance(tolerance)?.on(&model, window)?;
        assert!(dpp.kernel_error()? <= tolerance);
        assert!((dpp.expected_size() / (model.intensity() * window.volume()) - 1.0).abs() <= tolerance);
        Ok(())
    }
    let windows = [
        Window::boxed(&[(1e9, 1e9 + 40.0)])?,
        Window::boxed(&[(0.0, 0.01); 2])?,
        Window::boxed(&[(0.0, 50.0), (0.0, 0.1)])?,
        Window::polygon(&on_the_map(&star(&[3.0, 1.0, 4.0, 1.0, 5.0, 2.0]), 1.0), &[])?,
        Window::boxed(&[(0.0, 2.0); 3])?,
    ];
    for window in &windows {
        check(Gauss::new(1.0, 0.5)?, window, 1e-6)?;
        check(Matern::new(1.0, 0.1, 1.5)?, window, 1e-3)?;
        check(Matern::new(1.0, 0.5, 0.01)?, window, 0.01)?;
        check(Cauchy::new(1.0, 0.3, 0.5)?, window, 0.01)?;
        check(Bessel::new(1.0, 0.3, 0.0)?, window, 0.01)?;
        check(PowerExponential::new(1.0, 1.0, 3.0)?, window, 0.01)?;
    }
    Ok(())
}

#[test]
fn a_range_too_short_for_any_mode_leaves_a_poisson_process() -> Outcome {
    let window = Window::boxed(&[(0.0, 1.0); 2])?;
    for alpha in [1e-5, 1e-30, 1e-100] {
        let model = Gauss::new(20.0, alpha)?;
        for dpp in [StationaryDpp::on(&model, &window)?, StationaryDpp::periodic(&model, &window.bounds())?] {
            assert!((dpp.expected_size() - 20.0).abs() < 0.03, "{dpp:?} at {alpha}");
        }
    }
    assert!(matches!(
        StationaryDpp::on(&Gauss::new(20.0, 1e-200)?, &window),
        Err(Error::ToleranceMissed { .. })
    ));
    Ok(())
}

#[test]
fn anisotropy_stretches_the_kernel_and_keeps_the_intensity() -> Outcome {
    let window = Window::boxed(&[(0.0, 1.0); 2])?;
    let options = StationaryDpp::options().with_anisotropy(mat![[2.0, 1.0], [0.0, -1.0]].as_ref())?;
    let dpp = options.clone().with_tolerance(1e-6)?.on(&Gauss::new(50.0, 0.05)?, &window)?;

    // The map takes (0.03, 0.04), of length α, to (0.1, −0.04).
    assert!((dpp.dpp()?.pair_correlation(&[0.5, 0.5], &[0.6, 0.46])? - 1.0 + (-2f64).exp()).abs() < 1e-5);
    assert!((dpp.dpp()?.intensity(mat![[0.0, 1.0]].as_ref())?[0] - 50.0).abs() < 1e-4);

    let refusal = options.on(&Gauss::new(100.0, 0.05)?, &window);
    assert!(matches!(refusal, Err(Error::DoesNotExist { largest, .. }) if (largest - 63.66).abs() < 0.01));
    assert!(options.with_anisotropy(mat![[1.0, 2.0], [2.0, 4.0]].as_ref()).is_err());
    Ok(())
}

#[test]
fn a_model_is_drawn_and_fitted_within_a_coast_of_many_vertices() -> Outcome {
    let radii: Vec<f64> = (0..100_000)
        .map(|i| 900.0 + 80.0 * (TAU * f64::from(i) / 2e4).sin() + f64::from(i % 7) / 10.0)
        .collect();
    let window = Window::polygon(&on_the_map(&star(&radii), 0.0), &[])?;

    let model = StationaryDpp::on(&Gauss::new(1e-4, 50.0)?, &window)?;
    let x = model.sample(&mut rng())?;
    assert!((x.nrows() as f64 - model.expected_size()).abs() < 50.0);
    assert!((Gauss::fit(x.as_ref(), &window)?.model.alpha() - 50.0).abs() < 15.0);
    Ok(())
}

#[test]
fn hopeless_draws_are_refused() -> Outcome {
    let square = Window::boxed(&[(0.0, 1.0); 2])?;
    let four_sides = Window::boxed(&[(0.0, 1.0); 4])?;
    assert!(matches!(
        StationaryDpp::on(&Gauss::new(1e6, 1e-4)?, &four_sides),
        Err(Error::TooManyPoints { .. })
    ));

    let dpp = StationaryDpp::on(&Gauss::new(100.0, 0.05)?, &square)?;
    assert_eq!(dpp.sample_of_size(110, &mut rng())?.nrows(), 110);
    for count in [0, 65, 200, usize::MAX] {
        assert!(matches!(dpp.sample_of_size(count, &mut rng()), Err(Error::UnlikelySize { .. })), "{count}");
    }
    assert!(matches!(
        dpp.clone().thinned(|_| 0.1).sample_of_size(100, &mut rng()),
        Err(Error::UnlikelySize { .. })
    ));
    assert!(matches!(
        dpp.clone().thinned(|_| 0.0).sample_of_size(1, &mut rng()),
        Err(Error::UnlikelySize { .. })
    ));
    assert!(dpp.thinned(|x| 2.0 * x[0]).sample(&mut rng()).unwrap_err().to_string().contains("from 0 to 1"));
    Ok(())
}
