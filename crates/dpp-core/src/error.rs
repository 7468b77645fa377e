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

/// Shows a number in an error message to four figures or more, with an exponent only where it needs one.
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
