//! Stationary models against their kernels in real space, where the library never evaluates them.
//!
//! The statistics are the count, its variance, and a weighted count of close pairs.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use anyhow::Result;
use dpp_continuous::{Bessel, Cauchy, Gauss, Matern, PowerExponential, SpectralDensity, StationaryDpp};
use faer::{Mat, c64};

use super::statistics::{Statistic, means};
use super::{DEAR, NEAR, Outcome, Suite, Trial};

const WINDOW: [(f64, f64); 2] = [(2.0, 3.25), (-1.0, 0.0)];
/// Truncation then biases no statistic by a tenth of its standard error.
const SHARE: f64 = 0.99995;

/// A side of the window, and the period of the kernel along it.
#[derive(Clone, Copy)]
struct Side {
    length: f64,
    period: f64,
}

impl Side {
    fn wraps(self) -> bool {
        self.period == self.length
    }

    fn lag(self, a: f64, b: f64) -> f64 {
        if self.wraps() { (a - b).abs().min(self.length - (a - b).abs()) } else { (a - b).abs() }
    }

    /// Midpoints of the lags, each with the measure of the pairs of points that have it.
    fn lags(self) -> impl Iterator<Item = (f64, f64)> {
        const CELLS: usize = 150;
        let step = if self.wraps() { 0.5 * self.length } else { self.length } / CELLS as f64;
        let pairs = move |lag: f64| 2.0 * step * if self.wraps() { self.length } else { self.length - lag };
        (0..CELLS).map(move |i| (i as f64 + 0.5) * step).map(move |lag| (lag, pairs(lag)))
    }
}

/// Which parameter a control changes.
#[derive(Clone, Copy)]
enum Miss {
    Range,
    /// For a model so nearly Poisson that its range is beyond a test's reach.
    Intensity,
}

fn closeness(a: f64, b: f64) -> f64 {
    (-(a * a + b * b) / 0.01).exp()
}

fn test(
    model: &StationaryDpp,
    window: [(f64, f64); 2],
    draws: &[Mat<f64>],
    kernel: fn(f64) -> f64,
    miss: Miss,
) -> Outcome {
    let periods = model.periods();
    let sides = [0, 1].map(|j| Side { length: window[j].1 - window[j].0, period: periods[(j, j)] });
    let close_pairs = |x: &Mat<f64>| {
        let pairs = (0..x.nrows()).flat_map(|i| (0..i).map(move |k| (i, k)));
        pairs
            .map(|(i, k)| {
                2.0 * closeness(sides[0].lag(x[(i, 0)], x[(k, 0)]), sides[1].lag(x[(i, 1)], x[(k, 1)]))
            })
            .sum()
    };
    let counts: Vec<[f64; 2]> = draws.iter().map(|x| [x.nrows() as f64, close_pairs(x)]).collect();

    let control = match miss {
        Miss::Range => fit(&counts, sides, &|r| kernel(r / DEAR)),
        Miss::Intensity => fit(&counts, sides, &|r| NEAR * kernel(r)),
    };
    Ok((fit(&counts, sides, &kernel), control))
}

/// Tests each draw's count of points and of close pairs.
fn fit(counts: &[[f64; 2]], sides: [Side; 2], kernel: &dyn Fn(f64) -> f64) -> Statistic {
    let periodic = |reach: i32, a: f64, b: f64| {
        let copies =
            (-reach..=reach).flat_map(|i| (-reach..=reach).map(move |j| (f64::from(i), f64::from(j))));
        copies.map(|(i, j)| kernel((a + i * sides[0].period).hypot(b + j * sides[1].period))).sum::<f64>()
    };
    let intensity = periodic(300, 0.0, 0.0);
    let mean = sides[0].length * sides[1].length * intensity;

    let mut squares = 0.0;
    let mut pairs = 0.0;
    for (a, along) in sides[0].lags() {
        for (b, across) in sides[1].lags() {
            let square = periodic(4, a, b).powi(2);
            squares += along * across * square;
            pairs += along * across * closeness(a, b) * (intensity * intensity - square);
        }
    }

    // Taking out the part of the pairs that goes with the count leaves more of the repulsion to see.
    let statistics = |&[count, close]: &[f64; 2]| {
        vec![count, (count - mean).powi(2), close - 2.0 * pairs * (count / mean - 1.0)]
    };
    means(&Vec::from_iter(counts.iter().map(statistics)), &[mean, mean - squares, pairs])
}

/// A user's density that rises before it falls: the difference of two Gauss models.
#[derive(Clone)]
pub(super) struct Ring(pub(super) Gauss, pub(super) Gauss);

impl SpectralDensity for Ring {
    fn intensity(&self) -> f64 {
        self.0.intensity() - self.1.intensity()
    }

    fn density(&self, radius: f64, dim: usize) -> f64 {
        self.0.density(radius, dim) - self.1.density(radius, dim)
    }
}

/// The modes −1, 0 and 1 on a circle, each kept with the chance ½. A draw often has a single one, whose shape many
/// would average out.
fn three_modes(trial: Trial) -> Outcome {
    let model = StationaryDpp::periodic(&Bessel::new(1.5, FRAC_1_SQRT_2 / (1.5 * PI), 0.0)?, &[(0.0, 1.0)])?;
    anyhow::ensure!(model.periods()[(0, 0)] == 1.0);

    // The count, the intensity's first harmonics, and the power of the first.
    let statistics = |x: &Mat<f64>| {
        let harmonic = |k: f64| x.col(0).iter().map(|x| c64::cis(TAU * k * x)).sum::<c64>();
        vec![x.nrows() as f64, harmonic(2.0).im, harmonic(4.0).re, harmonic(1.0).norm_sqr()]
    };
    let draws = Vec::from_iter(trial.sample(&model)?.iter().map(statistics));
    let law = |chance: f64| [3.0 * chance, 0.0, 0.0, 3.0 * chance - 2.0 * chance * chance];
    Ok((means(&draws, &law(0.5)), means(&draws, &law(0.5 * NEAR))))
}

pub(super) fn register(suite: &mut Suite) {
    suite.add("continuous/stationary/three-modes", 200_000, three_modes);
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
            let model = model()?;
            test(&model, WINDOW, &trial.sample(&model)?, kernel, Miss::Range)
        });
    }

    // A third of these points come from beyond the highest mode. The repulsion is a hundredth of a standard error.
    suite.add("continuous/stationary/matern/beyond-the-highest-mode", 10_000, |trial| {
        let model = periodic(Matern::new(20.0, 0.02, 0.02)?)?;
        let draws = trial.sample(&model)?;
        test(&model, WINDOW, &draws, |r| if r == 0.0 { 20.0 } else { 0.0 }, Miss::Intensity)
    });
    suite.add("continuous/stationary/thin-strip", 30_000, |trial| {
        let strip = [(0.0, 3.0), (5.0, 5.1)];
        let model = StationaryDpp::periodic(&Gauss::new(20.0, 0.12)?, &strip)?.with_kept_share(SHARE)?;
        anyhow::ensure!((model.expected_size() - 6.0).abs() < 0.06);
        test(&model, strip, &trial.sample(&model)?, gauss, Miss::Range)
    });
    suite.add("continuous/cftp/stationary", 6_000, |trial| {
        let model = periodic(Gauss::new(8.0, 0.12)?)?;
        test(
            &model,
            WINDOW,
            &trial.draw(|rng| Ok(model.sample_cftp(rng)?))?,
            |r| 0.4 * gauss(r),
            Miss::Intensity,
        )
    });
}
