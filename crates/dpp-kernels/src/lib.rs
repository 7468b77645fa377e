#![doc = include_str!("../README.md")]

mod algebra;
mod any;
mod bessel;
mod categorical;
mod closure;
mod constant;
mod coordinates;
mod differences;
mod error;
mod feature_map;
mod kernel;
mod legendre;
mod lengthscales;
mod linear;
mod operators;
mod parameter;
mod polynomials;
mod product_features;
mod profile;
mod quadrature;
#[cfg(feature = "serde")]
mod saving;
mod spectral;
mod stationary;
mod tunable;

/// Checks of the arguments of [`Kernel`] and [`FeatureMap`] methods, for those who call or override them.
pub mod arguments {
    pub use crate::feature_map::{check_feature_block, check_feature_gradient};
    pub use crate::kernel::{check_block, check_gradient, check_points};
}

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Scalar};
pub use dpp_linalg as linalg;
pub use faer;
pub use rand;

pub use crate::algebra::{Product, Sum};
pub use crate::any::AnyKernel;
pub use crate::categorical::Categorical;
pub use crate::closure::FnKernel;
pub use crate::constant::Constant;
pub use crate::coordinates::OnCoordinates;
pub use crate::error::Error;
pub use crate::feature_map::{FeatureMap, eval_by_fill};
pub use crate::kernel::{Kernel, Structure};
pub use crate::legendre::GaussLegendre;
pub use crate::lengthscales::Lengthscales;
pub use crate::linear::Linear;
pub use crate::parameter::{Parameter, Role};
pub use crate::polynomials::{PolynomialFamily, Polynomials};
pub use crate::product_features::ProductFeatures;
pub use crate::quadrature::Quadrature;
pub use crate::spectral::{Expansion, SpectralMeasure, Term};
pub use crate::stationary::{Matern, Periodic, RationalQuadratic, SquaredExponential};
pub use crate::tunable::Tunable;
