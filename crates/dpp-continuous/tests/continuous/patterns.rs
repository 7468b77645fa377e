//! Summaries and fits of patterns.

use dpp_continuous::faer::{Mat, mat};
use dpp_continuous::rand::SeedableRng;
use dpp_continuous::rand::rngs::StdRng;
use dpp_continuous::*;

type Outcome = Result<(), Error>;

const OUTER: [[f64; 2]; 5] = [[0.0, 0.0], [1.0, 0.1], [0.9, 1.0], [0.5, 0.6], [0.1, 0.9]];
const HOLE: [[f64; 2]; 3] = [[0.3, 0.2], [0.4, 0.4], [0.6, 0.25]];

fn square() -> Window {
    Window::boxed(&[(0.0, 1.0); 2]).unwrap()
}

fn field() -> Window {
    Window::polygon(&OUTER, &[HOLE.to_vec()]).unwrap()
}

/// Those in a window of 200 points of the unit square: Park and Miller's numbers, less each pair within 0.015 of an
/// earlier one. Any other program can make them again.
fn inhibited(window: &Window) -> Mat<f64> {
    const MODULUS: u64 = (1 << 31) - 1;
    let mut state = 1;
    let mut points: Vec<[f64; 2]> = Vec::new();
    while points.len() < 200 {
        let [x, y] = [(); 2].map(|()| {
            state = state * 48_271 % MODULUS;
            state as f64 / MODULUS as f64
        });
        if points.iter().all(|other| (other[0] - x).hypot(other[1] - y) > 0.015) {
            points.push([x, y]);
        }
    }
    points.retain(|point| window.contains(point));
    Mat::from_fn(points.len(), 2, |i, j| points[i][j])
}

fn grid(side: usize) -> Mat<f64> {
    Mat::from_fn(side * side, 2, |i, j| [i % side, i / side][j] as f64 / (side - 1) as f64)
}

/// The figures are those of `Kest` and `dppm` in spatstat.model 3.2.
#[test]
fn the_k_function_and_the_contrast_fit_are_spatstat_s() -> Outcome {
    let cases = [
        (square(), [0.0069351906945, 0.068071206833, 0.18358872334], 0.02181409592),
        (field(), [0.0071256752812, 0.066729823101, 0.1828634817], 0.025382238692),
    ];
    for (window, expected, alpha) in cases {
        let x = inhibited(&window);
        let radii = window.default_radii(x.nrows());
        let k = window.k_function(x.as_ref(), &[radii[500], radii[100], radii[300]])?;
        for (found, expected) in [k[1], k[2], k[0]].into_iter().zip(expected) {
            assert!((found / expected - 1.0).abs() < 1e-9, "{found} for {expected}");
        }

        let fit = Gauss::fitter().by_contrast().fit(x.as_ref(), &window)?;
        assert!((fit.model.alpha() / alpha - 1.0).abs() < 1e-5, "{fit:?}");
    }
    Ok(())
}

#[test]
fn edge_weights_serve_points_on_the_boundary_and_any_dimension() -> Outcome {
    // A triangle's sharp corner has an eighth of each circle, and a point of its side half.
    let triangle = Window::polygon(&[[0.0, 0.0], [10.0, 0.0], [10.0, 10.0]], &[])?;
    let on_the_boundary =
        triangle.k_function(mat![[10.0, 5.0], [10.0, 4.0], [0.0, 0.0], [0.0, 0.0]].as_ref(), &[1.5, 1.0])?;
    assert!((on_the_boundary[0] - 50.0 / 12.0 * (2.0 + 2.0 + 8.0 + 8.0)).abs() < 1e-12);
    // As in spatstat, a pair at exactly the radius is not counted.
    assert!((on_the_boundary[1] - 50.0 / 12.0 * (8.0 + 8.0)).abs() < 1e-12);

    let cube = Window::boxed(&[(0.0, 2.0); 3])?;
    let k = cube.k_function(mat![[0.0, 0.0, 1.0], [1.0, 0.5, 1.0]].as_ref(), &[2.0])?;
    assert!((k[0] - 8.0 / (0.5 * 0.75)).abs() < 1e-12);
    Ok(())
}

/// On a square the Gauss kernel is a product, so the eigenfunctions of an interval give the likelihood to any accuracy.
/// By 170 Gauss–Legendre nodes in NumPy, its maximum is 9.134, at 0.023652.
#[test]
fn the_likelihood_is_that_of_the_window() -> Outcome {
    let fit = Gauss::fit(inhibited(&square()).as_ref(), &square())?;
    assert!((fit.model.alpha() / 0.023652 - 1.0).abs() < 0.005 && fit.optimum == Optimum::Interior);
    assert!(fit.log_likelihood_ratio.is_some_and(|ratio| (ratio - 9.134).abs() < 0.1));
    assert_eq!(fit.model.intensity(), 200.0);
    Ok(())
}

