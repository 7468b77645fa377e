//! The circular ensemble, from independent Verblunsky coefficients `α_k`.
//!
//! For `z = e^(iθ)`, let `χ_0 = √z` and `χ_{k+1} = √z (χ_k − conj(α_k χ_k))`. The phase of `χ_{N−1}` rises by `πN` as `θ`
//! goes round, and the points are where it meets a uniformly random angle, modulo `π`.
//!
//! Turned by half the argument of `α_k`, the bracket only shrinks the real part against the imaginary one. So a step is
//! two turns and a product, with no division and nothing that cancels, and many angles fill SIMD lanes.

use std::f64::consts::{PI, TAU};

use dpp_core::simd::vectorized;
use dpp_core::{parallel, variates};
use faer::c64;
use rand::{Rng, RngExt};

/// Angles that go through the coefficients together.
const LANES: usize = 32;
/// Newton's method gets this many steps, and bisection alone then ends the search within this many more.
const NEWTON_STEPS: usize = 20;
const BISECTIONS: usize = 55;
/// From a phase this close, one more Newton step reaches rounding error.
const CLOSE_PHASE: f64 = 1e-7;
/// About two units in the last place of an angle.
const CLOSE_ANGLE: f64 = 2e-15;
/// No step shrinks by more than this, so that `χ` need be rescaled only after so many.
const LEAST_SHRINK: f64 = 5e-16;
const RUN: usize = 8;
/// The slope is capped so that it cannot overflow. One this steep leaves the search to bisection anyway.
const STEEPEST: f64 = 1e40;
/// A step at one angle takes as long as this many operations of a product.
const STEP_FLOPS: f64 = 30.0;

/// What a coefficient does to `χ`.
struct Step {
    /// From the last coefficient's axes to its own, by less than half a turn.
    turn: c64,
    /// `(1 − |α|) / (1 + |α|)`.
    shrink: f64,
}

/// The phase of `χ_{N−1}` at an angle, up to a constant, and its derivative.
#[derive(Clone, Copy)]
struct Phase {
    value: f64,
    slope: f64,
}

/// The search for the angle in `low..=high` at which the phase meets a target.
struct Search {
    target: f64,
    low: f64,
    high: f64,
    angle: f64,
}

/// The `count` largest angles, ascending.
pub(super) fn angles(shapes: &[f64], count: usize, rng: &mut dyn Rng) -> Vec<f64> {
    let mut axis = 0.0;
    let mut turn_to =
        |next: f64| c64::cis((next - std::mem::replace(&mut axis, next)).rem_euclid(PI).min(PI));
    let mut steps = Vec::new();
    for &shape in &shapes[..shapes.len().saturating_sub(1)] {
        let (square, complement) = variates::beta(1.0, shape, rng);
        let shrink = (complement / (1.0 + square.sqrt()).powi(2)).max(LEAST_SHRINK);
        steps.push(Step { turn: turn_to(PI * rng.random::<f64>()), shrink });
    }
    steps.push(Step { turn: turn_to(0.0), shrink: 1.0 });
    let offset = PI * rng.random::<f64>();

    // The phase on a grid brackets every point.
    let cells = count.max(LANES - 1);
    let grid = Vec::from_iter((0..=cells).map(|cell| TAU * (cell as f64 / cells as f64)));
    let on_grid = phases(&steps, &grid);
    let search = |index: usize| {
        let target = on_grid[0].value + offset + PI * index as f64;
        let cell = on_grid.partition_point(|phase| phase.value <= target).clamp(1, cells) - 1;
        let share = (target - on_grid[cell].value) / (on_grid[cell + 1].value - on_grid[cell].value);
        let (low, high) = (grid[cell], grid[cell + 1]);
        Search {
            target,
            low,
            high,
            angle: if (0.0..=1.0).contains(&share) { low + share * (high - low) } else { low },
        }
    };
    let mut searches = Vec::from_iter((shapes.len() - count..shapes.len()).map(search));

    let mut angles = Vec::new();
    for round in 0..NEWTON_STEPS + BISECTIONS {
        let mut phases =
            phases(&steps, &Vec::from_iter(searches.iter().map(|search| search.angle))).into_iter();
        let ended = searches.extract_if(.., |search| {
            phases.next().is_some_and(|phase| search.ends(phase, round < NEWTON_STEPS))
        });
        angles.extend(ended.map(|search| search.angle.min(TAU.next_down())));
    }
    angles.sort_by(f64::total_cmp);
    angles
}

