//! Fifteen readings of a function, placed well and placed evenly.

use anyhow::Result;
use faer::Mat;
use plotters::prelude::SeriesLabelPosition;
use rand::rngs::StdRng;
use rkhs_sampling::Subspace;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Axis, Canvas, INK, Mark, curve, grid, plot};

pub(super) const PANEL: Panel = Panel {
    name: "design",
    title: "Place sensors",
    library: "rkhs-sampling",
    problem: "A function can be read at 15 points, and a polynomial will be fitted to the readings. Where should they be \
        taken? The number μ rates a placement before any reading is made. It is at least 1, and the fit's error is at \
        most 1 + 2μ times that of the best polynomial.",
    size: (900, 340),
    draw: Drawing::Plot(draw),
};

const COUNT: usize = 15;

/// Runge's function.
fn readings(x: &Mat<f64>) -> Vec<f64> {
    x.col(0).iter().map(|x| (1.0 + 25.0 * x * x).recip()).collect()
}

fn draw(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    let space = Subspace::h1_polynomials(COUNT)?;
    let fine = grid(-1.0..1.0, 400);
    let truth = readings(&fine);
    let placements = [("optimised", space.optimize(COUNT, rng)?), ("evenly spaced", grid(-1.0..1.0, COUNT))];

    let mut findings = Findings::new();
    for (half, (name, x)) in canvas.split_evenly((1, 2)).iter().zip(placements) {
        let fit = space.fit(x.as_ref(), &readings(&x))?;
        let fitted = fit.eval(fine.as_ref())?;
        let error = fitted.iter().zip(&truth).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        findings.push(format!(
            "From {COUNT} {name} points (μ = {:.1}), the fit misses a function of height 1 by up to {error:.2}.",
            fit.mu()
        ));

        let marks = vec![
            Mark::Named("function", curve(&fine, &truth), INK[3]),
            Mark::Named("fit", curve(&fine, &fitted), INK[0]),
            Mark::Dots(curve(&x, &readings(&x)), 4, INK[1]),
        ];
        plot(
            half,
            &format!("{COUNT} {name} points: μ = {:.1}", fit.mu()),
            Axis::linear("", -1.0..1.0),
            Axis::linear("", -0.6..2.0),
            SeriesLabelPosition::UpperMiddle,
            marks,
        )?;
    }
    Ok(findings)
}
