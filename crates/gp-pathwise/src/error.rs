use dpp_core::InputError;
use thiserror::Error;

/// Why a process could not be conditioned, drawn or evaluated.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A system could not be solved.
    #[error(transparent)]
    Linalg(dpp_linalg::Error),
    /// A kernel failed, or has no affordable quadrature rule.
    #[error(transparent)]
    Kernel(dpp_kernels::Error),
    /// One point has two different values and no noise.
    #[error(
        "observations {first} and {second} are at the same point with no noise, but differ; give them noise or drop one"
    )]
    Contradiction {
        /// The earlier observation.
        first: usize,
        /// The later one.
        second: usize,
    },
    /// The kernel matrix has no Cholesky factor even with the largest jitter.
    #[error(
        "the kernel matrix is not positive definite even with {jitter:.1e} on its diagonal; check the kernel"
    )]
    NotPositiveDefinite {
        /// The largest jitter tried.
        jitter: f64,
    },
    /// The values differ by more than their noise, at points that the kernel cannot tell apart in `f64`.
    #[error(
        "the kernel matrix holds variances only down to {resolution:.1e}, and these values need finer ones; give them more \
         noise, take a rougher kernel or a shorter lengthscale, or move the origin of a linear kernel to the data"
    )]
    Unresolved {
        /// The variance below which rounding error hides what the kernel says.
        resolution: f64,
    },
    /// Rounding keeps an iterative solve further from the answer than the posterior's own spread allows.
    #[error(
        "the noise is too small beside the values or the kernel's variance for an iterative solve in f64; \
         give the prior the mean of the data, move the origin of a linear kernel to them, or add noise"
    )]
    NoiseTooSmall,
    /// The kernel matrix of the observations does not fit in memory.
    #[error(
        "the kernel matrix of {count} observations does not fit in memory; use `condition_locally`, which is linear in their number"
    )]
    TooManyObservations {
        /// Their number.
        count: usize,
    },
    /// The most neighbours that a local posterior takes leave it further from exact than it may be.
    #[error(
        "neighbours bring the posterior only within {error:.2} deviations of the exact one, not {tolerance}; raise the \
         tolerance, give the values more noise, or take a rougher kernel"
    )]
    NotLocal {
        /// The least tolerance that is met.
        error: f64,
        /// The one asked for.
        tolerance: f64,
    },
    /// The observations do not say what noise a new one has.
    #[error(
        "the observations have no one noise that a new one would share; give its noise to `noisy_variance`"
    )]
    UnknownNoise,
    /// Points could not be ordered.
    #[error(transparent)]
    Geometry(dpp_geometry::Error),
    /// The kernel does not say how to write it in features.
    #[error(
        "the kernel has no features; implement `Kernel::expansion`, or draw at fixed points with `sample_at`"
    )]
    NoFeatures,
    /// A point lies outside the domain that quadrature features were built for.
    #[error(
        "coordinate {coordinate} of a point is {value}, outside the domain of the quadrature features; widen the domain"
    )]
    OutsideDomain {
        /// Which coordinate.
        coordinate: usize,
        /// Its value.
        value: f64,
    },
    /// An option of a fit names no parameter.
    #[error("no parameter is called {name:?}; this fit has {}", known.join(", "))]
    UnknownParameter {
        /// The name given.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// A parameter's bounds, prior or start are not valid for it.
    #[error("cannot fit {name} as asked: {problem}")]
    ParameterSetting {
        /// The parameter.
        name: String,
        /// What is wrong, in words.
        problem: String,
    },
    /// The coordinate that should hold the index of an output has no categorical kernel.
    #[error(
        "the kernel has no outputs on coordinate {coordinate}; multiply it by a `Categorical` that \
         `OnCoordinates` puts there"
    )]
    NoOutputs {
        /// The coordinate given.
        coordinate: usize,
    },
    /// Two inputs of an optimizer have one name.
    #[error("two inputs are called {name:?}; give each a name of its own")]
    RepeatedInput {
        /// That name.
        name: String,
    },
    /// A trial has a value for something that is no input.
    #[error("no input is called {name:?}; the space has {}", known.join(", "))]
    UnknownInput {
        /// The name given.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// A trial has no value for an input.
    #[error("the trial has no value for {name:?}; give one for every input")]
    MissingInput {
        /// The input.
        name: String,
    },
    /// A trial has a value that its input cannot take.
    #[error("{name:?} must be {requirement}, but is {value}")]
    OutsideSpace {
        /// The input.
        name: String,
        /// The value given, as text.
        value: String,
        /// What it can take, in words.
        requirement: String,
    },
    /// There is no best trial yet.
    #[error("none of the {told} trials told so far has a value and meets the constraints; tell more")]
    NoFeasibleTrial {
        /// The number of trials that were told.
        told: usize,
    },
    /// No one trial is the best, since each has several values.
    #[error("with {count} objectives no one trial is the best; see `front`")]
    SeveralObjectives {
        /// The number of objectives.
        count: usize,
    },
}

impl From<dpp_linalg::Error> for Error {
    fn from(error: dpp_linalg::Error) -> Self {
        dpp_kernels::Error::from(error).into()
    }
}

impl From<dpp_geometry::Error> for Error {
    fn from(error: dpp_geometry::Error) -> Self {
        match error {
            dpp_geometry::Error::Input(input) => Self::Input(input),
            other => Self::Geometry(other),
        }
    }
}

impl From<dpp_kernels::Error> for Error {
    fn from(error: dpp_kernels::Error) -> Self {
        match error {
            dpp_kernels::Error::Input(input) => Self::Input(input),
            dpp_kernels::Error::Linalg(linalg) => Self::Linalg(linalg),
            other => Self::Kernel(other),
        }
    }
}
