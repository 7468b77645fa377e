use dpp_core::{Figure, InputError};
use thiserror::Error;

/// Why a factorisation or an update was refused.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A row's Schur complement is negative, or too small to tell from rounding error.
    #[error(
        "row {row} has the Schur complement {pivot:.4e}, so the matrix would not be positive definite; \
         leave the row out or add to the diagonal"
    )]
    NotPositiveDefinite {
        /// The position of the row.
        row: usize,
        /// Its Schur complement given the rows before it.
        pivot: f64,
    },
    /// A vector lies in the span of those held, to rounding error.
    #[error("the vector lies in the span of the {rank} already held; leave it out")]
    Dependent {
        /// The number of vectors held.
        rank: usize,
    },
    /// Two mirrored entries differ by more than single-precision rounding explains.
    #[error(
        "the matrix is not Hermitian: entries ({row}, {column}) and ({column}, {row}) differ by \
         {difference:.4e}; symmetrise it"
    )]
    NotHermitian {
        /// The row of the worst entry.
        row: usize,
        /// Its column.
        column: usize,
        /// `|a_ij − conj a_ji|`.
        difference: f64,
    },
    /// An eigenvalue is more negative than single-precision rounding explains.
    #[error(
        "the matrix is not positive semidefinite: it has the eigenvalue {}; \
         `Spectrum::nearest` clips it", Figure(*eigenvalue)
    )]
    NegativeEigenvalue {
        /// The smallest eigenvalue.
        eigenvalue: f64,
    },
    /// Vectors given as eigenvectors are not orthonormal.
    #[error(
        "the eigenvectors are not orthonormal: U†U is {deviation:.2e} from the identity; pass them as columns"
    )]
    NotOrthonormal {
        /// The largest entry of `|U†U − I|`.
        deviation: f64,
    },
    /// An iteration spent its budget.
    #[error("{what} did not converge in {iterations} iterations; the matrix may be too ill-conditioned")]
    NoConvergence {
        /// The method.
        what: &'static str,
        /// The budget.
        iterations: usize,
    },
    /// A matrix that must have no eigenvalue above 1 has one, by more than single-precision rounding explains.
    #[error(
        "the matrix has the eigenvalue {}, above 1; `ExtendedSpectrum::nearest_to_contraction` clips it",
        Figure(*eigenvalue)
    )]
    EigenvalueAboveOne {
        /// The largest eigenvalue.
        eigenvalue: f64,
    },
}
