use std::ops::Range;

use dpp_kernels::rand::Rng;
use dpp_kernels::{FeatureMap, SpectralMeasure};
use faer::Mat;
use proptest::prelude::{Just, Strategy, prop, prop_oneof};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Arguments of every kind, which each sweep uses as it needs.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub(crate) a: Mat<f64>,
    pub(crate) b: Mat<f64>,
    pub(crate) r: f64,
    pub(crate) s: f64,
    pub(crate) t: f64,
    pub(crate) size: usize,
    pub(crate) items: Vec<usize>,
}

impl Input {
    /// One draw, none, or more than fit in memory.
    pub(crate) fn range(&self) -> Range<u64> {
        1..if self.size < 5 { self.size.min(2) as u64 } else { self.size as u64 }
    }
}

/// Runs a check on this many seeded inputs. `PROPTEST_RNG_SEED` chooses others.
pub(crate) fn sweep(cases: u32, check: impl Fn(&Input)) {
    let rng_seed = match Config::default().rng_seed {
        RngSeed::Random => RngSeed::Fixed(1),
        chosen => chosen,
    };
    let config =
        Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
    let inputs =
        (matrix(), matrix(), number(), number(), number(), count(), prop::collection::vec(count(), 0..3));
    let outcome = TestRunner::new(config).run(&inputs, |(a, b, r, s, t, size, items)| {
        check(&Input { a, b, r, s, t, size, items });
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));

    let silent = crate::hostile_input::tally::take_silent();
    assert!(silent.is_empty(), "these calls never gave an answer: {silent:#?}");
}

pub(crate) const SCALES: [f64; 9] = [1e-300, 1e-160, 1e-100, 1e-10, 1e10, 1e100, 1e160, 1e300, f64::MAX];

fn number() -> impl Strategy<Value = f64> {
    let odd = prop::sample::select(&[0.0, -1.0, 1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 5e-324][..]);
    prop_oneof![6 => 0.05..2.0, 1 => odd, 2 => prop::sample::select(&SCALES[..])]
}

fn count() -> impl Strategy<Value = usize> {
    prop_oneof![9 => 0..5usize, 1 => Just(usize::MAX), 1 => Just(1 << 40)]
}

/// Small matrices of any shape, with repeated rows, a common scale and sometimes one odd entry.
fn matrix() -> impl Strategy<Value = Mat<f64>> {
    let entries = prop::collection::vec(prop_oneof![3 => -1.0..1.0, 1 => Just(0.5), 1 => Just(0.0)], 15);
    let scale = prop_oneof![Just(1.0), prop::sample::select(&SCALES[..])];
    (0..6usize, prop_oneof![3 => 1..3usize, 1 => 0..4usize], entries, scale, number(), 0..30usize).prop_map(
        |(rows, columns, entries, scale, odd, place)| {
            Mat::from_fn(
                rows,
                columns,
                |i, j| if i * 3 + j == place { odd } else { scale * entries[i % 4 * 3 + j] },
            )
        },
    )
}

/// `A Aᵀ`, scaled like `A` instead of its square.
pub(crate) fn square(a: &Mat<f64>) -> Mat<f64> {
    let scale = a.norm_max().max(1e-300);
    Mat::from_fn(a.nrows(), a.nrows(), |i, k| (0..a.ncols()).map(|j| a[(i, j)] / scale * a[(k, j)]).sum())
}

pub(crate) fn first_column(a: &Mat<f64>) -> Vec<f64> {
    a.col_iter().take(1).flat_map(|column| column.iter().copied()).collect()
}

pub(crate) fn first_row(a: &Mat<f64>) -> Vec<f64> {
    first_column(&a.transpose().to_owned())
}

/// A user's callback that returns a number of the test's choosing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moody(pub(crate) f64);

impl FeatureMap for Moody {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        1
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        out[0] = if x[0] > 0.0 { self.0 } else { 1.0 };
    }
}

impl SpectralMeasure for Moody {
    fn sample(&self, _: &mut dyn Rng, frequency: &mut [f64]) {
        frequency.fill(self.0);
    }
}

impl dpp_continuous::SpectralDensity for Moody {
    fn intensity(&self) -> f64 {
        3.0
    }

    fn density(&self, radius: f64, _: usize) -> f64 {
        self.0 * (-radius * radius).exp()
    }
}

impl dpp_continuous::Measure for Moody {
    fn dim(&self) -> usize {
        1
    }

    fn sample(&self, rng: &mut dyn Rng, point: &mut [f64]) {
        point.fill(self.0 * f64::from(rng.next_u32()) / f64::from(u32::MAX));
    }

    fn log_density(&self, _: &[f64]) -> f64 {
        -self.0.ln()
    }
}

impl dpp_finite::Likelihood for Moody {
    fn item_count(&self) -> usize {
        4
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        if i + j == 4 { self.0 } else { f64::from(i == j) }
    }
}
