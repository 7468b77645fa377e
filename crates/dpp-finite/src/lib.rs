#![doc = include_str!("../README.md")]

mod alias;
mod circle;
mod elimination;
mod error;
mod greedy;
mod intermediate;
mod landmarks;
mod learning;
mod likelihood;
mod lists;
mod low_rank;
mod mcmc;
mod proposed;
mod representatives;
#[cfg(feature = "serde")]
mod saving;
mod select;
mod sequential;
mod spectral;
mod subset;
mod survey;
mod trees;

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Monitor, Sampler, Scalar, monitor};
pub use dpp_kernels as kernels;
pub use dpp_linalg::Clipping;
pub use faer;
pub use rand;

pub use crate::error::Error;
pub use crate::greedy::{Greedy, Selection, Stop, greedy_map};
pub use crate::intermediate::IntermediateDpp;
// These let `cargo xtask verify` force each internal route. They are not public API.
#[doc(hidden)]
pub use crate::intermediate::costs::IntermediateRoute;
pub use crate::landmarks::landmarks;
pub use crate::learning::fitter::Fitter;
pub use crate::learning::outcome::{Fit, FitStop};
pub use crate::likelihood::{
    CoarseLikelihood, DenseLikelihood, FeatureLikelihood, KernelLikelihood, Likelihood, LikelihoodView,
    OwnedLikelihood, Real,
};
pub use crate::low_rank::dpp::LowRankDpp;
pub use crate::low_rank::k_dpp::LowRankKDpp;
pub use crate::mcmc::Mcmc;
pub use crate::representatives::{WeightedItems, nearest_rows, representatives};
pub use crate::select::blockwise::{Blockwise, Picks};
pub use crate::select::deduplicate::deduplicate;
pub use crate::select::scores::ScoreMoments;
pub use crate::select::{DEFAULT_RELEVANCE, select, select_with_scores};
pub use crate::sequential::{SequentialDpp, SequentialDraw};
#[doc(hidden)]
pub use crate::spectral::chain_rule::Route;
pub use crate::spectral::dpp::Dpp;
pub use crate::spectral::ensemble::LEnsemble;
pub use crate::spectral::k_dpp::KDpp;
pub use crate::survey::{SurveyDesign, Total};
pub use crate::trees::SpanningTrees;
