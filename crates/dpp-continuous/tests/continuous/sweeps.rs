//! Draws of many points. `cargo xtask verify sweep` tests their law.

use dpp_continuous::faer::{Mat, mat};
use dpp_continuous::*;
use dpp_core::streams::stream;

type Outcome = Result<(), Error>;

fn cube(side: f64, dim: usize) -> Result<Window, Error> {
    Ok(Window::boxed(&vec![(0.0, side); dim])?)
}

fn joined(strips: impl Iterator<Item = Result<Mat<f64>, Error>>) -> Result<(usize, Mat<f64>), Error> {
    let strips = strips.collect::<Result<Vec<_>, _>>()?;
    let rows = Vec::from_iter(strips.iter().flat_map(|strip| strip.row_iter()));
    Ok((strips.len(), Mat::from_fn(rows.len(), strips[0].ncols(), |i, j| rows[i][j])))
}

#[test]
fn strips_are_the_draw_and_need_not_fit_in_memory() -> Outcome {
    let model = Gauss::new(1.0, 0.5)?;
    for (side, count) in [(10.0, 1), (350.0, 3)] {
        let dpp = StationaryDpp::on(&model, &cube(side, 2)?)?;
        assert_eq!(joined(dpp.strips(stream(0, 0)))?, (count, dpp.sample(&mut stream(0, 0))?));
        let thinned = dpp.thinned(move |x| x[1] / side);
        assert_eq!(joined(thinned.strips(stream(0, 0)))?.1, thinned.sample(&mut stream(0, 0))?);
    }

    let endless = StationaryDpp::on(&model, &Window::boxed(&[(0.0, 1e10), (0.0, 1e3)])?)?;
    assert!(endless.sample(&mut stream(0, 0)).unwrap_err().to_string().contains("`strips`"));
    assert!(joined(endless.strips(stream(0, 0)).take(2))?.1.nrows() > 50_000);
    Ok(())
}

#[test]
fn a_sweep_follows_the_units() -> Outcome {
    for (dim, side) in [(1, 1500.0), (2, 40.0), (3, 11.0)] {
        let draw = |unit: f64| {
            let dpp = StationaryDpp::on(
                &Matern::new(unit.powi(-(dim as i32)), 0.15 * unit, 1.5)?,
                &cube(side * unit, dim)?,
            )?;
            assert!(dpp.divergence().is_some_and(|divergence| divergence < 1e-6));
            Ok::<_, Error>(dpp.sample(&mut stream(0, 0))? / unit)
        };
        let plain = draw(1.0)?;
        for unit in [1e-60, 3e7] {
            let scaled = draw(unit)?;
            assert!(scaled.shape() == plain.shape() && (scaled - &plain).norm_max() < 1e-3);
        }
    }
    Ok(())
}

#[test]
fn the_cost_follows_the_window_and_not_its_box() -> Outcome {
    let plot = |[x, y]: [f64; 2]| Polygon {
        outer: vec![[x, y], [x + 10.0, y], [x + 10.0, y + 10.0], [x, y + 10.0]],
        holes: Vec::new(),
    };
    let window = Window::polygons(&[[0.0, 0.0], [1e9, 0.0], [0.0, 1e9]].map(plot))?;
    let options = StationaryDpp::options().with_anisotropy(mat![[1.0, 0.5], [0.0, 1.0]].as_ref())?;
    for options in [StationaryDpp::options(), options] {
        let draw = options.on(&Gauss::new(1.0, 0.5)?, &window)?.sample_detailed(&mut stream(0, 0))?;
        assert!(draw.points.nrows().abs_diff(300) < 60 && draw.proposals < 4000, "{}", draw.proposals);
    }
    Ok(())
}

#[test]
fn a_kernel_that_reaches_far_stays_spectral_or_is_refused() -> Outcome {
    let extreme = Bessel::new(1.0, Bessel::new(1.0, 1.0, 0.0)?.largest_alpha(2)?, 0.0)?;
    assert_eq!(StationaryDpp::on(&extreme, &cube(40.0, 2)?)?.divergence(), None);
    assert!(matches!(StationaryDpp::on(&extreme, &cube(400.0, 2)?), Err(Error::ReachesTooFar { .. })));

    let tightest =
        StationaryDpp::options().with_tolerance(1e-6)?.on(&Gauss::new(1.0, 0.5)?, &cube(400.0, 2)?);
    assert!(matches!(tightest, Err(Error::ReachesTooFar { .. })));

    let loose =
        StationaryDpp::options().with_tolerance(0.1)?.on(&Bessel::new(1.0, 0.4, 0.0)?, &cube(400.0, 2)?)?;
    assert!(loose.divergence().is_some_and(|divergence| divergence <= 1e-4) && loose.kernel_error()? <= 0.1);
    Ok(())
}

#[test]
fn a_swept_model_keeps_every_verb() -> Outcome {
    let dpp = StationaryDpp::on(&Gauss::new(1.0, 0.5)?, &cube(35.0, 2)?)?.with_kept_share(0.9999)?;
    assert!(
        dpp.divergence().is_some() && dpp.kept_share() == 1.0 && (dpp.expected_size() - 1225.0).abs() < 1e-9
    );
    assert_eq!(dpp.sample_of_size(1200, &mut stream(0, 0))?.nrows(), 1200);
    assert!((dpp.dpp()?.pair_correlation(&[1.0, 1.0], &[1.5, 1.0])? - 1.0 + (-2f64).exp()).abs() < 1e-3);
    assert!(dpp.periods()[(0, 0)] > 35.0);
    Ok(())
}

/// A Gauss density that is too high or too low by a factor.
#[derive(Clone)]
struct Scaled(f64);

impl SpectralDensity for Scaled {
    fn intensity(&self) -> f64 {
        1.0
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        Gauss::new(self.0, 0.3).map_or(f64::NAN, |model| model.density(radius, dim))
    }
}

#[test]
fn a_density_must_integrate_to_its_intensity() -> Outcome {
    for factor in [0.98, 1.02] {
        assert!(matches!(
            StationaryDpp::on(&Scaled(factor), &cube(100.0, 2)?),
            Err(Error::WrongIntegral { .. })
        ));
    }
    assert!(StationaryDpp::on(&Scaled(1.0), &cube(100.0, 2)?)?.divergence().is_some());
    Ok(())
}

#[test]
fn the_largest_points_are_those_of_the_whole_draw() -> Outcome {
    for (size, beta) in [(0, 2.0), (1, 2.0), (40, 0.0), (40, 1e-3), (300, 2.0), (300, 1e9)] {
        let ensembles = [
            BetaEnsemble::hermite(size, beta)?,
            BetaEnsemble::laguerre(size, beta, -0.5)?,
            BetaEnsemble::jacobi(size, beta, 1.0, 2.0)?,
            BetaEnsemble::circular(size, beta)?,
        ];
        for ensemble in ensembles {
            let all = ensemble.sample(&mut stream(0, 0))?;
            for count in [0, size.min(3), size] {
                let top = ensemble.sample_largest(count, &mut stream(0, 0))?;
                assert_eq!((top.len(), all.len()), (count, size));
                assert!(
                    top.iter()
                        .zip(all.iter().rev())
                        .all(|(a, b)| (a - b).abs() < 1e-12 * (1.0 + all[size - 1])),
                    "{ensemble:?}"
                );
            }
            assert!(ensemble.sample_largest(size + 1, &mut stream(0, 0)).is_err());
        }
    }
    Ok(())
}
