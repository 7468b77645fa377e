//! A model that one thread changes while others read it, or fork.
//!
//! A change is made on a copy, which then takes the model's place. So the lock is only ever held for a moment, with the
//! GIL, and a forked child finds the model as it was before the change.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::{Failure, Result};

/// The time between two looks at a change that is under way.
const PAUSE: Duration = Duration::from_millis(1);

pub(crate) struct Shared<M>(Mutex<State<M>>);

struct State<M> {
    model: Arc<M>,
    /// The process and the thread that are making a change.
    writer: Option<(u32, ThreadId)>,
}

impl<M> Shared<M> {
    pub(crate) fn new(model: impl Into<Arc<M>>) -> Self {
        Self(Mutex::new(State { model: model.into(), writer: None }))
    }

    /// The model after the last change that has ended.
    pub(crate) fn latest(&self, py: Python<'_>) -> Arc<M> {
        Arc::clone(&self.lock(py).model)
    }

    /// The model, once no other thread is changing it.
    pub(crate) fn settled(&self, py: Python<'_>) -> PyResult<Arc<M>> {
        self.wait(py).map(|state| Arc::clone(&state.model))
    }

    /// Replaces the model by what `change` makes of it. After an error it is as it was.
    pub(crate) fn update<V>(&self, py: Python<'_>, change: impl FnOnce(&M) -> Result<(M, V)>) -> Result<V> {
        let model = {
            let mut state = self.wait_to_write(py)?;
            state.writer = Some((std::process::id(), thread::current().id()));
            Arc::clone(&state.model)
        };
        let changed = change(&model);

        let mut state = self.lock(py);
        state.writer = None;
        let (model, value) = changed?;
        state.model = Arc::new(model);
        Ok(value)
    }

    /// Spares the copy for a short change that calls no Python, by keeping the GIL. `None` while the model is being read.
    pub(crate) fn update_in_place<V>(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut M) -> V,
    ) -> Result<Option<V>> {
        Ok(Arc::get_mut(&mut self.wait_to_write(py)?.model).map(change))
    }

    fn wait_to_write(&self, py: Python<'_>) -> Result<MutexGuard<'_, State<M>>> {
        let state = self.wait(py)?;
        match state.writer {
            Some(_) => {
                Err(Failure::new("a model cannot be changed by a function that its own change has called"))
            }
            None => Ok(state),
        }
    }

    fn wait(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, State<M>>> {
        loop {
            let mut state = self.lock(py);
            // A fork copies the mark of a writer, but not its thread.
            state.writer.take_if(|(process, _)| *process != std::process::id());
            if state.writer.is_none_or(|(_, writer)| writer == thread::current().id()) {
                return Ok(state);
            }

            drop(state);
            py.detach(|| thread::sleep(PAUSE));
            py.check_signals()?;
        }
    }

    fn lock(&self, _: Python<'_>) -> MutexGuard<'_, State<M>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
