//! Closures with their types hidden, so that rayon's machinery is compiled once and not for each of them.

use rayon::prelude::*;

use super::pool;
use crate::monitor::{self, Scope};

/// A closure, and then its result.
pub(super) struct Job<F, R> {
    body: Option<F>,
    result: Option<R>,
}

pub(super) trait Run: Send {
    fn run(&mut self);
}

impl<F, R> Job<F, R> {
    pub(super) fn new(body: F) -> Self {
        Self { body: Some(body), result: None }
    }

    pub(super) fn into_result(self) -> R {
        self.result.expect("the job was run")
    }
}

impl<F: FnOnce() -> R + Send, R: Send> Run for Job<F, R> {
    fn run(&mut self) {
        self.result = self.body.take().map(|body| body());
    }
}

pub(super) fn run_in_pool(job: &mut dyn Run) {
    pool::enter(|scope| rayon::scope(|_| run_within(scope, job)));
}

pub(super) fn run_both(a: &mut dyn Run, b: &mut dyn Run) {
    pool::enter(|scope| rayon::join(|| run_within(scope, a), || run_within(scope, b)));
}

pub(super) fn run_all(jobs: Vec<&mut dyn Run>) {
    pool::enter(|scope| jobs.into_par_iter().for_each(|job| run_within(scope, job)));
}

fn run_within(scope: &Scope, job: &mut dyn Run) {
    let _entered = scope.enter();
    monitor::checkpoint();
    job.run();
}
