#![doc = include_str!("../README.md")]

mod beta;
mod error;
mod ginibre;
mod jacobi;
mod measure;
mod process;
mod proposal;
mod stationary;
mod variates;

pub use dpp_core::{InputError, Scalar};
pub use {dpp_kernels as kernels, faer, rand};

pub use crate::beta::{BetaEnsemble, Weight};
pub use crate::error::Error;
pub use crate::ginibre::Ginibre;
pub use crate::jacobi::MultivariateJacobi;
pub use crate::measure::{GaussianMeasure, JacobiMeasure, Measure, UniformMeasure};
pub use crate::process::ContinuousDpp;
pub use crate::process::chain_rule::Draw;
pub use crate::process::coupling::PerfectDraw;
pub use crate::proposal::{Bound, ConstantBound, EigenMixture, Envelope, Proposal};
pub use crate::stationary::StationaryDpp;
pub use crate::stationary::families::{Bessel, Cauchy, Gauss, Matern, PowerExponential, SpectralDensity};
