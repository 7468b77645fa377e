use anyhow::Result;
use dpp_continuous::{Gauss, MultivariateJacobi, StationaryDpp};
use faer::Mat;
use plotters::prelude::SeriesLabelPosition;
use rand::RngExt;
use rand::rngs::StdRng;

use super::Canvas;
use super::plot::{Axis, INK, Mark, plot};

fn independent(count: usize, rng: &mut StdRng) -> Mat<f64> {
    Mat::from_fn(count, 2, |_, _| rng.random_range(-1.0..1.0))
}

pub(super) fn patterns(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    let count = rng.sample(rand_distr::Poisson::new(400.0)?) as usize;
    let gauss = StationaryDpp::periodic(&Gauss::new(100.0, 0.056)?, &[(-1.0, 1.0); 2])?;
    let draws = [
        ("Poisson", independent(count, rng)),
        ("Gauss DPP", gauss.sample(rng)?),
        ("Jacobi ensemble", MultivariateJacobi::new(400, &[(0.0, 0.0); 2])?.sample(rng)?),
    ];
    for (third, (title, x)) in canvas.split_evenly((1, 3)).iter().zip(draws) {
        let nearest = |i: usize| {
            (0..x.nrows())
                .filter(|&k| k != i)
                .map(|k| (x.row(i) - x.row(k)).norm_l2())
                .fold(f64::INFINITY, f64::min)
        };
        println!(
            "{title}: {} points, {:.4} to the nearest on average",
            x.nrows(),
            (0..x.nrows()).map(nearest).sum::<f64>() / x.nrows() as f64
        );
        let dots = Mark::Dots(x.row_iter().map(|x| (x[0], x[1])).collect(), 2, INK[0]);
        plot(
            third,
            title,
            Axis::linear("", -1.0..1.0),
            Axis::linear("", -1.0..1.0),
            SeriesLabelPosition::UpperLeft,
            vec![dots],
        )?;
    }
    Ok(())
}

pub(super) fn integration(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    const REPEATS: u64 = 100;
    // The integral of `(1 − x²)^(5/2)` is `5π / 16`.
    let values = |x: &Mat<f64>| {
        x.row_iter().map(|x| ((1.0 - x[0] * x[0]) * (1.0 - x[1] * x[1])).powf(2.5)).collect::<Vec<_>>()
    };
    let (exact, mut errors) = ((5.0 * std::f64::consts::PI / 16.0).powi(2), [const { Vec::new() }; 3]);
    for count in [3, 4, 6, 9, 14, 20].map(|side| side * side) {
        let (ensemble, mut squares) = (MultivariateJacobi::new(count, &[(0.0, 0.0); 2])?, [0.0; 3]);
        for x in ensemble.sample_many(rng.random(), 0..REPEATS)? {
            let plain = 4.0 * values(&independent(count, rng)).iter().sum::<f64>() / count as f64;
            let estimates = [
                plain,
                ensemble.integrate_bardenet_hardy(x.as_ref(), &values(&x))?,
                ensemble.integrate_ermakov_zolotukhin(x.as_ref(), &values(&x))?,
            ];
            squares
                .iter_mut()
                .zip(estimates)
                .for_each(|(sum, estimate)| *sum += (estimate - exact).powi(2) / REPEATS as f64);
        }
        errors.iter_mut().zip(squares).for_each(|(curve, square)| curve.push((count as f64, square.sqrt())));
    }
    let names = ["plain Monte Carlo", "Bardenet–Hardy", "Ermakov–Zolotukhin"];
    names
        .iter()
        .zip(&errors)
        .for_each(|(name, curve)| println!("{name}: error {:.1e} with 400 points", curve[curve.len() - 1].1));
    let marks = names
        .into_iter()
        .zip(errors)
        .zip([INK[3], INK[1], INK[0]])
        .map(|((name, curve), color)| Mark::Named(name, curve, color))
        .collect();
    plot(
        canvas,
        "Integrating a bump over the square",
        Axis::log("points", 8.0..500.0),
        Axis::log("root mean square error", 1e-6..1.0),
        SeriesLabelPosition::LowerLeft,
        marks,
    )
}
