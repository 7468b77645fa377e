#![doc = include_str!("../README.md")]

mod asymmetry;
mod cholesky;
#[path = "../../dpp-core/src/simd/columns.rs"]
mod columns;
mod complement;
mod conjugate_gradients;
#[path = "../../dpp-finite/src/elimination.rs"]
mod elimination;
mod error;
#[path = "../../dpp-core/src/dense/lu.rs"]
mod factor;
mod forward;
#[path = "../../dpp-core/src/lbfgs.rs"]
mod lbfgs;
#[path = "../../dpp-core/src/simd/memory.rs"]
mod memory;
mod pivoted;
#[cfg(feature = "rayon")]
#[path = "../../dpp-core/src/parallel/pool.rs"]
mod pool;
#[path = "../../dpp-core/src/dense/product.rs"]
mod product;
mod qr;
#[path = "../../dpp-core/src/scalar.rs"]
mod scalar;
mod singular;
mod spectrum;
mod symmetric_polynomials;
#[path = "../../dpp-core/src/dense/triangular.rs"]
mod triangular;
mod tridiagonal;
#[path = "../../dpp-core/src/vector.rs"]
mod vector;
#[path = "../../dpp-core/src/views.rs"]
mod views;

// Plumbing for the sibling crates, which pin this crate's exact version. It is not public API.
#[doc(hidden)]
#[path = "../../dpp-core/src/check.rs"]
pub mod check;
#[doc(hidden)]
#[path = "../../dpp-core/src/parallel/mod.rs"]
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
