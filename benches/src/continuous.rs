use std::f64::consts::{FRAC_PI_2, PI};

use anyhow::{Ok, Result};
use dpp_continuous::{BetaEnsemble, Error, Gauss, MultivariateJacobi, StationaryDpp, Window};
use dpp_core::streams::stream;
use faer::Mat;

use crate::peers::Peer::{Dppy, PoissonDisk, Spatstat};
use crate::timing::{median, rise_in_bytes};
use crate::{Measurement, Row};

const SQUARE: [(f64, f64); 2] = [(0.0, 1.0); 2];

pub(crate) fn rows() -> Vec<Row> {
    vec![
        Row::against("jacobi", &[Dppy], jacobi),
        Row::against("hermite", &[Dppy], || hermite(5_000)),
        Row::alone("hermite-x10", || hermite(50_000)),
        Row::alone("hermite-largest", || largest(100_000)),
        Row::alone("hermite-largest-x10", || largest(1_000_000)),
        Row::alone("circular", circular),
        Row::against("stationary", &[Spatstat], || stationary(500)),
        Row::alone("stationary-x10", || stationary(5_000)),
        Row::against("stationary-large", &[PoissonDisk], || large(100_000)),
        Row::alone("stationary-large-x10", || large(1_000_000)),
        Row::alone("river", || river(200)),
        Row::alone("river-x10", || river(2_000)),
        Row::against("pattern-fit", &[Spatstat], || pattern_fit(300)),
        Row::alone("pattern-fit-x10", || pattern_fit(3_000)),
        Row::alone("pattern-fit-x100", || pattern_fit(30_000)),
        Row::alone("cftp-0.4", || perfect(0.4)),
        Row::alone("cftp-0.8", || perfect(0.8)),
        Row::alone("cftp-0.9", || perfect(0.9)),
        Row::alone("cftp-0.99", || perfect(0.99)),
    ]
}

/// A large chain rule forms its basis only halfway, which brings `4n³` down to this.
fn chain_rule_flops(count: usize) -> f64 {
    2.9 * (count as f64).powi(3)
}

fn jacobi() -> Result<Measurement> {
    let exponents = [(0.3, -0.2), (-0.4, 0.1)];
    let seconds = median(|| MultivariateJacobi::new(1000, &exponents)?.sample(&mut rand::rng()))?;
    Ok(Measurement::new(seconds)
        .flops(chain_rule_flops(1000))
        .input("exponents", Mat::from_fn(2, 2, |i, j| [exponents[i].0, exponents[i].1][j])))
}

fn hermite(count: usize) -> Result<Measurement> {
    Ok(Measurement::new(median(|| BetaEnsemble::hermite(count, 2.0)?.sample(&mut rand::rng()))?))
}

fn largest(count: usize) -> Result<Measurement> {
    Ok(Measurement::new(median(|| BetaEnsemble::hermite(count, 2.0)?.sample_largest(10, &mut rand::rng()))?))
}

fn circular() -> Result<Measurement> {
    let seconds = median(|| BetaEnsemble::circular(5_000, 2.0)?.sample(&mut rand::rng()))?;
    let hermite = median(|| BetaEnsemble::hermite(5_000, 2.0)?.sample(&mut rand::rng()))?;
    Ok(Measurement::new(seconds).note(format!("`hermite` takes {:.2}× that", hermite / seconds)))
}

/// Construction and one draw of so many Gauss points, at 0.9 of the largest range.
fn first_draw(count: usize, window: &Window) -> Result<Mat<f64>> {
    let intensity = count as f64 / window.volume();
    let model = Gauss::new(intensity, 0.9 * Gauss::new(intensity, 1.0)?.largest_alpha(2)?)?;
    Ok(StationaryDpp::on(&model, window)?.sample(&mut rand::rng())?)
}

fn large(count: usize) -> Result<Measurement> {
    let window = Window::boxed(&SQUARE)?;
    let rise = rise_in_bytes(|| first_draw(count, &window))?;
    let note = rise.map(|bytes| format!("{:.0} MB beyond the result", (bytes - 16.0 * count as f64) / 1e6));
    Ok(Measurement::new(median(|| first_draw(count, &window))?).note(note.unwrap_or_default()))
}

/// A quarter of a circle, 20 m wide and 5 km long.
fn river(count: usize) -> Result<Measurement> {
    let radius = 5000.0 / FRAC_PI_2;
    let bank = |radius: f64| {
        (0..=200)
            .map(move |step| (FRAC_PI_2 * f64::from(step) / 200.0).sin_cos())
            .map(move |(y, x)| [radius * x, radius * y])
    };
    let river = Window::polygon(&Vec::from_iter(bank(radius - 10.0).chain(bank(radius + 10.0).rev())), &[])?;
    let square = Window::boxed(&SQUARE)?;

    let seconds = median(|| first_draw(count, &river))?;
    let in_a_square = median(|| first_draw(count, &square))?;
    Ok(Measurement::new(seconds).note(format!("{:.1}× as many in a square", seconds / in_a_square)))
}

/// The range shrinks with the spacing, so the largest eigenvalue is 0.63 at any count.
fn gauss(count: usize) -> Result<Gauss> {
    Ok(Gauss::new(count as f64, 0.02 * (500.0 / count as f64).sqrt())?)
}

fn stationary(count: usize) -> Result<Measurement> {
    let model = gauss(count)?;
    let seconds = median(|| StationaryDpp::periodic(&model, &SQUARE)?.sample(&mut rand::rng()))?;
    Ok(Measurement::new(seconds).flops(chain_rule_flops(count)))
}

fn pattern_fit(count: usize) -> Result<Measurement> {
    let window = Window::boxed(&SQUARE)?;
    let pattern = StationaryDpp::on(&gauss(count)?, &window)?.sample_of_size(count, &mut stream(0, 0))?;
    let seconds = median(|| Gauss::fit(pattern.as_ref(), &window))?;
    Ok(Measurement::new(seconds).input("pattern", pattern))
}

/// Coupling from the past for 50 Gauss points with this largest eigenvalue. A spent budget counts as time ∞.
fn perfect(eigenvalue: f64) -> Result<Measurement> {
    let model = StationaryDpp::periodic(&Gauss::new(50.0, (eigenvalue / 50.0 / PI).sqrt())?, &SQUARE)?;
    let mut times = Vec::new();
    let seconds = median(|| {
        times.push(match model.sample_cftp_detailed(&mut rand::rng()) {
            Err(Error::NoCoalescence { .. }) => f64::INFINITY,
            other => other?.coalescence_time,
        });
        Ok(())
    })?;
    times.sort_by(f64::total_cmp);
    Ok(Measurement::new(seconds).note(format!("median coalescence time {}", times[times.len() / 2])))
}
