//! Threads, from the current rayon pool. Without the `rayon` feature everything runs on the calling thread.
//!
//! Cut work by its shape alone, never by the number of threads, and results will not depend on the pool. Each function
//! takes a flag that says whether to use threads at all, which [`worthwhile`] can decide. Calls may nest, and work in a
//! process that was forked after its parent used threads. Every task begins with a [`checkpoint`].

#[cfg(feature = "rayon")]
mod job;
#[cfg(feature = "rayon")]
mod pool;

use std::num::NonZeroUsize;
use std::ops::Range;
#[cfg(feature = "rayon")]
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::MatMut;
#[cfg(feature = "rayon")]
use rayon::prelude::*;

#[cfg(feature = "rayon")]
use self::job::{Job, Run};
use crate::monitor::checkpoint;

/// Waking a thread costs about as much as this many operations at the speed of a matrix product.
const HAND_OFF_FLOPS: f64 = 8e6;

/// Whether work of this many floating-point operations repays a second thread.
pub fn worthwhile(flops: f64) -> bool {
    flops >= HAND_OFF_FLOPS
}

/// Sets the number of threads for all later work in this process, and in those forked from it. With `None` it is that
/// of rayon's global pool, as at first. Work that starts inside a rayon pool of your own stays there. In WebAssembly
/// without threads it has no effect.
pub fn set_thread_count(count: Option<NonZeroUsize>) {
    #[cfg(feature = "rayon")]
    pool::choose(count);
    let _ = count;
}

/// The number of threads that work from here would have.
pub fn thread_count() -> usize {
    #[cfg(feature = "rayon")]
    return pool::enter(|_| rayon::current_num_threads());
    #[cfg(not(feature = "rayon"))]
    1
}

/// Runs both closures, side by side if `parallel`.
pub fn join<A: Send, B: Send>(
    parallel: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    match parallel {
        #[cfg(feature = "rayon")]
        true => {
            let mut a = Job::new(a);
            let mut b = Job::new(b);
            job::run_both(&mut a, &mut b);
            (a.into_result(), b.into_result())
        }
        _ => {
            checkpoint();
            (a(), b())
        }
    }
}

/// Runs a body that calls [`join`] many times. If `parallel`, it runs on a thread of the pool, where those are cheap.
pub fn in_pool<R: Send>(parallel: bool, body: impl FnOnce() -> R + Send) -> R {
    match parallel {
        #[cfg(feature = "rayon")]
        true => {
            let mut job = Job::new(body);
            job::run_in_pool(&mut job);
            job.into_result()
        }
        _ => body(),
    }
}

/// Runs tasks, over threads if `parallel`, and returns their results in order.
pub fn map<I: Send, R: Send>(
    parallel: bool,
    tasks: impl IntoIterator<Item = I>,
    run: impl Fn(I) -> R + Sync,
) -> Vec<R> {
    match parallel {
        #[cfg(feature = "rayon")]
        true => {
            let mut jobs: Vec<_> = tasks.into_iter().map(|task| Job::new(|| run(task))).collect();
            job::run_all(jobs.iter_mut().map(|job| job as &mut dyn Run).collect());
            jobs.into_iter().map(Job::into_result).collect()
        }
        _ => tasks.into_iter().inspect(|_| checkpoint()).map(run).collect(),
    }
}

/// Runs tasks for their effects, over threads if `parallel`.
pub fn each<I: Send>(parallel: bool, tasks: impl IntoIterator<Item = I>, run: impl Fn(I) + Sync) {
    map(parallel, tasks, run);
}

/// Runs tasks that may fail, over threads if `parallel`, and returns the first error in their order.
pub fn try_each<I: Send, E: Send>(
    parallel: bool,
    tasks: impl IntoIterator<Item = I>,
    run: impl Fn(I) -> Result<(), E> + Sync,
) -> Result<(), E> {
    map(parallel, tasks, run).into_iter().collect()
}

/// Cuts `0..len` into consecutive ranges of at most `size`. A size of 0 counts as 1.
pub fn ranges(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    let size = size.max(1);
    (0..len).step_by(size).map(move |start| start..len.min(start.saturating_add(size)))
}

/// Cuts a matrix into bands of at most `size` rows, each with the index of its first row.
pub fn row_bands<V>(a: MatMut<'_, V>, size: usize) -> impl Iterator<Item = (usize, MatMut<'_, V>)> {
    let bands = ranges(a.nrows(), size);
    let mut rest = Some(a);
    bands.map_while(move |rows| {
        let (band, below) = rest.take()?.split_at_row_mut(rows.len());
        rest = Some(below);
        Some((rows.start, band))
    })
}

/// Runs numbered tasks over threads, and returns their results in order or the first error.
pub(crate) fn try_map<R: Send, E: Send>(
    count: usize,
    run: impl Fn(usize) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    match count {
        #[cfg(feature = "rayon")]
        2.. => until_first_failure(count, run).into_iter().flatten().collect(),
        _ => (0..count).map(run).collect(),
    }
}

/// Tasks after one that has failed may be skipped, and none before it is.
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
        checkpoint();
        let outcome = run(place);
        if outcome.is_err() {
            first_failure.fetch_min(place, Ordering::Relaxed);
        }
        Some(outcome)
    };
    pool::enter(|scope| {
        (0..count).into_par_iter().map_init(|| scope.enter(), |_, place| attempt(place)).collect()
    })
}
