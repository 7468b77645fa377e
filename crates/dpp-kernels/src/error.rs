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
