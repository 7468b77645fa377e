//! Hermitian kernels through their eigendecomposition: choose eigenvectors, then draw their projection DPP.

pub(crate) mod chain_rule;
mod construct;
mod dense_route;
mod derived;
pub(crate) mod dpp;
mod eigenbasis;
pub(crate) mod ensemble;
mod inclusion;
pub(crate) mod k_dpp;
pub(crate) mod odds;
mod rejection;

/// The number of items in a draw that the rounding error of `L` may be worth.
pub(crate) const NEGLIGIBLE: f64 = 1e-3;
