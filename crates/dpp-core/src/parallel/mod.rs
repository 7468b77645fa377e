//! The only way in which the crates use threads.
//!
//! Work is cut by its shape alone, never by the number of threads, so results do not depend on the pool.
//! Tasks go to the current rayon pool and never wait on a lock held by a parallel task, so calls nest.

use std::ops::Range;
#[cfg(feature = "rayon")]
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
#[cfg(feature = "rayon")]
use rayon::prelude::*;

#[cfg(feature = "rayon")]
use crate::pool;
use crate::{InputError, check};

/// Waking a thread costs about as much as this many operations at the speed of a matrix product.
const HAND_OFF_FLOPS: f64 = 8e6;

/// Whether work of this many floating-point operations repays a second thread.
pub fn worthwhile(flops: f64) -> bool {
    flops >= HAND_OFF_FLOPS
}

/// Runs both closures, side by side if `parallel`.
pub fn join<A: Send, B: Send>(
    parallel: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    match parallel {
        #[cfg(feature = "rayon")]
        true => pool::enter(|| rayon::join(a, b)),
        _ => (a(), b()),
    }
}

/// Runs a body that forks many times on a thread of the pool, where a fork is cheap.
pub fn in_pool<R: Send>(parallel: bool, body: impl FnOnce() -> R + Send) -> R {
    match parallel {
        #[cfg(feature = "rayon")]
        true => pool::enter(|| rayon::scope(|_| body())),
        _ => body(),
    }
}

/// Maps tasks in order, over threads if `parallel`.
pub fn map<I: Send, R: Send>(
    parallel: bool,
    tasks: impl IntoIterator<Item = I>,
    run: impl Fn(I) -> R + Sync,
) -> Vec<R> {
    match parallel {
        #[cfg(feature = "rayon")]
        true => {
            let tasks: Vec<I> = tasks.into_iter().collect();
            pool::enter(|| tasks.into_par_iter().map(&run).collect())
        }
        _ => tasks.into_iter().map(run).collect(),
    }
}

/// Runs fallible tasks, over threads if `parallel`, and returns the first error in their order.
pub fn try_each<I: Send, E: Send>(
    parallel: bool,
    tasks: impl IntoIterator<Item = I>,
    run: impl Fn(I) -> Result<(), E> + Sync,
) -> Result<(), E> {
    map(parallel, tasks, run).into_iter().collect()
}

/// Cuts `0..len` into consecutive ranges of at most `size`.
pub fn ranges(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}

/// Cuts a matrix into bands of at most `size` rows, each with the index of its first row.
pub fn row_bands<V>(
    a: faer::MatMut<'_, V>,
    size: usize,
) -> impl Iterator<Item = (usize, faer::MatMut<'_, V>)> {
    let starts = (0..a.nrows()).step_by(size);
    let mut rest = Some(a);
    starts.map_while(move |start| {
        let remaining = rest.take()?;
        let rows = size.min(remaining.nrows());
        let (band, below) = remaining.split_at_row_mut(rows);
        rest = Some(below);
        Some((start, band))
    })
}

/// The generator of draw number `stream` under a seed.
pub fn stream(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}

/// A generator seeded by the caller's, which unlike that one may go to another thread.
pub fn offspring(rng: &mut dyn Rng) -> ChaCha8Rng {
    ChaCha8Rng::from_rng(rng)
}

/// Makes one draw for each stream of a range, in parallel. Of several that fail, the first gives the error.
pub fn draws<R: Send, E: Send + From<InputError>>(
    seed: u64,
    range: Range<u64>,
    draw: impl Fn(&mut ChaCha8Rng) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let count = usize::try_from(range.end.saturating_sub(range.start)).unwrap_or(usize::MAX);
    check::fits::<Option<Result<R, E>>>("the list of draws", count, 1)?;
    let draw = |place: usize| draw(&mut stream(seed, range.start + place as u64));
    match count {
        #[cfg(feature = "rayon")]
        2.. => until_first_failure(count, draw).into_iter().flatten().collect(),
        _ => (0..count).map(draw).collect(),
    }
}

/// Runs numbered tasks over threads. Those after one that has failed may be skipped, and none before it is.
#[cfg(feature = "rayon")]
fn until_first_failure<R: Send, E: Send>(
    count: usize,
    run: impl Fn(usize) -> Result<R, E> + Sync,
) -> Vec<Option<Result<R, E>>> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let attempt = |place: usize| {
        if place > first_failure.load(Ordering::Relaxed) {
            return None;
        }
        let outcome = run(place);
        if outcome.is_err() {
            first_failure.fetch_min(place, Ordering::Relaxed);
        }
        Some(outcome)
    };
    pool::enter(|| (0..count).into_par_iter().map(attempt).collect())
}
