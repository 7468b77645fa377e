#![doc = include_str!("../README.md")]

mod error;
mod fit;
mod gramian;
mod quality;
mod sampling;
mod search;
mod singular;
mod space;

pub use dpp_linalg::InputError;
pub use {dpp_continuous as continuous, dpp_kernels as kernels, faer, rand};

pub use crate::error::Error;
pub use crate::fit::Fit;
pub use crate::quality::Interval;
pub use crate::search::Search;
pub use crate::space::Subspace;
