//! Maximum likelihood for `L = D + V Vᵀ + B J Bᵀ` from observed sets. `J` turns each pair of columns of `B` by a right
//! angle, and `B J Bᵀ` can then be any skew matrix of that rank.

pub(crate) mod fitter;
mod minors;
mod narrowing;
mod objective;
mod observations;
pub(crate) mod outcome;
mod pairs;
mod parameters;
mod run;
mod search;
mod variables;