#[test]
fn a_fit_is_the_same_in_any_units_and_order() -> Outcome {
    let x = inhibited(&field());
    for fitter in [Gauss::fitter(), Gauss::fitter().by_contrast()] {
        let alpha = fitter.fit(x.as_ref(), &field())?.model.alpha();
        for (unit, origin) in [(1e-9, 0.0), (1e100, 0.0), (300.0, 5.4e6)] {
            let ring =
                |ring: &[[f64; 2]]| ring.iter().map(|v| v.map(|x| origin + unit * x)).collect::<Vec<_>>();
            let window = Window::polygon(&ring(&OUTER), &[ring(&HOLE)])?;
            let moved = Mat::from_fn(x.nrows(), 2, |i, j| origin + unit * x[(i, j)]);
            let fit = fitter.fit(moved.reverse_rows(), &window)?;
            assert!((fit.model.alpha() / (unit * alpha) - 1.0).abs() < 1e-5, "{fit:?}");
        }
    }
    Ok(())
}

#[test]
fn a_steep_likelihood_is_the_same_in_any_units() -> Outcome {
    let x = inhibited(&field());
    let ratio = |unit: f64| {
        let ring = |ring: &[[f64; 2]]| ring.iter().map(|v| v.map(|x| unit * x)).collect::<Vec<_>>();
        let window = Window::polygon(&ring(&OUTER), &[ring(&HOLE)])?;
        Ok::<_, Error>(
            Bessel::fitter()
                .with_shape(0.0)
                .fit((&x * unit).as_ref(), &window)?
                .log_likelihood_ratio
                .unwrap(),
        )
    };
    for unit in [1e-9, 1e100] {
        assert!((ratio(unit)? - ratio(1.0)?).abs() < 1e-3);
    }
    Ok(())
}

/// The mean and the root mean square of the relative errors of some fitted ranges.
fn errors(ranges: impl Iterator<Item = Result<f64, Error>>, truth: f64) -> Result<[f64; 2], Error> {
    let errors = ranges.map(|range| Ok(range? / truth - 1.0)).collect::<Result<Vec<f64>, Error>>()?;
    let mean = |power: i32| errors.iter().map(|error| error.powi(power)).sum::<f64>() / errors.len() as f64;
    Ok([mean(1), mean(2).sqrt()])
}

#[test]
fn in_a_polygon_the_likelihood_is_unbiased_and_beats_the_contrast() -> Outcome {
    let window = field();
    let draws = StationaryDpp::on(&Gauss::new(300.0, 0.024)?, &window)?.sample_many(0, 0..100)?;
    let of = |fitter: Fitter<Gauss>| {
        errors(draws.iter().map(|x| Ok(fitter.fit(x.as_ref(), &window)?.model.alpha())), 0.024)
    };
    let [bias, by_likelihood] = of(Gauss::fitter())?;
    let [_, by_contrast] = of(Gauss::fitter().by_contrast())?;
    assert!(bias.abs() < 0.04 && by_likelihood < by_contrast, "{bias}, {by_likelihood}, {by_contrast}");
    Ok(())
}

#[test]
fn a_free_shape_does_at_least_as_well_as_any_that_is_held() -> Outcome {
    let window = field();
    let x = inhibited(&window);
    let free = Matern::fit(x.as_ref(), &window)?.log_likelihood_ratio.unwrap();
    for nu in [0.1, 1.0, 7.0, 100.0] {
        let held = Matern::fitter().with_shape(nu).fit(x.as_ref(), &window)?;
        assert!(
            held.log_likelihood_ratio.unwrap() < free + 1e-3 && held.model.nu() == nu && !held.shape_at_limit
        );
    }
    Ok(())
}

/// The grid has points on opposite sides, which would coincide if those were joined.
#[test]
fn a_regular_pattern_is_on_the_bound_and_its_model_exists() -> Outcome {
    let x = grid(12);
    for fitter in [Gauss::fitter(), Gauss::fitter().by_contrast()] {
        let fit = fitter.fit(x.as_ref(), &square())?;
        assert_eq!((fit.optimum, fit.model.alpha()), (Optimum::ExistenceBound, fit.model.largest_alpha(2)?));
        StationaryDpp::on(&fit.model, &square())?;
    }
    let fit = Cauchy::fit(grid(6).as_ref(), &square())?;
    assert!(fit.optimum == Optimum::ExistenceBound && fit.shape_at_limit);
    StationaryDpp::on(&fit.model, &square())?;
    Ok(())
}

#[test]
fn independent_and_clustered_points_show_no_repulsion() -> Outcome {
    let rng = &mut StdRng::seed_from_u64(0);
    for fitter in [Gauss::fitter(), Gauss::fitter().by_contrast()] {
        let mut without = 0;
        for _ in 0..200 {
            let x = square().sample_points(100, rng)?;
            without += usize::from(fitter.fit(x.as_ref(), &square())?.optimum == Optimum::NoRepulsion);
        }
        assert!(without >= 180, "{without}");

        let uniform = square().sample_points(100, rng)?;
        let clusters = Mat::from_fn(100, 2, |i, j| 0.9 * uniform[(i % 10, 1 - j)] + 0.1 * uniform[(i, j)]);
        assert_eq!(fitter.fit(clusters.as_ref(), &square())?.optimum, Optimum::NoRepulsion);
    }
    Ok(())
}

