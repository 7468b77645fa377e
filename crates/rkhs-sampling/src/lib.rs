#![doc = include_str!("../README.md")]

mod distinct;
mod error;
mod fit;
mod gramian;
mod membership;
mod noise;
mod polytope;
mod quality;
mod sampling;
#[cfg(feature = "serde")]
mod saving;
mod scaling;
mod search;
mod sign_norm;
mod singular;
mod space;

#[cfg(feature = "projection-dpp")]
pub use dpp_continuous as continuous;
#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Monitor, Sampler, monitor};
pub use dpp_geometry as geometry;
pub use dpp_kernels as kernels;
pub use faer;
pub use rand;

pub use crate::error::Error;
pub use crate::fit::Fit;
pub use crate::search::Search;
pub use crate::search::priced::PricedDesign;
pub use crate::sign_norm::Interval;
pub use crate::space::Subspace;
