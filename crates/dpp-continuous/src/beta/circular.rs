//! The circular ensemble, from independent Verblunsky coefficients `α_k`.
//!
//! For `z = e^(iθ)`, let `b_0 = z` and `b_{k+1} = z b_k conj(w_k) / w_k` with `w_k = 1 − α_k b_k`. The phase of `b_{N−1}`
//! rises by `2πN` as `θ` goes round, and the points are where it meets a uniformly random angle, modulo `2π`.

use std::f64::consts::{PI, TAU};

use dpp_linalg::parallel;
use faer::c64;
use rand::{Rng, RngExt};

use crate::variates;

/// Newton's method gets this many steps; bisection alone then ends the search within 55 more.
const NEWTON_STEPS: usize = 20;

pub(super) fn angles(shapes: impl ExactSizeIterator<Item = f64>, rng: &mut dyn Rng) -> Vec<f64> {
    let count = shapes.len();
    let modulus = |shape, rng: &mut dyn Rng| variates::beta(1.0, shape, rng).0.sqrt().min(1.0 - 1e-15);
    let alphas: Vec<c64> = shapes
        .take(count.saturating_sub(1))
        .map(|shape| c64::from_polar(modulus(shape, rng), TAU * rng.random::<f64>()))
        .collect();
    let threads = parallel::worthwhile(1e3 * (count as f64).powi(2));
    let step = TAU / count as f64;
    let grid = parallel::map(threads, 0..count, |cell| phase(&alphas, cell as f64 * step).0);
    let offset = TAU * rng.random::<f64>();
    let mut angles = parallel::map(threads, 0..count, |index| {
        let target = grid[0] + offset + TAU * index as f64;
        let cell = grid.partition_point(|&phase| phase <= target).max(1) - 1;
        solve(&alphas, target, cell as f64 * step, (cell + 1) as f64 * step).min(TAU.next_down())
    });
    angles.sort_by(f64::total_cmp);
    angles
}

fn solve(alphas: &[c64], target: f64, mut low: f64, mut high: f64) -> f64 {
    let mut angle = 0.5 * (low + high);
    for iteration in 0..NEWTON_STEPS + 55 {
        let (phase, slope) = phase(alphas, angle);
        *(if phase < target { &mut low } else { &mut high }) = angle;
        let next = angle + (target - phase) / slope;
        if (phase - target).abs() < 1e-9 || high - low < 2e-15 {
            return if (low..=high).contains(&next) { next } else { angle };
        }
        angle = if iteration < NEWTON_STEPS && low < next && next < high { next } else { 0.5 * (low + high) };
    }
    angle
}

/// The phase `Nθ − 2 Σ arg w_k`, and its derivative. Each `w_k` has a positive real part, so their product
/// turns by less than a quarter at a time, and its crossings of the negative axis count the whole turns.
fn phase(alphas: &[c64], angle: f64) -> (f64, f64) {
    let z = c64::cis(angle);
    let (mut b, mut product, mut turns, mut slope) = (z, c64::ONE, 0.0, 1.0f64);
    for alpha in alphas {
        let w = 1.0 - alpha * b;
        let inverse = w.norm_sqr().recip();
        slope = (1.0 + slope * (1.0 - alpha.norm_sqr()) * inverse).min(1e200);
        let (unit, before) = (w * inverse.sqrt(), product);
        b *= z * (unit * unit).conj() * (1.5 - 0.5 * b.norm_sqr());
        product *= unit;
        if product.re < 0.0 || before.re < 0.0 {
            turns += 0.5 * (before.im.signum() - product.im.signum());
        }
    }
    ((alphas.len() + 1) as f64 * angle - 2.0 * product.arg() - 4.0 * PI * turns, slope)
}
