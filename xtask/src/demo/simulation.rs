//! A geostatistician's round: fit a survey of many readings, and draw whole fields that agree with them all.

use anyhow::Result;
use dpp_kernels::Matern;
use faer::Mat;
use gp_pathwise::{Features, Gp};
use plotters::prelude::{BLACK, Circle, Color, RGBColor, Rectangle};
use rand::RngExt;
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Canvas, FONT, INK};

pub(super) const PANEL: Panel = Panel {
    name: "simulation",
    title: "Simulate a field from 100,000 readings",
    library: "gp-pathwise",
    problem: "A survey has read a field everywhere but on a round lake. One call fits the kernel, its direction and the \
        noise to the readings. The mean, on the left, fades over the lake, where nothing is known. Each simulation is a \
        whole field that agrees with every reading, and fills the lake with its own ridges.",
    size: (900, 340),
    draw: Drawing::Plot(draw),
};

const READINGS: usize = 100_000;
const NOISE: f64 = 0.01;
const ANGLE: f64 = 0.6;
const LAKE: f64 = 0.22;
/// A map has so many cells along each side, of so many pixels, in so many shades on each side of 0.
const CELLS: usize = 94;
const PIXELS: i32 = 3;
const SHADES: f64 = 4.0;

fn is_dry(x: f64, y: f64) -> bool {
    (x - 0.5).hypot(y - 0.5) > LAKE
}

fn draw(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    let nature = Gp::new(Matern::new(1.5, [0.12, 0.03])?.with_angles(&[ANGLE])?);
    let truth = nature.sample_paths(&[0.5; 2], 1, Features::stratified(2048), rng)?;
    let places = std::iter::repeat_with(|| rng.random::<[f64; 2]>()).filter(|&[x, y]| is_dry(x, y));
    let places = Vec::from_iter(places.take(READINGS));
    let x = Mat::from_fn(READINGS, 2, |i, j| places[i][j]);
    let y = truth.eval(x.as_ref())? + benches::data::normal(READINGS, 1, rng.random()) * NOISE.sqrt();

    let fit = Gp::new(Matern::new(1.5, [1.0, 1.0])?.rotated()?).fit(x.as_ref(), y.col_as_slice(0), rng)?;
    let grid = Mat::from_fn(CELLS * CELLS, 2, |i, j| ([i % CELLS, i / CELLS][j] as f64 + 0.5) / CELLS as f64);
    let mean = fit.posterior.mean(grid.as_ref())?;
    let draws = fit.posterior.sample_paths(2, Features::stratified(1024), rng)?.eval(grid.as_ref())?;

    let maps = [
        ("The mean", &mean[..]),
        ("A simulation", draws.col_as_slice(0)),
        ("Another", draws.col_as_slice(1)),
    ];
    for (canvas, (title, values)) in canvas.split_evenly((1, 3)).iter().zip(maps) {
        draw_map(&canvas.margin(10, 0, 9, 9).titled(title, FONT)?, values)?;
    }

    let right = truth.eval_path(0, grid.as_ref())?;
    let dry = Vec::from_iter((0..grid.nrows()).filter(|&i| is_dry(grid[(i, 0)], grid[(i, 1)])));
    let error = (dry.iter().map(|&i| (mean[i] - right[i]).powi(2)).sum::<f64>() / dry.len() as f64).sqrt();
    let kernel = fit.posterior.prior().kernel();
    let longer = usize::from(kernel.lengthscales()[1] > kernel.lengthscales()[0]);
    let direction =
        kernel.principal_axes().map_or(0.0, |axes| (axes[(1, longer)] / axes[(0, longer)]).atan());
    Ok(vec![
        format!(
            "The ridges run at {:.0}°, and the fit finds {:.0}°.",
            ANGLE.to_degrees(),
            direction.to_degrees()
        ),
        format!("Each reading is off by {:.2}. On land the mean is off by {error:.3}.", NOISE.sqrt()),
    ])
}

/// Each run of one shade along a row is one rectangle, which keeps the picture small.
fn draw_map(canvas: &Canvas<'_>, values: &[f64]) -> Result<()> {
    let shades = Vec::from_iter(values.iter().map(|value| (2.0 * value).round().clamp(-SHADES, SHADES)));
    for (row, shades) in (0..).zip(shades.chunks(CELLS).rev()) {
        let mut left = 0;
        for run in shades.chunk_by(|a, b| a == b) {
            let right = left + run.len() as i32;
            let RGBColor(red, green, blue) = INK[usize::from(run[0] > 0.0)];
            let tint = |ink: u8| 255 - (f64::from(255 - ink) * run[0].abs() / SHADES) as u8;
            let corners = [(left * PIXELS, row * PIXELS), (right * PIXELS, (row + 1) * PIXELS)];
            if run[0] != 0.0 {
                canvas
                    .draw(&Rectangle::new(corners, RGBColor(tint(red), tint(green), tint(blue)).filled()))?;
            }
            left = right;
        }
    }

    let side = CELLS as i32 * PIXELS;
    canvas.draw(&Circle::new((side / 2, side / 2), LAKE * f64::from(side), BLACK))?;
    Ok(())
}
