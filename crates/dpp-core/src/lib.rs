#![doc = include_str!("../README.md")]
//!
//! In the repository, `docs/getting-started.md` is the place to begin, and `docs/architecture.md` goes further.
//! <style>.repository-links { display: none }</style>

pub mod check;
mod compile;
pub mod dense;
mod error;
pub mod float;
mod lbfgs;
pub mod parallel;
#[cfg(feature = "serde")]
pub mod saved;
mod scalar;
#[doc(hidden)]
pub mod simd;
pub mod streams;
pub mod vector;
pub mod views;

pub use {faer, rand};

pub use crate::error::{Figure, InputError};
pub use crate::lbfgs::{Descent, Lbfgs};
pub use crate::scalar::{PerScalar, Scalar};
