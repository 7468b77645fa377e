//! Stationary models against their kernels in real space, where the library never evaluates them.
//!
//! The statistics are the count, its variance, and a weighted count of close pairs.

use std::f64::consts::TAU;

use anyhow::Result;
use dpp_continuous::{Bessel, Cauchy, Gauss, Matern, PowerExponential, SpectralDensity, StationaryDpp};
use faer::Mat;

use super::statistics::means;
use super::{Outcome, Suite};

const WINDOW: [(f64, f64); 2] = [(2.0, 3.25), (-1.0, 0.0)];
const SIDES: [f64; 2] = [1.25, 1.0];
/// Truncation then biases no statistic by a tenth of its standard error.
const SHARE: f64 = 0.99995;

#[derive(Clone, Copy, PartialEq)]
enum Edges {
    Periodic,
    Border,
}

fn closeness(a: f64, b: f64) -> f64 {
    (-(a * a + b * b) / 0.01).exp()
}

/// The control is the Poisson process of the same intensity.
fn test(draws: &[Mat<f64>], kernel: fn(f64) -> f64, edges: Edges) -> Outcome {
    let images = |reach: i32, a: f64, b: f64| {
        let range = || if edges == Edges::Periodic { -reach..=reach } else { 0..=0 };
        range()
            .flat_map(|i| {
                range().map(move |j| kernel((a + f64::from(i) * SIDES[0]).hypot(b + f64::from(j) * SIDES[1])))
            })
            .sum::<f64>()
    };
    let (area, intensity) = (SIDES[0] * SIDES[1], images(300, 0.0, 0.0));
    // Integrals over the lags of one quadrant, each weighted by the area of the pairs that have it.
    const CELLS: usize = 150;
    let (mut squares, mut pairs, mut independent_pairs) = (0.0, 0.0, 0.0);
    for cell in 0..CELLS * CELLS {
        let [a, b] = [(cell / CELLS, SIDES[0]), (cell % CELLS, SIDES[1])]
            .map(|(i, side)| (i as f64 + 0.5) / CELLS as f64 * side / 2.0);
        let measure = if edges == Edges::Periodic { area } else { (SIDES[0] - a) * (SIDES[1] - b) } * area
            / (CELLS * CELLS) as f64;
        let square = images(4, a, b).powi(2);
        squares += measure * square;
        pairs += measure * closeness(a, b) * (intensity * intensity - square);
        independent_pairs += measure * closeness(a, b) * intensity * intensity;
    }
    let mean = area * intensity;
    let statistics = |x: &Mat<f64>| {
        let lag = |i: usize, k: usize, j: usize| {
            let lag = (x[(i, j)] - x[(k, j)]).abs();
            if edges == Edges::Periodic { lag.min(SIDES[j] - lag) } else { lag }
        };
        let close: f64 = (0..x.nrows())
            .flat_map(|i| (0..i).map(move |k| 2.0 * closeness(lag(i, k, 0), lag(i, k, 1))))
            .sum();
        vec![x.nrows() as f64, (x.nrows() as f64 - mean).powi(2), close]
    };
    let draws: Vec<_> = draws.iter().map(statistics).collect();
    Ok((means(&draws, &[mean, mean - squares, pairs]), means(&draws, &[mean, mean, independent_pairs])))
}

/// A user's density that rises before it falls: the difference of two Gauss models.
#[derive(Clone)]
struct Ring(Gauss, Gauss);

impl SpectralDensity for Ring {
    fn intensity(&self) -> f64 {
        self.0.intensity() - self.1.intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.0.density(radius, dim) - self.1.density(radius, dim)
    }
}

pub(super) fn register(suite: &mut Suite) {
    fn periodic(model: impl SpectralDensity + Clone + 'static) -> Result<StationaryDpp> {
        Ok(StationaryDpp::periodic(&model, &WINDOW)?.with_kept_share(SHARE)?)
    }
    fn gauss(r: f64) -> f64 {
        20.0 * (-(r / 0.12).powi(2)).exp()
    }
    type Case = (&'static str, fn() -> Result<StationaryDpp>, fn(f64) -> f64);
    const CASES: [Case; 6] = [
        ("gauss", || periodic(Gauss::new(20.0, 0.12)?), gauss),
        ("matern/unlisted-tail", || periodic(Matern::new(20.0, 0.085, 0.5)?), |r| 20.0 * (-r / 0.085).exp()),
        (
            "cauchy",
            || periodic(Cauchy::new(20.0, 0.15, 1.5)?),
            |r| 20.0 * (1.0 + (r / 0.15).powi(2)).powf(-2.5),
        ),
        (
            "bessel",
            || periodic(Bessel::new(20.0, 0.12, 6.0)?),
            |r| if r == 0.0 { 20.0 } else { 20.0 * 384.0 * libm::jn(4, r / 0.03) / (r / 0.03).powi(4) },
        ),
        (
            "power-exponential",
            || periodic(PowerExponential::new(20.0, 0.5, 1.0)?),
            |r| 20.0 * (1.0 + (TAU * r / 0.5).powi(2)).powf(-1.5),
        ),
        (
            "own-density",
            || periodic(Ring(Gauss::new(30.0, 0.1)?, Gauss::new(5.0, 0.2)?)),
            |r| 30.0 * (-100.0 * r * r).exp() - 5.0 * (-25.0 * r * r).exp(),
        ),
    ];
    for (name, model, kernel) in CASES {
        suite.add(format!("continuous/stationary/{name}"), 10_000, move |trial| {
            test(&model()?.sample_many(trial.seed, 0..trial.draws)?, kernel, Edges::Periodic)
        });
    }
    suite.add("continuous/stationary/border", 6_000, |trial| {
        let model = StationaryDpp::border(&Gauss::new(20.0, 0.12)?, &WINDOW)?.with_kept_share(SHARE)?;
        test(&model.sample_many(trial.seed, 0..trial.draws)?, gauss, Edges::Border)
    });
    suite.add("continuous/cftp/stationary", 6_000, |trial| {
        let model = periodic(Gauss::new(8.0, 0.12)?)?;
        test(&trial.draw(|rng| Ok(model.sample_cftp(rng)?))?, |r| 0.4 * gauss(r), Edges::Periodic)
    });
}
