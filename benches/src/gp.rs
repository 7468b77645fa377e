use anyhow::{Ok, Result};
use dpp_kernels::Matern;
use faer::Mat;
use gp_pathwise::{Features, Gp, Iterative, Paths};

use crate::data::{normal, uniform};
use crate::hartmann::hartmann;
use crate::peers::Peer::{self, Botorch, BotorchFit, BotorchRust};
use crate::timing::{self, mean, median, once};
use crate::{FUNCTION_FLOPS, Measurement, Row};

const PEERS: &[Peer] = &[Botorch, BotorchRust];

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::against("paths-draw", PEERS, paths_draw),
        Row::against("paths-eval", PEERS, || paths_eval(64, 20_000)),
        Row::alone("paths-eval-x10", || paths_eval(64, 200_000)),
        Row::against("path-eval", PEERS, || paths_eval(1, 20_000)),
        Row::against("path-gradient", &[Botorch], path_gradient),
        Row::against("gp-fit", &[BotorchFit], || fit(1000)),
        Row::against("gp-fit-small", &[BotorchFit], || fit(100)),
        Row::alone("path-point", path_point),
        Row::alone("cg-update", || cg_update(2_000)),
        Row::alone("cg-update-x10", || cg_update(20_000)),
    ]
}

fn observations(count: usize) -> (Mat<f64>, Vec<f64>) {
    let x = uniform(count, 6, 1);
    let y = x.row_iter().map(|x| (3.0 * x.sum()).sin()).collect();
    (x, y)
}

fn draw(x: &Mat<f64>, y: &[f64], count: usize) -> Result<Paths<Matern>> {
    Ok(Gp::new(Matern::new(2.5, 0.5)?).condition(x.as_ref(), y, 0.01)?.sample_paths(
        count,
        Features::random(1024),
        &mut rand::rng(),
    )?)
}

/// Adds the data, for the peers.
fn on_data(seconds: f64) -> Measurement {
    let (x, y) = observations(1000);
    Measurement::new(seconds).input("x", x).input("y", Mat::from_fn(y.len(), 1, |i, _| y[i]))
}

fn paths(count: usize) -> Result<Paths<Matern>> {
    let (x, y) = observations(1000);
    draw(&x, &y, count)
}

fn paths_draw() -> Result<Measurement> {
    let (x, y) = observations(1000);
    Ok(on_data(median(|| draw(&x, &y, 64))?).flops(1e9 / 3.0 + 2.0 * 64.0 * 1000.0 * 2024.0))
}

fn paths_eval(count: usize, points: usize) -> Result<Measurement> {
    let (paths, queries) = (paths(count)?, uniform(points, 6, 2));
    let before = timing::resident_bytes();
    let seconds = median(|| paths.eval(queries.as_ref()))?;
    let extra = timing::peak_bytes()
        .zip(before)
        .map(|(peak, before)| (peak - before - (8 * count * points) as f64).max(0.0));
    let note =
        extra.map(|bytes| format!("at most {:.0} MB beyond the output", bytes / 1e6)).unwrap_or_default();
    Ok(on_data(seconds)
        .flops(points as f64 * 2024.0 * (2.0 * count as f64 + FUNCTION_FLOPS))
        .note(note)
        .input("queries", queries))
}

fn path_gradient() -> Result<Measurement> {
    let (paths, mut gradient) = (paths(1)?, [0.0; 6]);
    Ok(on_data(mean(|| paths.value_and_gradient(0, &[0.4; 6], &mut gradient))?)
        .flops(2024.0 * (FUNCTION_FLOPS + 2.0 * 6.0)))
}

fn path_point() -> Result<Measurement> {
    let (paths, point) = (paths(1)?, uniform(1, 6, 2));
    Ok(Measurement::new(mean(|| paths.eval(point.as_ref()))?).note("one value of one path".into()))
}

fn fit(count: usize) -> Result<Measurement> {
    let x = uniform(count, 6, 1);
    let noise = normal(count, 1, 2);
    let y =
        Mat::from_fn(count, 1, |i, _| hartmann(std::array::from_fn(|j| x[(i, j)])) + 0.05 * noise[(i, 0)]);

    let fitter = Gp::new(Matern::new(2.5, [1.0; 6])?).fitter();
    let fit = || fitter.fit(x.as_ref(), y.col_as_slice(0), &mut rand::rng());
    let seconds = median(fit)?;
    let note = format!("log-likelihood {:.1}", fit()?.posterior.log_marginal_likelihood());
    Ok(Measurement::new(seconds).note(note).input("x", x).input("y", y))
}

fn cg_update(count: usize) -> Result<Measurement> {
    let ((x, y), gp, mut iterations) = (observations(count), Gp::new(Matern::new(2.5, 1.0)?), 0);
    let seconds = once(|| {
        gp.condition_iteratively(x.as_ref(), &y, 0.1, Iterative::new())
            .map(|posterior| iterations = posterior.iterations())
    })?;
    Ok(Measurement::new(seconds).note(format!("n = {count}, {iterations} iterations")))
}
