//! Points that repel each other, to look at and to integrate with.

use std::f64::consts::PI;

use anyhow::Result;
use dpp_continuous::{Gauss, MultivariateJacobi, StationaryDpp};
use dpp_core::Sampler;
use faer::Mat;
use plotters::prelude::SeriesLabelPosition;
use rand::RngExt;
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Axis, Canvas, INK, Mark, Points, plot};

pub(super) const PATTERNS: Panel = Panel {
    name: "points",
    title: "Scatter points that keep apart",
    library: "dpp-continuous",
    problem: "Independent points form clumps and leave holes. Trees, cells and antennas do not, and neither do the points \
        of a DPP. The Gauss model is equally dense everywhere. The Jacobi ensemble crowds towards the edges, which suits \
        integration.",
    size: (900, 330),
    draw: Drawing::Plot(patterns),
};

pub(super) const INTEGRATION: Panel = Panel {
    name: "integration",
    title: "Integrate with fewer points",
    library: "dpp-continuous",
    problem: "Monte Carlo integration averages a function over random points. Points that keep apart cover the domain more \
        evenly, so the error falls faster. Two estimators use the Jacobi ensemble's points, and both are unbiased.",
    size: (640, 380),
    draw: Drawing::Plot(integration),
};

fn independent(count: usize, rng: &mut StdRng) -> Mat<f64> {
    Mat::from_fn(count, 2, |_, _| rng.random_range(-1.0..1.0))
}

fn patterns(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    const COUNT: usize = 400;
    /// About a third of the spacing of so many points on a grid.
    const CLOSE: f64 = 0.03;

    let gauss = StationaryDpp::periodic(&Gauss::new(100.0, 0.056)?, &[(-1.0, 1.0); 2])?;
    let draws = [
        ("Independent", independent(COUNT, rng)),
        ("Gauss DPP", gauss.sample_of_size(COUNT, rng)?),
        ("Jacobi ensemble", MultivariateJacobi::new(COUNT, &[(0.0, 0.0); 2])?.sample(rng)?),
    ];

    let mut findings = Findings::new();
    for (third, (title, x)) in canvas.split_evenly((1, 3)).iter().zip(draws) {
        let is_crowded = |i: usize| (0..COUNT).any(|k| k != i && (x.row(i) - x.row(k)).norm_l2() < CLOSE);
        let dots = |rows: Vec<usize>| -> Points { rows.iter().map(|&i| (x[(i, 0)], x[(i, 1)])).collect() };
        let (crowded, apart): (Vec<usize>, Vec<usize>) = (0..COUNT).partition(|&i| is_crowded(i));
        findings.push(format!(
            "{title}: {} of {COUNT} points, shown in orange, have a neighbour within {CLOSE}.",
            crowded.len()
        ));

        let marks = vec![Mark::Dots(dots(apart), 2, INK[0]), Mark::Dots(dots(crowded), 2, INK[1])];
        let side = || Axis::linear("", -1.0..1.0);
        plot(third, title, side(), side(), SeriesLabelPosition::UpperLeft, marks)?;
    }
    Ok(findings)
}

fn integration(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    let estimators =
        [("plain Monte Carlo", INK[3]), ("Bardenet–Hardy", INK[1]), ("Ermakov–Zolotukhin", INK[0])];
    let mut curves = [const { Points::new() }; 3];
    for count in [3, 4, 6, 9, 14, 20].map(|side| side * side) {
        for (curve, error) in curves.iter_mut().zip(errors(count, rng)?) {
            curve.push((count as f64, error));
        }
    }

    let mut findings = Findings::new();
    let mut marks = Vec::new();
    for ((name, color), curve) in estimators.into_iter().zip(curves) {
        let (count, error) = curve[curve.len() - 1];
        findings
            .push(format!("From {count} points, {name} typically misses an integral near 1 by {error:.0e}."));
        marks.push(Mark::Named(name, curve, color));
    }

    plot(
        canvas,
        "Integrating a bump over the square",
        Axis::log("points", 8.0..500.0),
        Axis::log("root mean square error", 1e-6..1.0),
        SeriesLabelPosition::LowerLeft,
        marks,
    )?;
    Ok(findings)
}

/// The root mean square error of each estimator, from this many points.
fn errors(count: usize, rng: &mut StdRng) -> Result<[f64; 3]> {
    const REPEATS: u64 = 100;
    // The integral of `(1 − x²)^(5/2)` is `5π / 16`.
    let exact = (5.0 * PI / 16.0).powi(2);
    let bump = |x: &Mat<f64>| -> Vec<f64> {
        x.row_iter().map(|x| ((1.0 - x[0] * x[0]) * (1.0 - x[1] * x[1])).powf(2.5)).collect()
    };

    let ensemble = MultivariateJacobi::new(count, &[(0.0, 0.0); 2])?;
    let mut squares = [0.0; 3];
    for x in ensemble.sample_many(rng.random(), 0..REPEATS)? {
        let values = bump(&x);
        let estimates = [
            4.0 * bump(&independent(count, rng)).iter().sum::<f64>() / count as f64,
            ensemble.integrate_bardenet_hardy(x.as_ref(), &values)?,
            ensemble.integrate_ermakov_zolotukhin(x.as_ref(), &values)?,
        ];
        for (sum, estimate) in squares.iter_mut().zip(estimates) {
            *sum += (estimate - exact).powi(2);
        }
    }
    Ok(squares.map(|sum| (sum / REPEATS as f64).sqrt()))
}
