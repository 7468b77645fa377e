use thiserror::Error;

/// An argument that no computation could use. Every crate of the family reports these alike.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum InputError {
    /// An entry is NaN or infinite. A vector counts as one column.
    #[error("{what} has a NaN or infinite entry at row {row}, column {column}; remove or replace it")]
    NotFinite {
        /// The argument.
        what: &'static str,
        /// The row of the entry.
        row: usize,
        /// The column of the entry.
        column: usize,
    },
    /// A matrix that must be square is not.
    #[error("{what} must be square, but has {rows} rows and {columns} columns")]
    NotSquare {
        /// The argument.
        what: &'static str,
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        columns: usize,
    },
    /// A length or dimension disagrees with another.
    #[error("{what} must be {expected}, but is {found}")]
    Mismatch {
        /// The length or dimension.
        what: &'static str,
        /// What the other arguments call for.
        expected: usize,
        /// What was given.
        found: usize,
    },
    /// A number lies outside its range.
    #[error("{what} must be {requirement}, but is {value:?}")]
    OutOfRange {
        /// The argument.
        what: &'static str,
        /// Its value.
        value: f64,
        /// The range, in words.
        requirement: &'static str,
    },
    /// An index is not below the length it refers to.
    #[error("{what} {index} is out of range; it must be below {len}")]
    Index {
        /// What the index counts.
        what: &'static str,
        /// The index.
        index: usize,
        /// The number of valid indices.
        len: usize,
    },
    /// An array would exceed 64 GiB, or the memory that the system grants.
    #[error("{what} would take {bytes:.1e} bytes, which do not fit in memory; ask for less")]
    TooLarge {
        /// The array.
        what: &'static str,
        /// Its size.
        bytes: f64,
    },
    /// The arguments are finite, but a result computed from them is not.
    #[error("{what} left the range of f64; rescale the input")]
    Overflow {
        /// The result.
        what: &'static str,
    },
}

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
}

/// Shows a number to four figures or more, with an exponent only where it needs one.
#[derive(Clone, Copy, Debug)]
pub struct Figure(pub f64);

impl std::fmt::Display for Figure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0.abs() {
            0.1..1e6 => write!(f, "{:.4}", self.0),
            _ => write!(f, "{:.4e}", self.0),
        }
    }
}
