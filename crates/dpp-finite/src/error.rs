use dpp_core::{Figure, InputError};
use thiserror::Error;

/// Why a model could not be built, or a question about it answered.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A matrix could not be decomposed.
    #[error(transparent)]
    Linalg(dpp_linalg::Error),
    /// A kernel function failed.
    #[error(transparent)]
    Kernel(dpp_kernels::Error),
    /// Two mirrored entries differ by more than rounding.
    #[error(
        "the kernel is not Hermitian: entries ({row}, {column}) and ({column}, {row}) differ by {}; \
         `SequentialDpp` samples such kernels", Figure(*difference)
    )]
    NotHermitian {
        /// The row of the worst entry.
        row: usize,
        /// Its column.
        column: usize,
        /// `|a_ij − conj a_ji|`.
        difference: f64,
    },
    /// An eigenvalue is negative, or for a correlation kernel above 1, by more than rounding.
    #[error(
        "the kernel has the eigenvalue {}, but a DPP needs L ⪰ 0 or 0 ⪯ K ⪯ I; \
         `Dpp::nearest_to_likelihood` and `Dpp::nearest_to_correlation` clip it", Figure(*eigenvalue)
    )]
    Eigenvalue {
        /// The eigenvalue furthest out of range.
        eigenvalue: f64,
    },
    /// An extended L-ensemble's `L` is not semidefinite beside the span of `V`.
    #[error(
        "L has the eigenvalue {} beside the span of V, where it must be semidefinite; add columns to V or check \
         the sign of L", Figure(*eigenvalue)
    )]
    IndefiniteBesideSpan {
        /// The smallest eigenvalue there.
        eigenvalue: f64,
    },
    /// The small matrix `X` of a low-rank kernel has a symmetric part that is not semidefinite.
    #[error(
        "X + Xᵀ has a negative eigenvalue, so Z X Zᵀ may define no DPP; write X as A Aᵀ plus a skew matrix"
    )]
    IndefiniteCore,
    /// A fixed size was asked of a low-rank kernel that is not symmetric.
    #[error(
        "only a symmetric kernel gives draws of a fixed size; drop the skew part, or keep the draws of that size"
    )]
    SkewedAtFixedSize,
    /// More items were asked for than any draw has.
    #[error("cannot draw {size} items from a kernel of rank {rank}; ask for at most {rank} or add features")]
    SizeAboveRank {
        /// The size asked for.
        size: usize,
        /// The numerical rank.
        rank: usize,
    },
    /// Fewer items were asked for than every draw has.
    #[error("cannot draw {size} items when every draw has at least {least}; ask for {least} or more")]
    SizeBelowLeast {
        /// The size asked for.
        size: usize,
        /// The number of eigenvalues of `K` that equal 1.
        least: usize,
    },
    /// No rescaling gives this expected size.
    #[error("no rescaling gives the expected size {size}; ask for one strictly between {least} and {rank}")]
    ExpectedSize {
        /// The size asked for.
        size: f64,
        /// The smallest size of a draw.
        least: usize,
        /// The largest.
        rank: usize,
    },
    /// `K` has an eigenvalue 1, so no `L` exists.
    #[error(
        "the correlation kernel has {count} eigenvalues equal to 1, so it has no likelihood kernel; use K"
    )]
    NoLikelihood {
        /// How many.
        count: usize,
    },
    /// A list names an item twice.
    #[error("item {item} is listed twice; list each item once")]
    Repeated {
        /// The item.
        item: usize,
    },
    /// An observed set names an item that does not exist.
    #[error("set {set} has item {item}, but the items are numbered from 0 and there are {item_count}")]
    SetOutOfRange {
        /// The position of the set.
        set: usize,
        /// The item.
        item: usize,
        /// The number of items.
        item_count: usize,
    },
    /// An observed set names an item twice.
    #[error("set {set} lists item {item} twice; list each item once")]
    SetRepeats {
        /// The position of the set.
        set: usize,
        /// The item.
        item: usize,
    },
    /// The items to include and exclude have probability 0, to rounding.
    #[error("the condition has probability 0 once it reaches item {item}; drop that item from it")]
    Impossible {
        /// The first item, exclusions before inclusions, that cannot join the condition.
        item: usize,
    },
    /// A conditional probability or a gain lies outside its range, so the kernel defines no DPP.
    #[error("item {item} has the pivot {}, which no valid kernel gives; check the kernel", Figure(*pivot))]
    InvalidPivot {
        /// The item.
        item: usize,
        /// The real part of its pivot.
        pivot: f64,
    },
    /// A determinant that should be a probability is none, so the kernel defines no DPP.
    #[error("these items get the probability {}, which no valid kernel gives; check the kernel", Figure(*value))]
    InvalidProbability {
        /// The real part of the determinant.
        value: f64,
    },
    /// `I + L` is singular to working precision.
    #[error("I + L is too ill-conditioned to give K; scale L down, or flatten the qualities")]
    IllConditioned,
    /// The kernel is too far from low rank, or its draws too large, for intermediate sampling.
    #[error(
        "intermediate sampling needs draws of at most {size_limit} items and a good approximation of rank at most \
         {rank_limit}; ask for fewer items, take a smoother kernel or use `Mcmc`"
    )]
    TooDiverse {
        /// The largest expected size served.
        size_limit: usize,
        /// The largest rank tried.
        rank_limit: usize,
    },
    /// The gains of the last items of a set of this size are lost in the rounding error of the best items' entries.
    #[error(
        "a set of {size} items would depend on the rounding error of L; ask for fewer, flatten the qualities or scores, \
         narrow the kernel, or add a ridge to its diagonal"
    )]
    Unresolved {
        /// The size asked for; in a greedy selection, the first that is out of reach.
        size: usize,
    },
    /// `L` is so large that its rounding error would decide which items a draw of random size has.
    #[error(
        "L is so large that draws of random size would depend on its rounding error; scale L or the qualities down, \
         which changes no draw of a fixed size, or add a ridge to its diagonal"
    )]
    UnresolvedScale,
    /// No proposal was accepted within the budget.
    #[error("none of {proposals} proposals was accepted; check that the kernel is positive semidefinite")]
    BudgetSpent {
        /// The budget.
        proposals: usize,
    },
    /// A graph has no spanning tree.
    #[error(
        "the graph is disconnected: no edges of positive weight lead from node 0 to node {node}; join its parts, or \
         take each on its own"
    )]
    Disconnected {
        /// The first node that node 0 does not reach.
        node: usize,
    },
    /// Eliminating the nodes of a graph would link too many of them.
    #[error(
        "exact probabilities on this graph would take about {operations:.0e} operations; estimate them from \
         `sample_many`"
    )]
    TooInterlinked {
        /// The estimate.
        operations: f64,
    },
    /// Random walks do not cross a graph's weak links, and it is too interlinked to draw from without them.
    #[error("random walks did not span the graph in {steps} steps; raise the weights of its weakest links")]
    SlowWalks {
        /// The budget.
        steps: u64,
    },
}

impl From<dpp_linalg::Error> for Error {
    fn from(error: dpp_linalg::Error) -> Self {
        use dpp_linalg::Error as Linalg;
        match error {
            Linalg::Input(input) => Self::Input(input),
            Linalg::NotHermitian { row, column, difference } => {
                Self::NotHermitian { row, column, difference }
            }
            Linalg::NegativeEigenvalue { eigenvalue } | Linalg::EigenvalueAboveOne { eigenvalue } => {
                Self::Eigenvalue { eigenvalue }
            }
            other => Self::Linalg(other),
        }
    }
}

impl From<dpp_kernels::Error> for Error {
    fn from(error: dpp_kernels::Error) -> Self {
        if let dpp_kernels::Error::Input(input) = error { Self::Input(input) } else { Self::Kernel(error) }
    }
}
