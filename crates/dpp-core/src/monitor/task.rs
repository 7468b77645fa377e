use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::scope::{self, Scope, Status};
use super::{Progress, checkpoint};

/// The count that a piece of work shows to the monitor, from any thread.
///
/// A task that begins within another is silent, and is never asked to finish early. So a fit shows its descents, not
/// the rows of each factorisation, and no algorithm is handed a part of a search that it ran for its own ends.
///
/// # Example
/// ```
/// use dpp_core::monitor::{self, Progress, Task, Verdict};
///
/// let root_of_two = || {
///     let task = Task::new("steps", None);
///     let mut root = 2.0f64;
///     for step in 1.. {
///         root = 0.5 * root + 1.0 / root;
///         if task.step(step, Some(("root", root))).is_break() {
///             break;
///         }
///     }
///     root
/// };
/// let two_steps = |progress: Progress| if progress.done < 2 { Verdict::Continue } else { Verdict::Finish };
/// assert!((monitor::watch(two_steps, root_of_two)? - 17.0 / 12.0).abs() < 1e-15);
/// # Ok::<(), monitor::Cancelled>(())
/// ```
#[derive(Debug)]
pub struct Task(Option<Arc<Status>>);

impl Task {
    /// Begins to count from 0, up to a total if one is known. `unit` is a plural, such as `"draws"`.
    pub fn new(unit: &'static str, total: Option<usize>) -> Self {
        let Scope(status) = Scope::current();
        let status = status.filter(|status| !status.has_task.swap(true, Relaxed));
        if let Some(status) = &status {
            *status.progress() = Progress { unit, total, ..Progress::default() };
            status.done.store(0, Relaxed);
            status.is_finishing.store(false, Relaxed);
        }
        Self(status)
    }

    /// Adds to the count, and passes a [`checkpoint`].
    pub fn advance(&self, count: usize) {
        if let Some(status) = &self.0 {
            status.done.fetch_add(count, Relaxed);
        }
        checkpoint();
    }

    /// Shows a step of a search at once, with the name and the value of its objective, and passes a [`checkpoint`].
    /// A break asks for the best result so far.
    pub fn step(&self, done: usize, objective: Option<(&'static str, f64)>) -> ControlFlow<()> {
        if let Some(status) = &self.0 {
            status.progress().objective = objective;
            status.done.store(done, Relaxed);
            scope::poll();
        }
        checkpoint();

        let is_finishing = self.0.as_ref().is_some_and(|status| status.is_finishing.load(Relaxed));
        if is_finishing { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some(status) = &self.0 {
            status.has_task.store(false, Relaxed);
        }
    }
}
