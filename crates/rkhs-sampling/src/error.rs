use dpp_core::{Figure, InputError};
use faer::Mat;
use thiserror::Error;

/// Why a space could not be built, or a design measured, drawn or found.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A matrix could not be decomposed.
    #[error(transparent)]
    Linalg(dpp_linalg::Error),
    /// A kernel or a basis failed.
    #[error(transparent)]
    Kernel(dpp_kernels::Error),
    /// A measure or a window is malformed.
    #[error(transparent)]
    Geometry(dpp_geometry::Error),

    /// The projection DPP failed.
    #[cfg(feature = "projection-dpp")]
    #[error(transparent)]
    Process(dpp_continuous::Error),
    /// A point lies outside the domain of the space.
    #[error("point {row} has the coordinate {value}, outside the domain from {low} to {high}")]
    OutsideDomain {
        /// The row of the point.
        row: usize,
        /// The coordinate.
        value: f64,
        /// The lower end of its range.
        low: f64,
        /// The upper end.
        high: f64,
    },
    /// A basis function is a combination of those before it.
    #[error("basis function {index} depends on those before it; leave it out")]
    DependentBasis {
        /// Its position.
        index: usize,
    },
    /// On some points a function of the subspace has more than its norm allows.
    #[error(
        "the basis is not in the kernel's space with this Gram matrix: a function of norm 1 has empirical norm {}; \
         check the Gram matrix", Figure(*norm)
    )]
    NotInSpace {
        /// The empirical norm, which cannot exceed 1.
        norm: f64,
    },
    /// A Mercer expansion has fewer terms than the subspace has dimensions.
    #[error(
        "a Mercer expansion of rank {rank} cannot serve a subspace of dimension {dim}; take at least {dim} terms"
    )]
    MercerRank {
        /// Its rank.
        rank: usize,
        /// The dimension of the subspace.
        dim: usize,
    },
    /// Some function of the subspace vanishes on all the points, so `μ = ∞`.
    #[error(
        "{distinct} independent points do not determine a function in a subspace of dimension {dim}; add or move points"
    )]
    Undetermined {
        /// The points that the kernel tells apart.
        distinct: usize,
        /// The dimension of the subspace.
        dim: usize,
    },
    /// The space has no rule for its measure.
    #[error(
        "this sampler needs the L² Gram matrix of the basis; give a rule for the measure with `with_quadrature`"
    )]
    NoQuadrature,
    /// No proposal was accepted within the budget.
    #[error("none of {proposals} proposals was accepted; use `design`, which needs no proposals")]
    BudgetSpent {
        /// The budget.
        proposals: usize,
    },
    /// An exact draw would take minutes or more.
    #[error(
        "an exact draw would take minutes or more, since under one proposal in {proposals:.0e} passes; use `gibbs`"
    )]
    TooRare {
        /// The most proposals that a draw may need on average.
        proposals: f64,
    },
    /// Costs were given to a space without candidates.
    #[error("costs belong to candidates, and this space has none; set them by `with_candidates`")]
    NoCandidates,
    /// No design that determines the subspace was found within a budget.
    #[error("the cheapest design found costs {}, above the budget {budget}; raise the budget", Figure(*cost))]
    Unaffordable {
        /// The budget.
        budget: f64,
        /// The cost of that design.
        cost: f64,
    },
    /// More different points were asked for than there are.
    #[error(
        "cannot choose {count} different points from {available}; ask for at most {available} or add candidates"
    )]
    TooFewCandidates {
        /// The number asked for.
        count: usize,
        /// The different candidates, with any points given.
        available: usize,
    },
    /// The search ended above its target.
    #[error("the best design found has μ = {} with {} points, above the target {target}; allow more points or raise the target", Figure(*mu), best.nrows())]
    TargetMissed {
        /// The target.
        target: f64,
        /// The constant of `best`.
        mu: f64,
        /// The best design found.
        best: Mat<f64>,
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

#[cfg(feature = "projection-dpp")]
impl From<dpp_continuous::Error> for Error {
    fn from(error: dpp_continuous::Error) -> Self {
        if let dpp_continuous::Error::Input(input) = error {
            Self::Input(input)
        } else {
            Self::Process(error)
        }
    }
}
