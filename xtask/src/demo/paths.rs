use std::time::Instant;

use anyhow::Result;
use dpp_kernels::{FeatureMap, Kernel, Matern, Periodic, SquaredExponential};
use gp_pathwise::{Features, Gp, kernel_error};
use plotters::prelude::{Color, SeriesLabelPosition};
use rand::rngs::StdRng;

use super::Canvas;
use super::plot::{Axis, INK, Mark, curve, grid, plot};

pub(super) fn mauna_loa(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    let ((years, ppm), x, start) = (benches::data::co2(), grid(1994.0..2010.0, 500), Instant::now());
    let seasons = Periodic::new(1.0, 1.3)?.with_variance(6.0)? * SquaredExponential::new(90.0)?;
    let kernel = SquaredExponential::new(50.0)?.with_variance(2500.0)?
        + seasons
        + Matern::new(1.5, 1.0)?.with_variance(0.5)?;
    let posterior = Gp::new(kernel).with_mean(340.0)?.condition(years.as_ref(), &ppm, 0.1)?;
    let values = posterior.sample_paths(12, Features::stratified(3072), rng)?.eval(x.as_ref())?;
    println!(
        "12 posterior paths given {} CO₂ readings: {}",
        ppm.len(),
        benches::duration(start.elapsed().as_secs_f64())
    );
    let mut marks: Vec<Mark> =
        (0..12).map(|path| Mark::Line(curve(&x, values.col_as_slice(path)), INK[0].mix(0.45))).collect();
    marks.push(Mark::Dots(
        curve(&years, &ppm).into_iter().filter(|point| point.0 >= 1994.0).collect(),
        1,
        INK[3],
    ));
    let axes = (Axis::linear("year", 1994.0..2010.5), Axis::linear("CO₂, ppm", 352.0..394.0));
    plot(
        canvas,
        "Mauna Loa: readings to 2001, and twelve posterior paths",
        axes.0,
        axes.1,
        SeriesLabelPosition::UpperLeft,
        marks,
    )
}

pub(super) fn path_spread(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    let posterior =
        Gp::new(Matern::new(2.5, 0.3)?).condition(grid(0.0..1.0, 30).as_ref(), &[0.0; 30], 0.0)?;
    let x = grid(0.4..0.6, 400);
    let deviations: Vec<f64> = posterior.variance(x.as_ref())?.into_iter().map(f64::sqrt).collect();
    let widest = deviations.iter().copied().fold(0.0, f64::max);

    println!("between 30 exact values, the paths' largest deviation over the exact one");
    let kinds =
        [("stratified", Features::stratified(1024), INK[0]), ("random", Features::random(1024), INK[1])];
    for (half, (name, features, color)) in canvas.split_evenly((1, 2)).iter().zip(kinds) {
        let paths = posterior.sample_paths(12, features, rng)?;
        let variance = posterior.path_variance(paths.basis(0)?, x.as_ref())?.into_iter().fold(0.0, f64::max);
        println!("  {name}: {:.3}", variance.sqrt() / widest);

        let scaled = |values: &[f64], factor: f64| {
            curve(&x, &Vec::from_iter(values.iter().map(|value| factor * value)))
        };
        let values = paths.eval(x.as_ref())?;
        let mut marks: Vec<Mark> =
            (0..12).map(|path| Mark::Line(scaled(values.col_as_slice(path), 1e3), color.mix(0.6))).collect();
        marks.push(Mark::Named("two exact deviations", scaled(&deviations, 2e3), INK[3]));
        marks.push(Mark::Line(scaled(&deviations, -2e3), INK[3].into()));

        let height = 3.5e3 * widest;
        let title = format!("Twelve paths from 1,024 {name} features");
        let y = Axis::linear("value × 1,000", -height..height);
        plot(half, &title, Axis::linear("x", 0.4..0.6), y, SeriesLabelPosition::UpperMiddle, marks)?;
    }
    Ok(())
}

pub(super) fn variance_collapse(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    let (data, x) = (grid(-1.0..1.0, 1000), grid(-2.0..2.0, 601));
    let posterior = Gp::new(SquaredExponential::new(0.03)?).condition(data.as_ref(), &[0.0; 1000], 1e-2)?;
    let mut marks = vec![Mark::Named(
        "exact",
        curve(&x, &posterior.variance(x.as_ref())?.iter().map(|v| v.sqrt()).collect::<Vec<_>>()),
        INK[3],
    )];
    let features = Features::fixed(Features::random(64).build(posterior.prior().kernel(), &[0.0], rng)?);
    for (name, features, color) in
        [("hybrid", features.clone(), INK[0]), ("weight space", features.weight_space(), INK[1])]
    {
        let values = posterior.sample_paths(4000, features, rng)?.eval(x.as_ref())?;
        let deviations: Vec<f64> = values.row_iter().map(|row| row.norm_l2() / 4000f64.sqrt()).collect();
        println!(
            "{name}: deviation {:.2} at x = 1.3, of {:.2}",
            deviations[495],
            posterior.variance(x.subrows(495, 1))?[0].sqrt()
        );
        marks.push(Mark::Named(name, curve(&x, &deviations), color));
    }
    let axes = (Axis::linear("x", -2.0..2.0), Axis::linear("standard deviation", 0.0..1.6));
    plot(
        canvas,
        "1,000 observations on [−1, 1], and the same 64 features",
        axes.0,
        axes.1,
        SeriesLabelPosition::UpperMiddle,
        marks,
    )
}

pub(super) fn feature_error(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    println!("kernel error on [0, 1] against the number of features, at lengthscale 0.2");
    let kernels: [(&str, &dyn Kernel, i32); 2] = [
        ("Squared exponential", &SquaredExponential::new(0.2)?, 13),
        ("Matérn 5/2", &Matern::new(2.5, 0.2)?, 11),
    ];
    for (half, (title, kernel, digits)) in canvas.split_evenly((1, 2)).iter().zip(kernels) {
        let mut point = |features: Features, repeats: usize| {
            let bases =
                (0..repeats).map(|_| features.build(&kernel, &[0.5], rng)).collect::<Result<Vec<_>, _>>()?;
            let total = bases
                .iter()
                .map(|basis| kernel_error(basis, kernel, &[(0.0, 1.0)]))
                .sum::<Result<f64, _>>()?;
            anyhow::Ok((bases[0].count() as f64, total / repeats as f64))
        };
        let marks = vec![
            Mark::Named(
                "random",
                (4..13).map(|power| point(Features::random(1 << power), 8)).collect::<Result<_>>()?,
                INK[1],
            ),
            Mark::Named(
                "orthogonal",
                (4..13).map(|power| point(Features::orthogonal(1 << power), 8)).collect::<Result<_>>()?,
                INK[2],
            ),
            Mark::Named(
                "quadrature",
                (1..=digits)
                    .map(|power| point(Features::quadrature(&[(0.0, 1.0)], 0.1f64.powi(power)), 1))
                    .collect::<Result<_>>()?,
                INK[0],
            ),
        ];
        plot(
            half,
            title,
            Axis::log("features", 4.0..1e4),
            Axis::log("largest error", 1e-14..1.0),
            SeriesLabelPosition::MiddleRight,
            marks,
        )?;
    }
    Ok(())
}
