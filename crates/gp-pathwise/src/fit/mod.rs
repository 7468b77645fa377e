//! Kernels and noise fitted to data, by the marginal likelihood.

mod evidence;
mod families;
pub(crate) mod fitter;
mod floor;
pub(crate) mod outcome;
mod series;
mod tuned;
