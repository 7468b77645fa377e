//! The error of an integral from 256 points: ours, beside independent points and Sobol's.

use std::f64::consts::PI;

use anyhow::Result;
use dpp_continuous::{MultivariateJacobi, Sampler};
use faer::Mat;

use crate::data::uniform;
use crate::timing::median;
use crate::{Measurement, Row};

const COUNT: usize = 256;
const REPEATS: u32 = 200;

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::alone("integrate-2", || errors(2)),
        Row::alone("integrate-5", || errors(5)),
        Row::alone("integrate-10", || errors(10)),
    ]
}

fn errors(dim: usize) -> Result<Measurement> {
    let ensemble = MultivariateJacobi::new(COUNT, &vec![(0.0, 0.0); dim])?;
    let draws = ensemble.sample_many(0, 0..REPEATS.into())?;

    // Each integrand is a product over the coordinates of a function whose integral is 1.
    let bump = |x: f64| (1.0 - x * x).powf(2.5) / (5.0 * PI / 16.0);
    let slope = |x: f64| (0.5 * x).exp() / (4.0 * 0.5f64.sinh());
    let mut notes = Vec::new();
    for (name, factor) in [("bump", &bump as &dyn Fn(f64) -> f64), ("exponential", &slope)] {
        let values = |x: &Mat<f64>| {
            Vec::from_iter(x.row_iter().map(|x| x.iter().map(|&x| factor(x)).product::<f64>()))
        };
        let by_mean = |unit: Mat<f64>| {
            let x = Mat::from_fn(COUNT, dim, |i, j| 2.0 * unit[(i, j)] - 1.0);
            2f64.powi(dim as i32) * values(&x).iter().sum::<f64>() / COUNT as f64
        };

        let mut squares = [0.0; 4];
        for (seed, x) in (0..REPEATS).zip(&draws) {
            let estimates = [
                ensemble.integrate_bardenet_hardy(x.as_ref(), &values(x))?,
                ensemble.integrate_ermakov_zolotukhin(x.as_ref(), &values(x))?,
                by_mean(uniform(COUNT, dim, seed.into())),
                by_mean(Mat::from_fn(COUNT, dim, |i, j| {
                    sobol_burley::sample(i as u32, j as u32, seed).into()
                })),
            ];
            for (sum, estimate) in squares.iter_mut().zip(estimates) {
                *sum += (estimate - 1.0).powi(2) / f64::from(REPEATS);
            }
        }
        let [first, second, plain, sobol] = squares.map(f64::sqrt);
        notes.push(format!(
            "{name}: Bardenet–Hardy {first:.1e}, Ermakov–Zolotukhin {second:.1e}, Monte Carlo {plain:.1e}, Sobol {sobol:.1e}"
        ));
    }
    Ok(Measurement::new(median(|| ensemble.sample(&mut rand::rng()))?).note(notes.join("; ")))
}
