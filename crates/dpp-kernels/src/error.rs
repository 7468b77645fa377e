use dpp_core::InputError;
use thiserror::Error;

/// Why a kernel, a feature map or a rule could not be built or evaluated.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A matrix could not be decomposed.
    #[error(transparent)]
    Linalg(dpp_linalg::Error),
    /// A coordinate that should hold the index of a category does not.
    #[error(
        "{value} is not the index of one of {count} categories; use whole numbers from 0, \
         and in a box to search give that coordinate equal bounds"
    )]
    NoSuchCategory {
        /// The coordinate's value.
        value: f64,
        /// The number of categories.
        count: usize,
    },
    /// The spectral measure has no deterministic rule.
    #[error("this kernel's spectral measure has no quadrature rule; use random features")]
    NoQuadrature,
    /// A rule that reaches the tolerance would have too many nodes.
    #[error(
        "a quadrature rule within {tolerance:.1e} needs more than {limit} frequencies; \
         shrink the domain, raise the tolerance or use random features"
    )]
    QuadratureTooLarge {
        /// The error asked for, relative to the kernel's variance.
        tolerance: f64,
        /// The most nodes allowed.
        limit: usize,
    },
}

impl From<dpp_linalg::Error> for Error {
    fn from(error: dpp_linalg::Error) -> Self {
        match error {
            dpp_linalg::Error::Input(input) => Self::Input(input),
            other => Self::Linalg(other),
        }
    }
}
