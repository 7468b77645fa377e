//! What a thread knows of the watch that it works for.
//!
//! The monitor never leaves the thread that called `watch`. Its verdicts and the work's progress meet in a [`Status`],
//! which goes with every job that is handed to the pool.

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use scoped_tls_hkt::scoped_thread_local;

use super::{Monitor, Progress, Verdict};

/// The time between two calls of a monitor while the work reports no steps.
pub(crate) const HEARTBEAT: Duration = Duration::from_millis(50);

#[derive(Debug, Default)]
pub(super) struct Status {
    is_cancelled: AtomicBool,
    pub(super) is_finishing: AtomicBool,
    /// Whether a task is counting. Those within it stay silent.
    pub(super) has_task: AtomicBool,
    /// The count, which changes too often for the lock.
    pub(super) done: AtomicUsize,
    progress: Mutex<Progress>,
}

impl Status {
    pub(super) fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The watch that some work belongs to, if any.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope(pub(super) Option<Arc<Status>>);

/// Puts back the scope that a thread had before.
pub(crate) struct Entered(Scope);

struct Listener<'a> {
    monitor: &'a mut dyn Monitor,
    status: &'a Status,
    /// When the monitor was last called, or the work began. A bare WebAssembly module has no clock.
    last_call: Option<Instant>,
}

/// Hides the lifetime of a [`Listener`].
trait Poll {
    fn is_due(&self) -> bool;
    fn poll(&mut self);
}

thread_local!(static SCOPE: RefCell<Scope> = const { RefCell::new(Scope(None)) });
scoped_thread_local!(static mut LISTENER: for<'a> &'a mut (dyn Poll + 'a));

impl Scope {
    /// Runs work in a new scope, whose monitor this thread calls.
    pub(super) fn under<R>(monitor: &mut dyn Monitor, work: impl FnOnce() -> R) -> R {
        let status = Arc::new(Status::default());
        let _entered = Self(Some(Arc::clone(&status))).enter();
        LISTENER.set(&mut Listener { monitor, status: &status, last_call: now() }, work)
    }

    pub(crate) fn current() -> Self {
        SCOPE.with_borrow(Self::clone)
    }

    /// Makes this the scope of the thread, until the result is dropped.
    pub(crate) fn enter(&self) -> Entered {
        Entered(SCOPE.replace(self.clone()))
    }

    pub(super) fn is_watched() -> bool {
        SCOPE.with_borrow(|Self(status)| status.is_some())
    }

    pub(super) fn is_cancelled() -> bool {
        SCOPE.with_borrow(|Self(status)| status.as_ref().is_some_and(|own| own.is_cancelled.load(Relaxed)))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        SCOPE.set(std::mem::take(&mut self.0));
    }
}

impl Poll for Listener<'_> {
    fn is_due(&self) -> bool {
        self.last_call.is_none_or(|last| last.elapsed() >= HEARTBEAT)
    }

    fn poll(&mut self) {
        let status = self.status;
        if status.is_cancelled.load(Relaxed) {
            return;
        }

        let progress = Progress { done: status.done.load(Relaxed), ..*status.progress() };
        let verdict = super::uninterrupted(|| self.monitor.update(progress));
        status.is_finishing.fetch_or(verdict != Verdict::Continue, Relaxed);
        status.is_cancelled.store(verdict == Verdict::Cancel, Relaxed);
        self.last_call = now();
    }
}

fn now() -> Option<Instant> {
    (!cfg!(all(target_family = "wasm", target_os = "unknown"))).then(Instant::now)
}

/// Whether this thread has a monitor to call.
pub(crate) fn has_monitor() -> bool {
    LISTENER.is_set()
}

/// Calls the monitor of this thread, if it has one.
pub(crate) fn poll() {
    if has_monitor() {
        LISTENER.with(|listener| listener.poll());
    }
}

pub(crate) fn poll_if_due() {
    if has_monitor() && LISTENER.with(|listener| listener.is_due()) {
        poll();
    }
}
