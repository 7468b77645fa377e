//! A spatial statistician's round: a pattern in a field of odd shape, its fit, and a check by simulation.

use std::f64::consts::PI;

use anyhow::Result;
use dpp_continuous::{Gauss, KEnvelope, SpectralDensity, StationaryDpp, Window};
use faer::Mat;
use plotters::prelude::{Color, SeriesLabelPosition};
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Axis, Canvas, INK, Mark, Points, plot};

pub(super) const PANEL: Panel = Panel {
    name: "field",
    title: "Fit and simulate a point pattern",
    library: "dpp-continuous",
    problem: "Trees stand in a field with a pond. A fit estimates their range: the distance over which they repel each \
        other. The curves on the right count neighbours within a distance r, and are below 0 where there are fewer than \
        among independent points. If the model is right, the trees' curve lies among those of its own draws.",
    size: (900, 400),
    draw: Drawing::Plot(draw),
};

/// A field with a pond, in metres.
const FIELD: [[f64; 2]; 8] = [
    [5.0, 10.0],
    [70.0, 3.0],
    [125.0, 20.0],
    [118.0, 62.0],
    [84.0, 58.0],
    [92.0, 104.0],
    [38.0, 112.0],
    [14.0, 70.0],
];
const POND: [[f64; 2]; 5] = [[42.0, 38.0], [60.0, 34.0], [66.0, 50.0], [54.0, 64.0], [40.0, 55.0]];
const ALPHA: f64 = 2.8;
const LARGEST_RADIUS: f64 = 12.0;
const DRAWS: usize = 99;

fn draw(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    let window = Window::polygon(&FIELD, &[POND.to_vec()])?;
    let x = StationaryDpp::on(&Gauss::new(0.03, ALPHA)?, &window)?.sample(rng)?;

    let model = Gauss::fit(x.as_ref(), &window)?.model;
    let radii: Vec<f64> = (0..=120).map(|step| LARGEST_RADIUS * f64::from(step) / 120.0).collect();
    let envelope = StationaryDpp::on(&model, &window)?.k_envelope(x.as_ref(), &radii, DRAWS, rng)?;

    let (left, right) = canvas.split_horizontally(430);
    draw_pattern(&left, &x)?;
    draw_envelope(&right, &model, &radii, &envelope)?;

    let p = envelope.p_value;
    let verdict = if p > 0.05 { "no sign of a poor fit" } else { "a rare result, if the model is right" };
    Ok(vec![
        format!(
            "{} trees were drawn with a range of {ALPHA} m. From their places alone, the fit finds {:.1} m.",
            x.nrows(),
            model.alpha()
        ),
        format!("Testing the trees against {DRAWS} draws from the fit gives p = {p}: {verdict}."),
    ])
}

fn draw_pattern(canvas: &Canvas<'_>, x: &Mat<f64>) -> Result<()> {
    let outline = |ring: &[[f64; 2]]| {
        Mark::Line(ring.iter().chain(&ring[..1]).map(|&[x, y]| (x, y)).collect(), INK[3].to_rgba())
    };
    let dots = Mark::Dots(x.row_iter().map(|x| (x[0], x[1])).collect(), 2, INK[0]);
    plot(
        canvas,
        "A pattern in a field with a pond",
        Axis::linear("metres", 0.0..130.0),
        Axis::linear("", 0.0..115.0),
        SeriesLabelPosition::UpperLeft,
        vec![outline(&FIELD), outline(&POND), dots],
    )
}

/// `K` is shown as `√(K / π) − r`, which is 0 for independent points.
fn draw_envelope(canvas: &Canvas<'_>, model: &Gauss, radii: &[f64], envelope: &KEnvelope) -> Result<()> {
    let curve =
        |k: &[f64]| -> Points { radii.iter().zip(k).map(|(&r, k)| (r, (k / PI).sqrt() - r)).collect() };
    let marks = vec![
        Mark::Line(vec![(0.0, 0.0), (LARGEST_RADIUS, 0.0)], INK[3].mix(0.4)),
        Mark::Named("least and greatest of 99 draws", curve(&envelope.upper), INK[2]),
        Mark::Line(curve(&envelope.lower), INK[2].to_rgba()),
        Mark::Named("the fitted model", curve(&model.k_function(radii, 2)?), INK[1]),
        Mark::Named("the pattern", curve(&envelope.observed), INK[0]),
    ];
    plot(
        canvas,
        &format!("A Gauss fit, of range {:.2} m", model.alpha()),
        Axis::linear("r, in metres", 0.0..LARGEST_RADIUS),
        Axis::linear("√(K / π) − r", -1.6..0.4),
        SeriesLabelPosition::LowerRight,
        marks,
    )
}