impl Search {
    /// Moves the angle, and returns whether that is now right to rounding.
    fn ends(&mut self, Phase { value, slope }: Phase, by_newton: bool) -> bool {
        if value < self.target {
            self.low = self.angle;
        } else {
            self.high = self.angle;
        }

        let next = self.angle + (self.target - value) / slope;
        let has_ended = (value - self.target).abs() < CLOSE_PHASE || self.high - self.low < CLOSE_ANGLE;
        if (by_newton || has_ended) && self.low < next && next < self.high {
            self.angle = next;
        } else if !has_ended {
            self.angle = 0.5 * (self.low + self.high);
        }
        has_ended
    }
}

fn phases(steps: &[Step], angles: &[f64]) -> Vec<Phase> {
    let threads = parallel::worthwhile(STEP_FLOPS * steps.len() as f64 * angles.len() as f64);
    let of_chunk = |chunk: &[f64]| {
        let roots = std::array::from_fn(|lane| c64::cis(0.5 * chunk.get(lane).unwrap_or(&0.0)));
        vectorized(
            #[inline(always)]
            || phase_lanes(steps, &roots),
        )
    };
    let mut phases = parallel::map(threads, angles.chunks(LANES), of_chunk).into_flattened();
    phases.truncate(angles.len());
    phases
}

/// Each turn is forwards and under half a circle, so the sign changes of the imaginary part count the half circles. The
/// slope is carried times `|χ|²`, in which its recurrence is linear.
#[inline(always)]
fn phase_lanes(steps: &[Step], roots: &[c64; LANES]) -> [Phase; LANES] {
    let [cosines, sines] = [roots.map(|root| root.re), roots.map(|root| root.im)];
    let mut re = [1.0f64; LANES];
    let [mut im, mut slope] = [[0.0f64; LANES]; 2];
    let mut crossings = [0u64; LANES];

    for run in steps.chunks(RUN) {
        for &Step { turn, shrink } in run {
            for lane in 0..LANES {
                let (x, y) = (re[lane], im[lane]);
                let halfway =
                    [x.mul_add(cosines[lane], -y * sines[lane]), x.mul_add(sines[lane], y * cosines[lane])];
                re[lane] = shrink * halfway[0].mul_add(turn.re, -halfway[1] * turn.im);
                im[lane] = halfway[0].mul_add(turn.im, halfway[1] * turn.re);

                let middle = halfway[1].to_bits();
                let changes =
                    ((y.to_bits() ^ middle) >> 63).wrapping_add((middle ^ im[lane].to_bits()) >> 63);
                crossings[lane] = crossings[lane].wrapping_add(changes);
                slope[lane] = shrink * x.mul_add(x, y * y).mul_add(0.5, slope[lane]);
            }
        }
        for lane in 0..LANES {
            let scale = (re[lane].abs() + im[lane].abs()).recip();
            re[lane] *= scale;
            im[lane] *= scale;
            slope[lane] = (slope[lane] * scale * scale).min(STEEPEST);
        }
    }

    std::array::from_fn(|lane| {
        let within = im[lane].abs().atan2(re[lane] * im[lane].signum());
        Phase {
            value: PI * crossings[lane] as f64 + within,
            slope: slope[lane] / (re[lane].powi(2) + im[lane].powi(2)),
        }
    })
}
