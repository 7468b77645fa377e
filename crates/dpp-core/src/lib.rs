#![doc = include_str!("../README.md")]

mod bisection;
pub mod check;
mod compile;
pub mod dense;
mod error;
pub mod float;
mod lbfgs;
pub mod monitor;
pub mod parallel;
mod sampler;
#[cfg(feature = "serde")]
pub mod saved;
mod scalar;
pub mod simd;
pub mod streams;
pub mod variates;
pub mod vector;
pub mod views;

pub use faer;
pub use rand;

pub use crate::bisection::{Bracket, Midpoint};
pub use crate::error::{Figure, InputError};
pub use crate::lbfgs::{Descent, Lbfgs};
pub use crate::monitor::Monitor;
pub use crate::sampler::Sampler;
pub use crate::scalar::{PerScalar, Scalar};
