//! Kernels and noise fitted to data, by the marginal likelihood.

mod evidence;
pub(crate) mod fitter;
pub(crate) mod outcome;