#[test]
fn a_spectrum_with_a_jump_gives_its_range_back() -> Outcome {
    let largest = Bessel::new(100.0, 1.0, 0.0)?.largest_alpha(2)?;
    let mut mean = 0.0;
    for x in StationaryDpp::on(&Bessel::new(100.0, 0.9 * largest, 0.0)?, &square())?.sample_many(0, 0..40)? {
        let model = Bessel::fitter().with_shape(0.0).fit(x.as_ref(), &square())?.model;
        mean += model.alpha() / model.largest_alpha(2)? / 40.0;
    }
    // That is three standard errors.
    assert!((mean - 0.9).abs() < 0.023, "{mean}");
    Ok(())
}

#[test]
fn a_contrast_in_a_thin_strip_gives_its_range_back() -> Outcome {
    let strip = Window::boxed(&[(0.0, 600.0), (0.0, 0.3)])?;
    let mut ranges = Vec::new();
    for x in StationaryDpp::on(&Gauss::new(1.0, 0.35)?, &strip)?.sample_many(0, 0..41)? {
        ranges.push(Gauss::fitter().by_contrast().fit(x.as_ref(), &strip)?.model.alpha());
    }
    ranges.sort_by(f64::total_cmp);
    assert!((ranges[20] - 0.35).abs() < 0.07, "{ranges:?}");
    Ok(())
}

#[test]
fn a_size_deep_in_the_lower_tail_is_refused() -> Outcome {
    let dpp = StationaryDpp::on(&Gauss::new(15.0, 0.1)?, &square())?;
    let rng = &mut StdRng::seed_from_u64(0);
    assert!(matches!(dpp.sample_of_size(1, rng), Err(Error::UnlikelySize { count: 1, .. })));
    assert_eq!(dpp.sample_of_size(6, rng)?.nrows(), 6);
    Ok(())
}

#[test]
fn twins_show_no_repulsion() -> Outcome {
    let single = inhibited(&square());
    let twins = Mat::from_fn(400, 2, |i, j| single[(i / 2, j)] + 1e-7 * (i % 2) as f64);
    for fitter in [Gauss::fitter(), Gauss::fitter().by_contrast()] {
        assert_eq!(fitter.fit(twins.as_ref(), &square())?.optimum, Optimum::NoRepulsion);
    }
    Ok(())
}

#[test]
fn patterns_that_cannot_be_fitted_are_refused() {
    let refusal = |x: Mat<f64>| Gauss::fit(x.as_ref(), &field()).err();
    assert_eq!(refusal(Mat::new()), Some(Error::Geometry(geometry::Error::TooFewPoints { count: 0 })));
    assert_eq!(refusal(mat![[0.2, 0.5]]), Some(Error::Geometry(geometry::Error::TooFewPoints { count: 1 })));
    assert_eq!(
        refusal(mat![[0.2, 0.5], [0.4, 0.3]]),
        Some(Error::Geometry(geometry::Error::OutsideWindow { row: 1, point: vec![0.4, 0.3] }))
    );
    assert_eq!(
        refusal(mat![[0.8, 0.5], [0.2, 0.5], [0.7, 0.7], [0.2, 0.5]]),
        Some(Error::RepeatedPoint { first: 1, second: 3 })
    );
    assert!(Gauss::fitter().with_shape(1.0).fit(grid(3).as_ref(), &square()).is_err());
    assert!(Matern::fitter().with_shape(-1.0).fit(grid(3).as_ref(), &square()).is_err());
}

#[test]
fn an_envelope_holds_a_pattern_of_its_model_as_often_as_it_should() -> Outcome {
    let window = field();
    let model = StationaryDpp::on(&Gauss::new(40.0, 0.08)?, &window)?;
    let mut rng = StdRng::seed_from_u64(0);

    // With four draws, one pattern in five strays furthest, and two in five are outside at a given radius.
    let mut furthest = 0;
    let mut outside = 0;
    for x in model.sample_many(1, 0..1000)? {
        let envelope = model.k_envelope(x.as_ref(), &[0.1, 0.25], 4, &mut rng)?;
        assert!(envelope.lower[1] < envelope.mean[1] && envelope.mean[1] < envelope.upper[1]);
        furthest += usize::from(envelope.p_value == 0.2);
        outside += usize::from(!(envelope.lower[1]..=envelope.upper[1]).contains(&envelope.observed[1]));
    }
    assert!(furthest.abs_diff(200) < 50 && outside.abs_diff(400) < 60, "{furthest} and {outside}");
    Ok(())
}

#[test]
fn a_fit_is_the_same_under_a_monitor() -> Outcome {
    let x = inhibited(&square());
    // It has no result until its end, so it goes on when told to finish.
    let watched = monitor::watch(|_| monitor::Verdict::Finish, || Gauss::fit(x.as_ref(), &square()));
    assert_eq!(watched, Ok(Gauss::fit(x.as_ref(), &square())));
    Ok(())
}
