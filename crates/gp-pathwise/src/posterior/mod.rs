//! Processes given data. Each is the prior given values at some centres, known up to a Gaussian error.

pub(crate) mod conditioned;
pub(crate) mod exact;
mod inducing;
mod inherent;
pub(crate) mod iterative;
mod matheron;
pub(crate) mod preconditioned;
pub(crate) mod process;
pub(crate) mod sparse;
mod spread;
