//! The circular ensemble, from independent Verblunsky coefficients `α_k`.
//!
//! For `z = e^(iθ)`, let `b_0 = z` and `b_{k+1} = z b_k conj(w_k) / w_k` with `w_k = 1 − α_k b_k`. The phase of `b_{N−1}`
//! rises by `2πN` as `θ` goes round, and the points are where it meets a uniformly random angle, modulo `2π`.

use std::f64::consts::{PI, TAU};

use dpp_core::{parallel, variates};
use faer::c64;
use rand::{Rng, RngExt};

/// Newton's method gets this many steps, and bisection alone then ends the search within this many more.
const NEWTON_STEPS: usize = 20;
const BISECTIONS: usize = 55;
/// From a phase this close, one more Newton step reaches rounding error.
const CLOSE_PHASE: f64 = 1e-9;
/// About two units in the last place of an angle.
const CLOSE_ANGLE: f64 = 2e-15;
/// A coefficient stays inside the unit circle, so that no `w_k` is 0.
const LARGEST_MODULUS: f64 = 1.0 - 1e-15;
/// The slope is capped so that it cannot overflow. One this steep leaves the search to bisection anyway.
const STEEPEST: f64 = 1e200;
/// A coefficient's share of finding one angle takes as long as this many operations of a product.
const COEFFICIENT_FLOPS: f64 = 1e3;

/// The phase of `b_{N−1}` at an angle, and its derivative.
struct Phase {
    value: f64,
    slope: f64,
}

pub(super) fn angles(shapes: &[f64], rng: &mut dyn Rng) -> Vec<f64> {
    let count = shapes.len();
    let coefficient = |&shape: &f64| {
        let (square, _) = variates::beta(1.0, shape, rng);
        c64::from_polar(square.sqrt().min(LARGEST_MODULUS), TAU * rng.random::<f64>())
    };
    let alphas: Vec<c64> = shapes[..count.saturating_sub(1)].iter().map(coefficient).collect();

    // The phase on a grid brackets every point.
    let threads = parallel::worthwhile(COEFFICIENT_FLOPS * (count as f64).powi(2));
    let step = TAU / count as f64;
    let grid = parallel::map(threads, 0..count, |cell| phase(&alphas, cell as f64 * step).value);

    let offset = TAU * rng.random::<f64>();
    let mut angles = parallel::map(threads, 0..count, |index| {
        let target = grid[0] + offset + TAU * index as f64;
        let cell = grid.partition_point(|&phase| phase <= target).max(1) - 1;
        solve(&alphas, target, cell as f64 * step, (cell + 1) as f64 * step).min(TAU.next_down())
    });
    angles.sort_by(f64::total_cmp);
    angles
}

/// The angle between `low` and `high` at which the phase meets the target.
fn solve(alphas: &[c64], target: f64, mut low: f64, mut high: f64) -> f64 {
    let mut angle = 0.5 * (low + high);
    for iteration in 0..NEWTON_STEPS + BISECTIONS {
        let Phase { value, slope } = phase(alphas, angle);
        if value < target {
            low = angle;
        } else {
            high = angle;
        }

        let next = angle + (target - value) / slope;
        if (value - target).abs() < CLOSE_PHASE || high - low < CLOSE_ANGLE {
            return if (low..=high).contains(&next) { next } else { angle };
        }
        angle = if iteration < NEWTON_STEPS && low < next && next < high { next } else { 0.5 * (low + high) };
    }
    angle
}

/// The phase is `Nθ − 2 Σ arg w_k`. Each `w_k` has a positive real part, so their product turns by less than a quarter
/// at a time, and its crossings of the negative axis count the whole turns.
fn phase(alphas: &[c64], angle: f64) -> Phase {
    let z = c64::cis(angle);
    let mut b = z;
    let mut product = c64::ONE;
    let mut turns = 0.0;
    let mut slope = 1.0f64;

    for alpha in alphas {
        let w = 1.0 - alpha * b;
        let inverse = w.norm_sqr().recip();
        let unit = w * inverse.sqrt();
        slope = (1.0 + slope * (1.0 - alpha.norm_sqr()) * inverse).min(STEEPEST);

        // The last factor is a Newton step that keeps `b` on the unit circle.
        b *= z * (unit * unit).conj() * (1.5 - 0.5 * b.norm_sqr());

        let before = product;
        product *= unit;
        if product.re < 0.0 || before.re < 0.0 {
            turns += 0.5 * (before.im.signum() - product.im.signum());
        }
    }
    Phase { value: (alphas.len() + 1) as f64 * angle - 2.0 * product.arg() - 4.0 * PI * turns, slope }
}
