//! Functions drawn from a Gaussian process.

use anyhow::Result;
use dpp_core::vector;
use dpp_kernels::{Matern, Periodic, SquaredExponential};
use gp_pathwise::{Features, Gp};
use plotters::prelude::{Color, SeriesLabelPosition};
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Axis, Canvas, INK, Mark, curve, grid, plot};

pub(super) const MAUNA_LOA: Panel = Panel {
    name: "mauna-loa",
    title: "Draw functions that agree with data",
    library: "gp-pathwise",
    problem: "Each line is a path: a whole function drawn from a Gaussian process, given weekly readings of CO₂ up to \
        2001. The kernel expects a smooth trend, a yearly cycle and short wobbles. A path can be evaluated, \
        differentiated and minimised anywhere, which is how Bayesian optimisation chooses its next trial.",
    size: (900, 400),
    draw: Drawing::Plot(mauna_loa),
};

pub(super) const SPREAD: Panel = Panel {
    name: "path-spread",
    title: "Keep the uncertainty between close readings",
    library: "gp-pathwise",
    problem: "A path is built from a finite number of waves, called features. Between close readings, what is still \
        unknown lies in very short waves. The usual random choice of waves misses those, and the paths are then far too \
        sure of themselves. Stratified features include them.",
    size: (900, 340),
    draw: Drawing::Plot(spread),
};

const PATHS: usize = 12;

fn mauna_loa(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    const FIRST_YEAR: f64 = 1994.0;
    let (years, ppm) = benches::data::co2();
    let trend = SquaredExponential::new(50.0)?.with_variance(2500.0)?;
    let seasons = Periodic::new(1.0, 1.3)?.with_variance(6.0)? * SquaredExponential::new(90.0)?;
    let wobbles = Matern::new(1.5, 1.0)?.with_variance(0.5)?;

    let gp = Gp::new(trend + seasons + wobbles).with_mean(340.0)?;
    let paths =
        gp.condition(years.as_ref(), &ppm, 0.1)?.sample_paths(PATHS, Features::stratified(3072), rng)?;
    let x = grid(FIRST_YEAR..2010.0, 500);
    let values = paths.eval(x.as_ref())?;

    let line = |path| Mark::Line(curve(&x, values.col_as_slice(path)), INK[0].mix(0.45));
    let mut marks: Vec<Mark> = (0..PATHS).map(line).collect();
    let recent = curve(&years, &ppm).into_iter().filter(|&(year, _)| year >= FIRST_YEAR);
    marks.push(Mark::Dots(recent.collect(), 1, INK[3]));
    plot(
        canvas,
        "Mauna Loa: readings to 2001, and twelve paths",
        Axis::linear("year", FIRST_YEAR..2010.5),
        Axis::linear("CO₂, ppm", 352.0..394.0),
        SeriesLabelPosition::UpperLeft,
        marks,
    )?;

    let gap = |row: usize| {
        let at_row = values.row(row);
        at_row.iter().copied().fold(f64::MIN, f64::max) - at_row.iter().copied().fold(f64::MAX, f64::min)
    };
    Ok(vec![
        format!(
            "Twelve paths follow {} readings of CO₂: in 1994 they agree to {:.1} ppm.",
            ppm.len(),
            gap(0)
        ),
        format!(
            "By 2010, eight years past the data, they span {:.1} ppm: that is the uncertainty.",
            gap(499)
        ),
    ])
}

fn spread(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    let gp = Gp::new(Matern::new(2.5, 0.3)?);
    let posterior = gp.condition(grid(0.0..1.0, 30).as_ref(), &[0.0; 30], 0.0)?;
    let x = grid(0.4..0.6, 400);
    let deviations: Vec<f64> = posterior.variance(x.as_ref())?.into_iter().map(f64::sqrt).collect();
    let widest = vector::largest(&deviations);
    let scaled =
        |values: &[f64], factor: f64| curve(&x, &Vec::from_iter(values.iter().map(|value| factor * value)));

    let mut findings = Findings::new();
    let kinds =
        [("stratified", Features::stratified(1024), INK[0]), ("random", Features::random(1024), INK[1])];
    for (half, (name, features, color)) in canvas.split_evenly((1, 2)).iter().zip(kinds) {
        let paths = posterior.sample_paths(PATHS, features, rng)?;
        let variances = posterior.path_variance(paths.basis(0)?, x.as_ref())?;
        let percent = 100.0 * vector::largest(&variances).sqrt() / widest;
        findings
            .push(format!("With {name} features, paths have {percent:.1}% of the spread that they should."));

        let values = paths.eval(x.as_ref())?;
        let line = |path| Mark::Line(scaled(values.col_as_slice(path), 1e3), color.mix(0.6));
        let mut marks: Vec<Mark> = (0..PATHS).map(line).collect();
        marks.push(Mark::Named("two exact deviations", scaled(&deviations, 2e3), INK[3]));
        marks.push(Mark::Line(scaled(&deviations, -2e3), INK[3].into()));

        let height = 3.5e3 * widest;
        let title = format!("Twelve paths from 1,024 {name} features");
        let y = Axis::linear("value × 1,000", -height..height);
        plot(half, &title, Axis::linear("x", 0.4..0.6), y, SeriesLabelPosition::UpperMiddle, marks)?;
    }
    Ok(findings)
}
