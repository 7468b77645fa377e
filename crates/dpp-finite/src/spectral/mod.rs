//! Hermitian kernels through their eigendecomposition: choose eigenvectors, then draw their projection DPP.

pub(crate) mod chain_rule;
mod conditioning;
mod construct;
pub(crate) mod dpp;
mod eigenbasis;
pub(crate) mod k_dpp;
pub(crate) mod odds;
