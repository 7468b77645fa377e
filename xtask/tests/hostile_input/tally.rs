//! Which calls of a sweep have ever given an answer. One that never does would pass every check unseen.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::Location;

thread_local!(static ANSWERED: RefCell<BTreeMap<String, bool>> = const { RefCell::new(BTreeMap::new()) });

/// `label` tells apart the calls that share a place in the source.
#[track_caller]
pub(crate) fn record(label: &str, answered: bool) {
    let call = format!("{} {label}", Location::caller());
    ANSWERED.with_borrow_mut(|calls| *calls.entry(call).or_default() |= answered);
}

/// The calls on this thread that have always failed. It starts the tally afresh.
pub(crate) fn take_silent() -> Vec<String> {
    ANSWERED.take().into_iter().filter(|(_, answered)| !answered).map(|(call, _)| call).collect()
}
