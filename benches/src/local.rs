//! Gaussian processes on 100,000 observations and more.

use anyhow::{Ok, Result};
use dpp_core::streams::stream;
use dpp_kernels::Matern;
use faer::Mat;
use gp_pathwise::{Features, Gp, Paths};

use crate::data::{normal, uniform};
use crate::peers::Peer::{Celerite, Gpboost};
use crate::timing::{median, once};
use crate::{Measurement, Row};

const COUNT: usize = 100_000;
const QUERIES: usize = 10_000;
const LENGTHSCALE: f64 = 0.03;
const NOISE: f64 = 0.09;
/// The exact posterior is known in the middle of a square of this side, which holds some 8,000 readings. Those beyond lie
/// two lengthscales from the queries there, and are screened.
const WINDOW: f64 = 0.28;
const MARGIN: f64 = 2.0 * LENGTHSCALE;

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::against("gp-local", &[Gpboost], condition),
        Row::alone("gp-local-paths", || with_paths(COUNT, 1.0)),
        Row::alone("gp-local-paths-x10", || with_paths(10 * COUNT, 10f64.sqrt())),
        Row::alone("gp-local-paths-x10-denser", || with_paths(10 * COUNT, 1.0)),
        Row::against("gp-local-fit", &[Gpboost], || fit(2, QUERIES)),
        Row::against("gp-series", &[Celerite], || fit(1, 1000)),
    ]
}

/// Noisy readings of a Matérn field in a square, or along a line with 30 to a lengthscale.
struct Field {
    truth: Paths<Matern>,
    x: Mat<f64>,
    y: Mat<f64>,
    queries: Mat<f64>,
}

impl Field {
    fn new(count: usize, dim: usize, side: f64, queries: usize) -> Result<Self> {
        let gp = Gp::new(Matern::new(1.5, LENGTHSCALE)?);
        let truth = gp.sample_paths(&vec![0.0; dim], 1, Features::stratified(4096), &mut stream(1, 0))?;
        let x = uniform(count, dim, 1) * side;
        let y = truth.eval(x.as_ref())? + normal(count, 1, 2) * NOISE.sqrt();
        Ok(Self { truth, x, y, queries: uniform(queries, dim, 3) * side })
    }

    fn shared(self, seconds: f64, note: String) -> Measurement {
        Measurement::new(seconds)
            .note(note)
            .input("x", self.x)
            .input("y", self.y)
            .input("queries", self.queries)
    }
}

fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

fn condition() -> Result<Measurement> {
    let field = Field::new(COUNT, 2, 1.0, QUERIES)?;
    let Field { truth, x, y, queries } = &field;
    let predict = || {
        let posterior = truth.prior().condition_locally(x.as_ref(), y.col_as_slice(0), NOISE)?;
        Ok((posterior.mean(queries.as_ref())?, posterior.variance(queries.as_ref())?))
    };
    let seconds = median(predict)?;

    let within =
        |x: &Mat<f64>, side: f64| Vec::from_iter((0..x.nrows()).filter(|&i| x[(i, 0)].max(x[(i, 1)]) < side));
    let (rows, judged) = (within(x, WINDOW), within(queries, WINDOW - MARGIN));
    let select = |a: &Mat<f64>, rows: &[usize]| dpp_core::views::select_rows(a.as_ref(), rows);
    let exact =
        truth.prior().condition(select(x, &rows).as_ref(), select(y, &rows).col_as_slice(0), NOISE)?;
    let at = select(queries, &judged);
    let (right_means, right) = (exact.mean(at.as_ref())?, exact.variance(at.as_ref())?);

    let (means, variances) = predict()?;
    let places = || judged.iter().enumerate();
    let note = format!(
        "the mean is {:.3} deviations from exact, and the deviations are {:.1}% off",
        root_mean_square(places().map(|(i, &row)| (means[row] - right_means[i]) / right[i].sqrt())),
        100.0 * root_mean_square(places().map(|(i, &row)| (variances[row] / right[i]).sqrt() - 1.0)),
    );
    let reference = Mat::from_fn(judged.len(), 3, |i, j| [judged[i] as f64, right_means[i], right[i]][j]);
    Ok(field.shared(seconds, note).input("exact", reference))
}

fn with_paths(count: usize, side: f64) -> Result<Measurement> {
    let Field { truth, x, y, queries } = Field::new(count, 2, side, QUERIES)?;
    let mut of_values = 0.0;
    let seconds = once(|| {
        let posterior = truth.prior().condition_locally(x.as_ref(), y.col_as_slice(0), NOISE)?;
        posterior.mean(queries.as_ref())?;
        posterior.variance(queries.as_ref())?;
        let paths = posterior.sample_paths(4, Features::stratified(1024), &mut stream(2, 0))?;
        of_values = once(|| paths.eval(queries.as_ref()))?;
        Ok(())
    })?;
    Ok(Measurement::new(seconds).note(format!(
        "n = {count}; the paths take {} at a point",
        crate::duration(of_values / QUERIES as f64)
    )))
}

fn fit(dim: usize, queries: usize) -> Result<Measurement> {
    let field = Field::new(COUNT, dim, if dim == 1 { 100.0 } else { 1.0 }, queries)?;
    let mut means = Vec::new();
    let seconds = median(|| {
        let fit = Gp::new(Matern::new(1.5, 1.0)?).fit(
            field.x.as_ref(),
            field.y.col_as_slice(0),
            &mut stream(2, 0),
        )?;
        means = fit.posterior.mean(field.queries.as_ref())?;
        Ok(())
    })?;

    let truth = field.truth.eval(field.queries.as_ref())?;
    let error = root_mean_square(means.iter().zip(truth.col_as_slice(0)).map(|(mean, right)| mean - right));
    Ok(field.shared(seconds, format!("error {error:.4} against the field")).input("truth", truth))
}
