use std::num::NonZeroUsize;

use dpp_core::{check, parallel};
use pyo3::prelude::*;

use crate::error::Result;
use crate::numbers::Count;
use crate::running::release;

/// More threads than any machine has cores. The limit turns a mistaken count into an error.
const MOST_THREADS: usize = 1024;

/// Sets the number of threads for all later calls, in this process and in those forked from it.
///
/// With None it is one for each core, or what RAYON_NUM_THREADS says. No result depends on it.
///
/// >>> ks.set_thread_count(1)
/// >>> ks.thread_count()
/// 1
/// >>> ks.set_thread_count(None)
#[pyfunction]
pub(crate) fn set_thread_count(count: Option<Count>) -> Result<()> {
    if let Some(Count(count)) = count {
        check::that(
            "the number of threads",
            count as f64,
            (1..=MOST_THREADS).contains(&count),
            "from 1 to 1024",
        )?;
    }
    parallel::set_thread_count(count.and_then(|Count(count)| NonZeroUsize::new(count)));
    Ok(())
}

/// The number of threads that a call may use.
#[pyfunction]
pub(crate) fn thread_count(py: Python<'_>) -> Result<usize> {
    release(py, || Ok(parallel::thread_count()))
}
