//! Running Rust code without the GIL, and so that Ctrl-C is heard.
//!
//! Python handles a signal only on its main thread, and only when asked to. Work that owns its data runs on another
//! thread while the caller listens, by [`watch`]. Work that borrows an array has to listen for itself, by
//! [`release_listening`].

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use dpp_core::streams::Stream;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::seeds::{Rng, stream};

/// The time between two looks for a signal.
const PATIENCE: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Runs a job on this thread, without the GIL.
pub(crate) fn release<V: Send>(py: Python<'_>, job: impl FnOnce() -> Result<V> + Send) -> Result<V> {
    py.detach(|| guarded(job))
}

/// No input is known to cause a panic. pyo3 would raise one as a `BaseException`, which ends the worker of a pool.
fn guarded<V>(job: impl FnOnce() -> Result<V>) -> Result<V> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref().copied()).unwrap_or_default();
        Err(PyRuntimeError::new_err(format!("a fault in kernel-sampling, which should be reported: {text}"))
            .into())
    })
}

/// As [`release`], for a job that often calls its argument, and stops when that says so.
pub(crate) fn release_listening<V: Send>(
    py: Python<'_>,
    job: impl FnOnce(&mut dyn FnMut() -> ControlFlow<()>) -> Result<V> + Send,
) -> Result<V> {
    release(py, || {
        let mut last = Instant::now();
        let mut heard = Ok(());
        let value = job(&mut || {
            if heard.is_ok() && last.elapsed() > PATIENCE {
                heard = Python::attach(|py| py.check_signals());
                last = Instant::now();
            }
            if heard.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        heard?;
        value
    })
}

/// How far a job has come: the share that is done, if it can tell, and a few words.
type Report = (Option<f64>, String);

/// A job's link to its caller.
pub(crate) struct Watcher {
    pub(crate) is_abandoned: Arc<AtomicBool>,
    /// Its end tells the caller that the job is over.
    reports: Sender<Report>,
    is_shown: bool,
}

impl Watcher {
    /// An error once the caller has left, which nobody will see.
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_abandoned.load(Ordering::Relaxed) { Err(Failure::new("abandoned")) } else { Ok(()) }
    }

    /// Whether to go on.
    pub(crate) fn verdict(&self) -> ControlFlow<()> {
        if self.check().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Passes on how far the job has come, and says whether to go on.
    pub(crate) fn report(&self, share: Option<f64>, words: std::fmt::Arguments<'_>) -> ControlFlow<()> {
        if self.is_shown && self.reports.send((share, words.to_string())).is_err() {
            return ControlFlow::Break(());
        }
        self.verdict()
    }
}

/// Runs a job on a thread of its own. After Ctrl-C the caller leaves at once, and the job ends at its next check.
pub(crate) fn watch<V: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(&Watcher) -> Result<V> + Send + 'static,
) -> Result<V> {
    watch_showing(py, None, job)
}

/// As [`watch`], for a random job on a model that is cheap to clone.
pub(crate) fn draw<M: Clone + Send + 'static, V: Send + 'static>(
    py: Python<'_>,
    model: &M,
    rng: Option<Rng>,
    job: impl FnOnce(&M, &mut Stream) -> Result<V> + Send + 'static,
) -> Result<V> {
    let model = model.clone();
    let mut rng = stream(rng)?;
    watch(py, move |_| job(&model, &mut rng))
}

/// As [`watch`], for the value of `progress=`.
pub(crate) fn watch_showing<V: Send + 'static>(
    py: Python<'_>,
    progress: Option<Bound<'_, PyAny>>,
    job: impl FnOnce(&Watcher) -> Result<V> + Send + 'static,
) -> Result<V> {
    let display =
        progress.map(|progress| py.import("kernel_sampling._progress")?.call_method1("display", (progress,)));
    let display = display.transpose()?.filter(|display| !display.is_none());

    let (sender, reports) = mpsc::channel();
    let is_abandoned = Arc::new(AtomicBool::new(false));
    let watcher =
        Watcher { is_abandoned: Arc::clone(&is_abandoned), reports: sender, is_shown: display.is_some() };
    let builder = thread::Builder::new().name("kernel-sampling".into()).stack_size(STACK_BYTES);
    let worker = builder.spawn(move || guarded(|| job(&watcher))).map_err(PyErr::from)?;

    let waited = wait(py, reports, display.as_ref());
    is_abandoned.store(waited.is_err(), Ordering::Relaxed);
    if let Some(display) = display {
        display.call_method1("close", (waited.is_ok(),))?;
    }
    waited?;
    release(py, || worker.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload)))
}

fn wait(py: Python<'_>, mut reports: Receiver<Report>, display: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
    loop {
        // Only an exclusive reference to a receiver may leave the GIL.
        let reports = &mut reports;
        match (py.detach(move || reports.recv_timeout(PATIENCE)), display) {
            (Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
            (Ok(report), Some(display)) => {
                display.call_method1("show", report)?;
            }
            _ => {}
        }
        py.check_signals()?;
    }
}
