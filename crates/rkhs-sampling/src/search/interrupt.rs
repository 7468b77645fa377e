use std::sync::atomic::{AtomicBool, Ordering};

use crate::Error;

/// The flag of [`Search::with_interrupt`](crate::Search::with_interrupt), if there is one.
#[derive(Clone, Copy)]
pub(super) struct Interrupt<'a>(pub(super) Option<&'a AtomicBool>);

impl Interrupt<'_> {
    pub(super) fn check(self) -> Result<(), Error> {
        if self.0.is_some_and(|flag| flag.load(Ordering::Relaxed)) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
