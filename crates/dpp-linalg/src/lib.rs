#![doc = include_str!("../README.md")]

mod asymmetry;
mod cholesky;
mod columns;
mod complement;
mod conjugate_gradients;
mod elimination;
mod error;
mod factor;
mod forward;
mod lbfgs;
mod memory;
mod pivoted;
#[cfg(feature = "rayon")]
mod pool;
mod product;
mod qr;
mod scalar;
mod singular;
mod spectrum;
mod symmetric_polynomials;
mod triangular;
mod tridiagonal;
mod vector;
mod views;

// Plumbing for the sibling crates, which pin this crate's exact version. It is not public API.
#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod parallel;
#[doc(hidden)]
pub mod routines;
#[doc(hidden)]
pub mod internal {
    pub use pulp::bytemuck::cast_slice_mut;

    pub use crate::columns::fold_columns;
    pub use crate::complement::reflect::make_reflector;
    pub use crate::elimination::Symmetry;
    pub use crate::error::Figure;
    pub use crate::lbfgs::{Descent, Lbfgs};
    pub use crate::memory::{Aligned, Pages, prefetch, with_scratch};
    pub use crate::scalar::{Field, binary_scale};
    pub use crate::singular::Factors;
    pub use crate::singular::elimination::{Doubt, Inexact};
    pub use crate::spectrum::accuracy::Accuracy;
    pub use crate::spectrum::clipping::{
        Defects, HermitianPart, SINGLE_PRECISION, check_hermitian, rounding,
    };
    pub use crate::spectrum::eigenvectors::Eigenvectors;
    pub use crate::symmetric_polynomials::log_add;
    pub use crate::vector::{sum_by, vectorized};
}

pub use {faer, rand};

pub use crate::cholesky::IncrementalCholesky;
pub use crate::cholesky::pivot::Pivot;
pub use crate::complement::OrthogonalComplement;
pub use crate::conjugate_gradients::{ConjugateGradients, Solved};
pub use crate::error::{Error, InputError};
pub use crate::pivoted::PivotedCholesky;
pub use crate::scalar::Scalar;
pub use crate::spectrum::Spectrum;
pub use crate::spectrum::clipping::Clipping;
pub use crate::symmetric_polynomials::SymmetricPolynomials;
pub use crate::tridiagonal::tridiagonal_eigenvalues;
