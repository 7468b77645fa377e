//! Progress and cancelling, for all work that can take a second.
//!
//! [`watch`] runs any call of any crate under a [`Monitor`], so no method has an argument for one. The work stays on
//! your thread, apart from what it hands to the pool, and so does every call of the monitor.
//!
//! # Example
//! ```
//! use dpp_core::monitor::{self, Cancelled, Progress, Verdict};
//! use dpp_core::{InputError, streams};
//! use std::{thread, time::Duration};
//!
//! let slow_draw = |_: &mut _| Ok::<(), InputError>(thread::sleep(Duration::from_millis(1)));
//! let until_ten = |progress: Progress| if progress.done < 10 { Verdict::Continue } else { Verdict::Cancel };
//! assert_eq!(monitor::watch(until_ten, || streams::draws(0, 0..1_000_000, slow_draw)), Err(Cancelled));
//! ```
//!
//! Your own algorithm can be watched too. The functions of [`parallel`](crate::parallel) and large products pass
//! a [`checkpoint`] already, so it needs one only in a long loop without them, and a [`Task`] to show how far it is.

mod progress;
mod scope;
mod task;

use std::panic::{self, AssertUnwindSafe};

use thiserror::Error;

pub use self::progress::Progress;
#[cfg(feature = "rayon")]
pub(crate) use self::scope::{HEARTBEAT, has_monitor, poll};
pub(crate) use self::scope::{Scope, poll_if_due};
pub use self::task::Task;

/// Sees how far work has come, and says whether it goes on. A closure of a [`Progress`] is one.
pub trait Monitor {
    /// It is called after each step of a fit or a search, and some twenty times a second in any work. So it may see the
    /// same progress twice, and need not see work that is over in a moment.
    fn update(&mut self, progress: Progress) -> Verdict;
}

impl<F: FnMut(Progress) -> Verdict> Monitor for F {
    fn update(&mut self, progress: Progress) -> Verdict {
        self(progress)
    }
}

/// What a [`Monitor`] wants of the work.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Verdict {
    /// It goes on.
    Continue,
    /// A fit or a search that has a best result so far settles for that. Other work goes on.
    Finish,
    /// It is given up on all threads, and [`watch`] returns [`Cancelled`]. A model that was being changed in place is
    /// as after its last whole step.
    ///
    /// The work unwinds, though no panic is reported. In a program whose panics abort, this acts as `Finish`.
    Cancel,
}

/// The monitor gave up the work before it had a result.
#[derive(Clone, Copy, Debug, Eq, Error, PartialEq)]
#[error("the monitor cancelled the work")]
pub struct Cancelled;

/// Runs some work under a monitor. Within another `watch`, only the inner monitor sees it.
pub fn watch<R>(mut monitor: impl Monitor, work: impl FnOnce() -> R) -> Result<R, Cancelled> {
    let outcome = Scope::under(&mut monitor, || panic::catch_unwind(AssertUnwindSafe(work)));
    outcome.map_err(|payload| match payload.downcast() {
        Ok(cancelled) => *cancelled,
        Err(other) => panic::resume_unwind(other),
    })
}

/// Calls the monitor if that is due, and does not return if the work has been cancelled.
///
/// It takes some 30 ns under a monitor, and next to nothing without one.
pub fn checkpoint() {
    if Scope::is_watched() {
        poll_if_due();
        if Scope::is_cancelled() && cfg!(panic = "unwind") {
            panic::resume_unwind(Box::new(Cancelled));
        }
    }
}

/// Runs a short update that must not be left half done. No monitor sees it.
pub fn uninterrupted<R>(update: impl FnOnce() -> R) -> R {
    let _unwatched = Scope::default().enter();
    update()
}
