"""Plain arguments and results. Pickles name these classes, so they keep their names and their module."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ._arrays import points
from ._native import Error, Optimizer, StationaryDpp

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import ArrayLike, NDArray

    from ._native import LowRankDpp, SpectralDensity, ThinnedDpp, Window
    from .kernels import Kernel

_Model_co = TypeVar("_Model_co", bound="SpectralDensity", covariant=True)
_MOST_OPTIONS = 10_000


@dataclass(frozen=True, eq=False)
class DenseLikelihood:
    """A symmetric matrix as the L of `greedy_map`, `Mcmc` or `IntermediateDpp`, which check it."""

    matrix: ArrayLike


@dataclass(frozen=True, eq=False)
class KernelLikelihood:
    """A kernel on the rows of x as such an L: L_ij = k(x_i, x_j)."""

    kernel: Kernel
    x: ArrayLike


@dataclass(frozen=True, eq=False)
class FeatureLikelihood:
    """Embeddings as such an L: L_ij = q_i q_j s_ij, for qualities q and a similarity s.

    The similarity is the product of two rows, or with a lengthscale a Gaussian of their distance. The ridge
    is added to each item's similarity with itself.

    >>> phi = [[1, 0], [1, 0], [0, 1]]
    >>> ks.greedy_map(ks.FeatureLikelihood(phi, qualities=[1, 3, 2]), 3).items
    array([1, 2])
    """

    phi: ArrayLike
    _: KW_ONLY
    normalized: bool = False
    qualities: ArrayLike | None = None
    lengthscale: float | None = None
    ridge: float = 0.0


class SelectionStop(Enum):
    """Why `greedy_map` picked no more."""

    SIZE_REACHED = "SizeReached"
    GAIN_TOO_SMALL = "GainTooSmall"
    RANK_EXHAUSTED = "RankExhausted"
    GROUPS_FULL = "GroupsFull"
    BUDGET_SPENT = "BudgetSpent"


@dataclass(frozen=True, eq=False)
class Selection:
    """The picks of `greedy_map` in order, and the factor by which each multiplied the determinant."""

    items: NDArray[np.int64]
    gains: NDArray[np.float64]
    stop: SelectionStop


@dataclass(frozen=True, eq=False)
class WeightedItems:
    """The rows that `representatives` or `landmarks` picked, and the weight of each."""

    items: NDArray[np.int64]
    weights: NDArray[np.float64]


@dataclass(frozen=True)
class Total:
    """An unbiased estimate of a total, and a variance that errs on the high side."""

    value: float
    variance: float


@dataclass(frozen=True)
class Clipping:
    """What made a matrix Hermitian and semidefinite: its largest asymmetry, and the eigenvalues moved."""

    asymmetry: float
    count: int
    largest: float
    total: float


class Stop(Enum):
    """Why a fit ended."""

    CONVERGED = "Converged"
    STALLED = "Stalled"
    BUDGET = "Budget"
    CALLBACK = "Callback"
    HELD_OUT = "HeldOut"
    NO_VARIATION = "NoVariation"


@dataclass(frozen=True, eq=False)
class LowRankFit:
    """The outcome of `LowRankDpp.fit`, with the mean log-probability of all sets and of those held back."""

    model: LowRankDpp
    log_prob: float
    held_out_log_prob: float | None
    iterations: int
    stop: Stop


class Optimum(Enum):
    """Where a fitted range lies: between its limits, at the largest that exists, or at next to none."""

    INTERIOR = "Interior"
    EXISTENCE_BOUND = "ExistenceBound"
    NO_REPULSION = "NoRepulsion"


@dataclass(frozen=True, eq=False)
class PatternFit(Generic[_Model_co]):
    """A model that was fitted to a pattern. The ratio is to a Poisson process, and None after a contrast.

    With covariates the model has the peak intensity, and the fit pickles if their function does. `has_trend`
    says that the pattern has a plain trend which the fit lacks, and which shortens the fitted range.
    """

    model: _Model_co
    optimum: Optimum
    shape_at_limit: bool
    log_likelihood_ratio: float | None
    has_trend: bool | None = None
    window: Window | None = field(default=None, repr=False)
    covariates: Callable[[NDArray[np.float64]], ArrayLike] | None = field(default=None, repr=False)
    _coefficients: tuple[float, ...] = field(default=(), repr=False)
    _intervals: tuple[tuple[str, tuple[float, float]], ...] = field(default=(), repr=False)

    @property
    def coefficients(self) -> NDArray[np.float64]:
        """The log-intensity is the first of these, plus each other times its covariate."""
        return np.array(self._coefficients or [np.log(self.model.intensity)])

    def interval(self, name: str) -> tuple[float, float]:
        """The 95% interval of "alpha", "intensity", a fitted "nu" or "sigma", or "coefficients[0]" and so on.

        Those of the range and the shape are from the profile likelihood, so a fit by contrast has none.
        """
        intervals = dict(self._intervals)
        if name not in intervals:
            raise Error(
                f"this fit has intervals for {', '.join(intervals) or 'nothing'}, and none for {name!r}; "
                "a shape that is held has none, nor has a range by contrast"
            )
        return intervals[name]

    def process(self) -> StationaryDpp | ThinnedDpp:
        """The fitted process in the pattern's window, to draw from or to check by its `k_envelope`."""
        if self.window is None:
            raise Error("this fit holds no window; use StationaryDpp.on(fit.model, window)")
        stationary = StationaryDpp.on(self.model, self.window)
        return stationary if self.covariates is None else stationary.thinned(self._chances, vectorized=True)

    def _chances(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        assert self.covariates is not None
        logs = self.coefficients[0] + points(self.covariates(x)) @ self.coefficients[1:]
        return np.asarray(np.exp(np.minimum(logs - np.log(self.model.intensity), 0)))


@dataclass(frozen=True, eq=False)
class KEnvelope:
    """A pattern's K, the least, greatest and mean K of some draws, and a test of all radii at once."""

    observed: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    mean: NDArray[np.float64]
    p_value: float


class Prior:
    """What `Gp.fit` is to believe of a positive parameter before the data."""

    @dataclass(frozen=True)
    class Flat:
        """All logarithms are equally likely."""

    @dataclass(frozen=True)
    class LogNormal:
        """The logarithm is normal, with the standard deviation sigma."""

        median: float
        sigma: float

    @dataclass(frozen=True)
    class Gamma:
        """The density is proportional to θ^(shape − 1) exp(−rate · θ)."""

        shape: float
        rate: float


class Bound(Enum):
    """An end of a parameter's range."""

    LOWER = "Lower"
    UPPER = "Upper"


@dataclass(frozen=True)
class Estimate:
    """One parameter of a `GpFit`, and the bound that it rests on, if any."""

    value: float
    bound: Bound | None


@dataclass(frozen=True, eq=False)
class Subset:
    """The rows that the parameters of a `GpFit` were fitted to, and those that its posterior holds."""

    fitted: NDArray[np.int64]
    conditioned: NDArray[np.int64]


@dataclass(frozen=True)
class Approximation:
    """How a local posterior is made, and its estimated errors as root mean squares.

    `neighbours` is the number of earlier points that each group of 16 is conditioned on, and 0 on a line
    where the kernel is Markov. `inducing_points` carry the long range. `mean_error` is in posterior
    deviations, and `deviation_error` is relative.
    """

    neighbours: int
    inducing_points: int
    mean_error: float
    deviation_error: float


@dataclass(frozen=True, eq=False)
class Minimum:
    """The lowest point found on a path, and the value there."""

    point: NDArray[np.float64]
    value: float


@dataclass(frozen=True)
class Interval:
    """Bounds on a number, which are equal where it is known exactly."""

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class PricedDesign:
    """Points to buy: those given and then the candidates, whose rows are in `candidates`."""

    points: NDArray[np.float64]
    candidates: NDArray[np.int64]
    cost: float
    mu: float


@dataclass(frozen=True)
class Real:
    """A real input of an `Optimizer`, from low to high. With `log` its logarithm is searched."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        Optimizer({"input": self}, rng=0)


@dataclass(frozen=True)
class Integer:
    """A whole input of an `Optimizer`, from low to high inclusive. With `log` its logarithm is searched."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        Optimizer({"input": self}, rng=0)


@dataclass(frozen=True)
class Choice:
    """An input of an `Optimizer` that is one of some options, which have no order.

    An option is a number, a str, a bool, None or a tuple of those, so that it can be saved.
    """

    options: Iterable[object]

    def __post_init__(self) -> None:
        if isinstance(self.options, str | Set) or not isinstance(self.options, Iterable):
            raise Error(f"the options must be a list, but are a {type(self.options).__name__}")
        options = tuple(islice(self.options, _MOST_OPTIONS + 1))
        if len(options) > _MOST_OPTIONS:
            raise Error("the number of options must be at most 10,000")
        object.__setattr__(self, "options", options)
        Optimizer({"input": self}, rng=0)


@dataclass(frozen=True)
class Outcome:
    """A trial that an `Optimizer` was told. If it failed, it has no values and no constraints."""

    trial: dict[str, Any]
    values: tuple[float, ...]
    constraints: tuple[float, ...]
