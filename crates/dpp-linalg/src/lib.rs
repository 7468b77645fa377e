#![doc = include_str!("../README.md")]

mod cholesky;
mod complement;
mod conjugate_gradients;
mod error;
mod hermitian;
mod householder;
mod markov;
mod pivoted;
mod qr;
mod random_pivots;
mod singular;
mod sparse;
mod spectrum;
mod symmetric_polynomials;
mod tridiagonal;

#[cfg(feature = "serde")]
pub use dpp_core::saved;
pub use dpp_core::{InputError, Monitor, Scalar, monitor};
pub use faer;
pub use rand;

pub use crate::cholesky::IncrementalCholesky;
pub use crate::cholesky::pivot::Pivot;
pub use crate::complement::OrthogonalComplement;
pub use crate::complement::chain_rule::Candidates;
pub use crate::conjugate_gradients::{ConjugateGradients, Solved};
pub use crate::error::Error;
pub use crate::hermitian::check_hermitian;
pub use crate::householder::householder;
pub use crate::markov::MarkovFactor;
pub use crate::pivoted::PivotedCholesky;
pub use crate::qr::{Qr, log_volume};
pub use crate::random_pivots::RandomPivots;
pub use crate::sparse::SparseFactor;
pub use crate::sparse::small::SmallCholesky;
pub use crate::spectrum::Spectrum;
pub use crate::spectrum::clipping::Clipping;
pub use crate::spectrum::eigenvectors::Eigenvectors;
pub use crate::spectrum::extended::ExtendedSpectrum;
pub use crate::symmetric_polynomials::SymmetricPolynomials;
pub use crate::tridiagonal::{largest_tridiagonal_eigenvalues, tridiagonal_eigenvalues};
