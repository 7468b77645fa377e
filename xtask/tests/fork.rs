//! A forked child has none of its parent's threads. The test is alone in its process, so that none holds a lock.
#![cfg(unix)]

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use dpp_core::{Sampler, parallel};
use dpp_finite::Dpp;
use fork::Fork;
use rayon::prelude::*;

/// Work that goes through every kind of parallel call.
fn draws() -> Result<Vec<Vec<usize>>> {
    Ok(Dpp::from_features(benches::data::normal(5000, 100, 1).as_ref())?
        .with_size(20)?
        .sample_many(1, 0..50)?)
}

/// Whether a body returns true in a forked child, within a minute.
fn holds_in_child(body: impl FnOnce() -> Result<bool>) -> Result<bool> {
    let Fork::Parent(child) = fork::fork()? else { std::process::exit(i32::from(!body().unwrap_or(false))) };
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(60) {
        if let Some(status) = fork::waitpid_nohang(child)? {
            return Ok(status == 0);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    std::process::Command::new("kill").arg(child.to_string()).status()?;
    bail!("the child hangs")
}

#[test]
fn a_child_draws_after_its_parent_has_used_threads() -> Result<()> {
    // Where the system tells that a process was forked, the parent's use of rayon need not have been ours.
    if cfg!(target_os = "linux") {
        assert_eq!((0..1000).into_par_iter().sum::<u32>(), 499_500);
        assert!(holds_in_child(|| Ok(draws()?.len() == 50))?);
    }

    let expected = draws()?;
    assert!(holds_in_child(|| Ok(draws()? == expected && holds_in_child(|| Ok(draws()? == expected))?))?);

    // A chosen number of threads passes to the child, in a pool of its own.
    parallel::set_thread_count(NonZeroUsize::new(5));
    assert_eq!((parallel::thread_count(), &draws()?), (5, &expected));
    assert!(holds_in_child(|| Ok(parallel::thread_count() == 5 && draws()? == expected))?);
    parallel::set_thread_count(None);
    assert_eq!(parallel::thread_count(), rayon::current_num_threads());
    Ok(())
}
