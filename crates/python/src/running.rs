//! Running Rust code on the caller's thread, without the GIL, and so that Ctrl-C is heard.
//!
//! Python handles a signal only when it is asked to, so a monitor asks. An exception, from a signal or from a user's
//! function, ends the work on every thread before the call returns.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use dpp_core::monitor::{self, Progress, Verdict};
use dpp_core::streams::Stream;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::progress::Display;
use crate::seeds::{Rng, stream};

/// The least time between two looks for a signal, each of which may wait for the GIL.
const PATIENCE: Duration = Duration::from_millis(40);

/// Runs a job without the GIL.
pub(crate) fn release<V: Send>(py: Python<'_>, job: impl FnOnce() -> Result<V> + Send) -> Result<V> {
    release_showing(py, None, job)
}

/// As [`release`], for a random job.
pub(crate) fn draw<V: Send>(
    py: Python<'_>,
    rng: Option<Rng>,
    job: impl FnOnce(&mut Stream) -> Result<V> + Send,
) -> Result<V> {
    let mut rng = stream(rng)?;
    release(py, || job(&mut rng))
}

/// As [`release`], for the value of `progress=`.
pub(crate) fn release_showing<V: Send>(
    py: Python<'_>,
    progress: Option<Bound<'_, PyAny>>,
    job: impl FnOnce() -> Result<V> + Send,
) -> Result<V> {
    let display = Display::new(progress)?;
    let mut job = Some(job);
    let mut value = None;
    let outcome = run(py, &display, &mut || {
        value = job.take().map(|job| job()).transpose()?;
        Ok(())
    });

    display.close(outcome.is_ok());
    outcome.map(|()| value.expect("the job was run"))
}

/// The job's type is hidden, so that this is compiled once.
fn run(py: Python<'_>, display: &Display, job: &mut (dyn FnMut() -> Result<()> + Send)) -> Result<()> {
    let mut heard = Ok(());
    let mut last_look = Instant::now();
    let listen = |progress: Progress| {
        heard = display.show(progress);
        if heard.is_ok() && last_look.elapsed() >= PATIENCE {
            heard = attached(|py| py.check_signals());
            last_look = Instant::now();
        }
        if heard.is_ok() { Verdict::Continue } else { Verdict::Cancel }
    };

    let outcome = py.detach(|| panic::catch_unwind(AssertUnwindSafe(|| monitor::watch(listen, job))));
    heard?;
    outcome.map_err(failure)?.map_err(Failure::new)?
}

/// Takes the GIL. A daemon thread may outlive the interpreter.
pub(crate) fn attached<V>(call: impl FnOnce(Python<'_>) -> PyResult<V>) -> PyResult<V> {
    Python::try_attach(call).unwrap_or_else(|| Err(PyRuntimeError::new_err("Python is shutting down")))
}

/// Ends the job of this thread with an exception, from code that has no way to return one.
pub(crate) fn raise(exception: PyErr) -> ! {
    panic::resume_unwind(Box::new(exception))
}

/// pyo3 would raise a panic as a `BaseException`, which ends the worker of a pool.
fn failure(payload: Box<dyn Any + Send>) -> Failure {
    match payload.downcast::<PyErr>() {
        Ok(exception) => Failure::from(*exception),
        Err(payload) if is_out_of_memory(&*payload) => Failure::new(
            "there is not enough memory for a matrix; give less data at a time, or allow more memory",
        ),
        Err(payload) => {
            let text = message(&*payload);
            PyRuntimeError::new_err(format!("a fault in kernel-sampling, which should be reported: {text}"))
                .into()
        }
    }
}

fn message(payload: &(dyn Any + Send)) -> &str {
    payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(payload.downcast_ref().copied())
        .unwrap_or_default()
}

/// faer panics where it cannot allocate.
fn is_out_of_memory(payload: &(dyn Any + Send)) -> bool {
    message(payload).contains("AllocError")
}

/// Such a panic becomes an exception, so it prints nothing. The hook is this library's alone.
pub(crate) fn silence_failed_allocations() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !is_out_of_memory(panic.payload()) {
            report(panic);
        }
    }));
}
