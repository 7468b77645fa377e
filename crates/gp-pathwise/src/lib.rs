#![doc = include_str!("../README.md")]

mod error;
mod features;
mod fit;
mod gp;
mod gradient;
mod inducing;
mod jitter;
mod local;
mod low_rank;
mod minimum;
mod noise;
mod normals;
mod observations;
mod optimize;
mod paths;
mod posterior;
mod ridge;
#[cfg(feature = "serde")]
mod saving;
mod tiles;
mod update;

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Monitor, monitor};
pub use dpp_kernels as kernels;
pub use faer;
pub use rand;

pub use crate::error::Error;
pub use crate::features::basis::Basis;
pub use crate::features::kernel_error::kernel_error;
pub use crate::features::{FeatureSource, Features};
pub use crate::fit::fitter::Fitter;
pub use crate::fit::fitter::prior::Prior;
pub use crate::fit::outcome::{Bound, Estimate, Fit, Stop, Subset};
pub use crate::gp::Gp;
pub use crate::local::accuracy::Approximation;
pub use crate::minimum::Minimum;
pub use crate::noise::Noise;
pub use crate::optimize::input::{Choice, Input, Integer, Real};
pub use crate::optimize::value::{Trial, Value};
pub use crate::optimize::{Optimizer, Outcome};
pub use crate::paths::Paths;
pub use crate::posterior::factored::Factored;
pub use crate::posterior::iterative::{Iterative, IterativePosterior, Preconditioned};
pub use crate::posterior::solver::{Correct, Solution, Solver, System};
pub use crate::posterior::sparse::{Inducing, SparsePosterior};
pub use crate::posterior::{Posterior, PosteriorProcess};
