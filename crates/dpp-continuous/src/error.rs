use dpp_core::{Figure, InputError};
use thiserror::Error;

/// Why a model could not be built or drawn.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A matrix could not be decomposed.
    #[error(transparent)]
    Linalg(dpp_linalg::Error),
    /// A window or a pattern is malformed.
    #[error(transparent)]
    Geometry(dpp_geometry::Error),

    /// A kernel or a feature map failed.
    #[error(transparent)]
    Kernel(dpp_kernels::Error),
    /// A proposal landed where `K(x, x)` exceeds the envelope.
    #[error("K(x, x) is {} at x = {point:?}, above the bound {}; raise the bound", Figure(*value), Figure(*bound))]
    BoundViolated {
        /// The proposal.
        point: Vec<f64>,
        /// `K(x, x)` there.
        value: f64,
        /// The bound that came with it.
        bound: f64,
    },
    /// Too few proposals were accepted.
    #[error(
        "{proposals} proposals gave only {accepted} points; check the rank and the features, or allow more proposals by `with_budget`"
    )]
    BudgetSpent {
        /// The budget.
        proposals: u64,
        /// The points drawn by then.
        accepted: usize,
    },
    /// The kernel is not an orthogonal projection of the stated rank, or the features are not orthonormal.
    #[error(
        "the kernel is not a projection of this rank for this measure: it is off by {}; \
         for other kernels give eigenfunctions to `ContinuousDpp::spectral`", Figure(*deviation)
    )]
    NotProjection {
        /// The relative defect that showed it.
        deviation: f64,
    },
    /// The spectral density exceeds 1, so no such DPP exists.
    #[error("no such DPP exists at intensity {intensity}; the largest for this shape and range is {}", Figure(*largest))]
    DoesNotExist {
        /// The intensity asked for.
        intensity: f64,
        /// The largest that exists.
        largest: f64,
    },
    /// The operation needs every eigenvalue below 1.
    #[error(
        "this needs every eigenvalue below 1, but one equals 1; lower the intensity, or to draw points use `sample`"
    )]
    EigenvalueOne,
    /// The operation needs every eigenvalue equal to 1.
    #[error("only a projection DPP can be drawn given some of its points, but an eigenvalue is {eigenvalue}")]
    NeedsProjection {
        /// One that is not 1.
        eigenvalue: f64,
    },
    /// A given point has conditional density 0.
    #[error("given point {index} has density 0 after those before it; it may repeat one, or be one too many")]
    Impossible {
        /// Its row.
        index: usize,
    },
    /// The upper and lower processes had not met when the budget ran out, or were not expected to.
    #[error(
        "the repulsion is too strong for coupling from the past to coalesce within {time} lifetimes; use `sample`"
    )]
    NoCoalescence {
        /// How far back the budget reaches, in mean lifetimes of a point.
        time: f64,
    },
    /// The spectrum has too many modes for this operation.
    #[error("the spectrum needs more than {limit:.0e} modes here; shrink the box or lengthen the range")]
    TooManyModes {
        /// The most that are served.
        limit: f64,
    },
    /// A side of the box is so much shorter than the kernel that widening it would take too many points.
    #[error(
        "the box is too narrow for this kernel: a box wide enough to give the right intensity holds more than \
         {most_points:.0} points; shorten its long sides or the range"
    )]
    NarrowBox {
        /// The most points for which a box is widened.
        most_points: f64,
    },
    /// A user's spectral density rises again at high frequencies.
    #[error("the spectral density rises at the frequency {}, where it must be falling", Figure(*frequency))]
    RisingDensity {
        /// Where it was seen.
        frequency: f64,
    },
    /// A draw needs too many points, or the kernel too wide a margin.
    #[error(
        "this window and its margin need a box of {points:.1e} points, which would take hours; draw smaller windows \
         or distant parts one by one, or narrow the margin by `with_tolerance`"
    )]
    TooManyPoints {
        /// The mean count in that box.
        points: f64,
    },
    /// The kernel reaches too far for a sweep, and the window holds too many points for the spectral sampler.
    #[error(
        "this kernel reaches too far to be swept within the tolerance {tolerance}, and a spectral draw of its \
         {points:.1e} points would take hours; shorten the range, or raise the tolerance by `with_tolerance`"
    )]
    ReachesTooFar {
        /// The mean count in the periodic box.
        points: f64,
        /// The tolerance.
        tolerance: f64,
    },
    /// A user's spectral density does not integrate to its intensity.
    #[error("the spectral density integrates to {} times the intensity, and must to 1", Figure(*share))]
    WrongIntegral {
        /// The integral over the intensity.
        share: f64,
    },
    /// No margin brought the kernel's error within the tolerance.
    #[error(
        "the kernel's error is {} at the widest margin, above the tolerance {tolerance}; raise that by \
         `with_tolerance`, or check that the density integrates to the intensity", Figure(*error)
    )]
    ToleranceMissed {
        /// The tolerance.
        tolerance: f64,
        /// The error at the last margin tried.
        error: f64,
    },
    /// Draws of the size asked for are too rare to wait for.
    #[error(
        "draws of {count} points are out of reach where the mean is {}; bring the intensity nearer to that count, \
         or for thousands of points use `periodic`, whose tries are cheap", Figure(*expected)
    )]
    UnlikelySize {
        /// The size asked for.
        count: usize,
        /// The mean size.
        expected: f64,
    },
    /// Two points of a pattern are the same, or within `10⁻⁹` of the usual distance between points.
    #[error(
        "points {first} and {second} coincide, which no DPP allows; drop one, fit `by_contrast`, or if they were \
         rounded, jitter all points within their rounding"
    )]
    RepeatedPoint {
        /// The earlier row.
        first: usize,
        /// The later row.
        second: usize,
    },
    /// The grid of the likelihood would have too many cells for each point.
    #[error(
        "the window is too thin, has too many dimensions, or has a peak intensity too far above its mean, for the \
         likelihood of so few points; drop a side, or fit `by_contrast`"
    )]
    ThinWindow,
    /// A covariate adds nothing to the intercept and the covariates before it.
    #[error("covariate {column} is constant in the window, or a combination of those before it; drop it")]
    DependentCovariate {
        /// Its column.
        column: usize,
    },
    /// No coefficients maximise the likelihood of the trend.
    #[error(
        "the points all lie at an extreme of the covariates, so no trend fits them best; take fewer covariates"
    )]
    UnboundedTrend,
    /// A fit has no interval of this name.
    #[error(
        "this fit has intervals for {}, and none for {name:?}; a shape that is held has none, nor has a range by contrast",
        known.join(", ")
    )]
    NoInterval {
        /// The name asked for.
        name: String,
        /// Those that it has.
        known: Vec<String>,
    },
}

impl From<dpp_linalg::Error> for Error {
    fn from(error: dpp_linalg::Error) -> Self {
        if let dpp_linalg::Error::Input(input) = error { Self::Input(input) } else { Self::Linalg(error) }
    }
}

impl From<dpp_kernels::Error> for Error {
    fn from(error: dpp_kernels::Error) -> Self {
        if let dpp_kernels::Error::Input(input) = error { Self::Input(input) } else { Self::Kernel(error) }
    }
}

impl From<dpp_geometry::Error> for Error {
    fn from(error: dpp_geometry::Error) -> Self {
        if let dpp_geometry::Error::Input(input) = error { Self::Input(input) } else { Self::Geometry(error) }
    }
}
