#![doc = include_str!("../README.md")]
//!
//! In the repository, `docs/getting-started.md` is the place to begin, and `docs/dpp-finite.md` goes further.
//! <style>.repository-links { display: none }</style>

mod alias;
mod circle;
mod elimination;
mod error;
mod greedy;
mod intermediate;
mod learning;
mod likelihood;
mod lists;
mod low_rank;
mod mcmc;
#[cfg(feature = "serde")]
mod saving;
mod select;
mod sequential;
mod spectral;
mod subset;
mod trees;

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Scalar};
pub use dpp_linalg::Clipping;
pub use {dpp_kernels as kernels, faer, rand};

pub use crate::error::Error;
pub use crate::greedy::{Greedy, Selection, Stop, greedy_map};
pub use crate::intermediate::IntermediateDpp;
pub use crate::learning::fitter::Fitter;
pub use crate::learning::outcome::{Fit, FitStop, Progress};
pub use crate::likelihood::{
    CoarseLikelihood, DenseLikelihood, FeatureLikelihood, KernelLikelihood, Likelihood, LikelihoodView,
    OwnedLikelihood, Real,
};
pub use crate::low_rank::dpp::LowRankDpp;
pub use crate::low_rank::k_dpp::LowRankKDpp;
pub use crate::mcmc::Mcmc;
pub use crate::select::{DEFAULT_RELEVANCE, select, select_with, select_with_scores};
pub use crate::sequential::{SequentialDpp, SequentialDraw};
pub use crate::spectral::dpp::Dpp;
pub use crate::spectral::ensemble::LEnsemble;
pub use crate::spectral::k_dpp::KDpp;
pub use crate::trees::SpanningTrees;

// These let `cargo xtask verify` force each internal route. They are not public API.
#[doc(hidden)]
pub use crate::intermediate::sampler::IntermediateRoute;
#[doc(hidden)]
pub use crate::spectral::chain_rule::Route;
