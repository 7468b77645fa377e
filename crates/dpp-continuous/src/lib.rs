#![doc = include_str!("../README.md")]

mod beta;
mod error;
mod fit;
mod ginibre;
mod isotropic;
mod jacobi;
mod process;
mod proposal;
#[cfg(feature = "serde")]
mod saving;
mod stationary;

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Monitor, Sampler, Scalar, monitor};
pub use dpp_geometry as geometry;
pub use dpp_geometry::{GaussianMeasure, JacobiMeasure, Measure, Polygon, UniformMeasure, Window};
pub use dpp_kernels as kernels;
pub use faer;
pub use rand;

pub use crate::beta::{BetaEnsemble, Weight};
pub use crate::error::Error;
pub use crate::fit::Fitter;
pub use crate::fit::likelihood::PatternLikelihood;
pub use crate::fit::outcome::{Interval, Optimum, PatternFit};
pub use crate::ginibre::Ginibre;
pub use crate::isotropic::SpectralDensity;
pub use crate::isotropic::families::{AnyFamily, Bessel, Cauchy, Gauss, Matern, PowerExponential};
pub use crate::jacobi::MultivariateJacobi;
pub use crate::process::ContinuousDpp;
pub use crate::process::chain_rule::Draw;
pub use crate::process::coupling::PerfectDraw;
pub use crate::proposal::{Bound, ConstantBound, EigenMixture, Envelope, Proposal};
pub use crate::stationary::StationaryDpp;
pub use crate::stationary::envelope::KEnvelope;
pub use crate::stationary::options::StationaryOptions;
pub use crate::stationary::thinned::ThinnedDpp;
