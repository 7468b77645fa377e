#![doc = include_str!("../README.md")]

mod algebra;
mod closure;
mod differences;
#[path = "../../dpp-core/src/simd/elementary.rs"]
mod elementary;
mod error;
mod feature_map;
mod kernel;
mod lengthscales;
mod linear;
mod polynomials;
mod quadrature;
mod spectral;
mod stationary;
mod tensor;
mod tunable;

// Plumbing for the sibling crates, which pin this crate's exact version. It is not public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::differences::add_gradient as add_differences;
    pub use crate::elementary::{exp, sin_cos_turns};
    pub use crate::feature_map::{check_feature_block, check_feature_gradient, eval_by_fill};
    pub use crate::kernel::{against, check_points, entry_flops};
    pub use crate::polynomials::check_exponent;
    pub use crate::spectral::Term;
    pub use crate::tensor::Tensor;
}

pub use dpp_linalg::{InputError, Scalar};
pub use {dpp_linalg as linalg, faer, rand};

pub use crate::algebra::{Product, Sum};
pub use crate::closure::FnKernel;
pub use crate::error::Error;
pub use crate::feature_map::FeatureMap;
pub use crate::kernel::Kernel;
pub use crate::lengthscales::Lengthscales;
pub use crate::linear::Linear;
pub use crate::polynomials::Polynomials;
pub use crate::quadrature::Quadrature;
pub use crate::spectral::{Expansion, SpectralMeasure};
pub use crate::stationary::{Matern, Periodic, RationalQuadratic, SquaredExponential};
pub use crate::tunable::Tunable;
