//! Processes given data. Each is the prior given values at some centres, known up to a Gaussian error.

mod conditioned;
pub(crate) mod exact;
mod inherent;
pub(crate) mod iterative;
mod matheron;
mod preconditioned;
pub(crate) mod process;
pub(crate) mod sparse;
mod spread;
