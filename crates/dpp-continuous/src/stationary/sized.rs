//! Draws of a given size, by drawing until one has it.
//!
//! Whether to go on depends on the sizes of the failed tries alone, so giving up early leaves the law as it is.

use dpp_core::monitor::Task;
use faer::Mat;
use libm::lgamma;
use rand::Rng;

use super::StationaryDpp;
use super::method::Method;
use crate::Error;

/// What it takes to choose a mode, and to place a point apart from the matrix products, in operations.
const CHOOSING: f64 = 2e4;
const PLACING: f64 = 2e5;
/// A size is within reach if it needs this many tries on average, or as many as take this work, some ten seconds'.
const TRIES: f64 = 1000.0;
const PATIENCE: f64 = 5e11;
/// Work that takes over an hour.
const HOPELESS: f64 = 3e14;
/// The sizes so far are trusted to forecast the wait after this many tries, and this much work.
const PILOT_TRIES: f64 = 32.0;
const PILOT_WORK: f64 = 1e10;
/// With coins of this chance a count is as good as Poisson.
const LEAST_HEADS: f64 = 1e-3;
/// The budget is this many times the tries that are within reach.
const BUDGET: f64 = 20.0;

/// The outcome of a try.
pub(super) enum Try {
    Points(Mat<f64>),
    /// A size that was known to be wrong before any point was placed.
    WrongSize(usize),
}

impl StationaryDpp {
    /// Draws exactly `count` points: the process given that its window holds that many.
    ///
    /// Exact, by rejection, which takes some `2 √count` tries at the mean size and far more a few standard deviations
    /// from it. A size out of reach is [`Error::UnlikelySize`]. So set the intensity to `count` over the window's
    /// volume. Under [`periodic`](Self::periodic) a failed try costs next to nothing.
    pub fn sample_of_size<R: Rng + ?Sized>(&self, count: usize, mut rng: &mut R) -> Result<Mat<f64>, Error> {
        let rng: &mut dyn Rng = &mut rng;
        let uncropped = match &self.method {
            Method::Spectral(series) if self.options.is_none() && !series.has_margin() => Some(series),
            _ => None,
        };
        let work = uncropped.map_or_else(|| self.work(), |series| CHOOSING * (1.0 + series.expected_size()));

        // The count of a DPP has thinner tails than a Poisson count of its mean.
        let expected = self.expected_size();
        let log_chance = count as f64 * expected.max(f64::MIN_POSITIVE).ln() - expected;
        if lgamma(count as f64 + 1.0) - log_chance > within_reach(work).ln() {
            return Err(Error::UnlikelySize { count, expected });
        }

        until_size(count, work, || {
            let Some(series) = uncropped else { return self.sample(rng).map(Try::Points) };
            let modes = series.choose_modes(rng)?;
            if modes.size() != count {
                return Ok(Try::WrongSize(modes.size()));
            }
            Ok(Try::Points(self.place(series, &modes, rng)?.points))
        })
    }

    /// The operations of a draw.
    pub(super) fn work(&self) -> f64 {
        match &self.method {
            Method::Spectral(series) => {
                let points = 1.0 + series.expected_size();
                3.0 * points.powi(3) + PLACING * points
            }
            Method::Sweep(sweep) => sweep.work(),
        }
    }
}

/// The most tries of this much work that may be needed on average.
fn within_reach(work: f64) -> f64 {
    TRIES.max(PATIENCE / work).min(HOPELESS / work)
}

pub(super) fn until_size(
    count: usize,
    work: f64,
    mut attempt: impl FnMut() -> Result<Try, Error>,
) -> Result<Mat<f64>, Error> {
    let task = Task::new("tries", None);
    let mut sizes = Sizes::default();
    loop {
        match attempt()? {
            Try::Points(points) if points.nrows() == count => return Ok(points),
            Try::Points(points) => sizes.push(points.nrows()),
            Try::WrongSize(size) => sizes.push(size),
        }

        task.advance(1);

        let can_forecast = sizes.tries >= PILOT_TRIES.max(PILOT_WORK / work);
        let is_hopeless = can_forecast && !(sizes.chance(count) * within_reach(work) >= 1.0);
        if is_hopeless || sizes.tries > BUDGET * within_reach(work) {
            return Err(Error::UnlikelySize { count, expected: sizes.mean() });
        }
    }
}

#[derive(Default)]
struct Sizes {
    tries: f64,
    sum: f64,
    squares: f64,
}

impl Sizes {
    fn push(&mut self, size: usize) {
        self.tries += 1.0;
        self.sum += size as f64;
        self.squares += (size as f64).powi(2);
    }

    fn mean(&self) -> f64 {
        self.sum / self.tries
    }

    /// The chance of a size. A DPP's is a sum of independent coins, and so near the binomial law of its mean and
    /// variance, whose lower tail is far thinner than a normal one. Sizes that have not varied yet are taken to be
    /// about to.
    fn chance(&self, count: usize) -> f64 {
        let mean = self.mean().max(self.tries.recip());
        let variance = self.squares / self.tries - self.mean().powi(2) + self.tries.recip();
        let heads = (1.0 - variance / mean).max(LEAST_HEADS);
        let coins = mean / heads;

        let count = count as f64;
        let tails = coins - count;
        if tails <= -1.0 {
            return 0.0;
        }
        let log_ways = lgamma(coins + 1.0) - lgamma(count + 1.0) - lgamma(tails + 1.0);
        (log_ways + count * heads.ln() + tails * (-heads).ln_1p()).exp()
    }
}
