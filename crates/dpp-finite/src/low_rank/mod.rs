//! Kernels that are a diagonal plus a matrix of low rank.

mod at_size;
mod coins;
pub(crate) mod dpp;
mod factors;
pub(crate) mod k_dpp;
mod minor;
mod scaled;
mod skewed;
