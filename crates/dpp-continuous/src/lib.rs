#![doc = include_str!("../README.md")]
//!
//! In the repository, `docs/getting-started.md` is the place to begin, and `docs/dpp-continuous.md` goes further.
//! <style>.repository-links { display: none }</style>

mod beta;
mod error;
mod fit;
mod ginibre;
mod isotropic;
mod jacobi;
mod measure;
mod pattern;
mod process;
mod proposal;
#[cfg(feature = "serde")]
mod saving;
mod stationary;
mod variates;
mod window;

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Scalar};
pub use {dpp_kernels as kernels, faer, rand};

pub use crate::beta::{BetaEnsemble, Weight};
pub use crate::error::Error;
pub use crate::fit::{Fitter, Optimum, PatternFit};
pub use crate::ginibre::Ginibre;
pub use crate::isotropic::SpectralDensity;
pub use crate::isotropic::any::AnyFamily;
pub use crate::isotropic::families::{Bessel, Cauchy, Gauss, Matern, PowerExponential};
pub use crate::jacobi::MultivariateJacobi;
pub use crate::measure::{GaussianMeasure, JacobiMeasure, Measure, UniformMeasure};
pub use crate::pattern::envelope::KEnvelope;
pub use crate::process::ContinuousDpp;
pub use crate::process::chain_rule::Draw;
pub use crate::process::coupling::PerfectDraw;
pub use crate::proposal::{Bound, ConstantBound, EigenMixture, Envelope, Proposal};
pub use crate::stationary::StationaryDpp;
pub use crate::stationary::options::StationaryOptions;
pub use crate::stationary::thinned::ThinnedDpp;
pub use crate::window::{Polygon, Window};
