from typing import Self, final

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import disjoint_base

__all__ = [
    "Categorical",
    "Constant",
    "Kernel",
    "Linear",
    "Matern",
    "OnCoordinates",
    "Periodic",
    "Product",
    "RationalQuadratic",
    "SquaredExponential",
    "Sum",
]

@disjoint_base
class Kernel:
    @property
    def dim(self) -> int | None: ...
    def matrix(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]: ...
    def gram(self, x: ArrayLike) -> NDArray[np.float64]: ...
    def diagonal(self, x: ArrayLike) -> NDArray[np.float64]: ...
    def __add__(self, other: Kernel, /) -> Sum: ...
    def __radd__(self, other: Kernel, /) -> Sum: ...
    def __mul__(self, other: Kernel | float, /) -> Product: ...
    def __rmul__(self, other: Kernel | float, /) -> Product: ...

@final
class SquaredExponential(Kernel):
    def __new__(
        cls,
        lengthscales: ArrayLike,
        *,
        variance: float | None = None,
        rotated: bool = False,
        angles: ArrayLike | None = None,
    ) -> Self: ...
    @property
    def angles(self) -> NDArray[np.float64] | None: ...
    @property
    def lengthscales(self) -> NDArray[np.float64]: ...
    @property
    def variance(self) -> float: ...

@final
class Matern(Kernel):
    def __new__(
        cls,
        nu: float,
        lengthscales: ArrayLike,
        *,
        variance: float | None = None,
        rotated: bool = False,
        angles: ArrayLike | None = None,
    ) -> Self: ...
    @property
    def angles(self) -> NDArray[np.float64] | None: ...
    @property
    def lengthscales(self) -> NDArray[np.float64]: ...
    @property
    def variance(self) -> float: ...
    @property
    def nu(self) -> float: ...

@final
class RationalQuadratic(Kernel):
    def __new__(
        cls,
        alpha: float,
        lengthscales: ArrayLike,
        *,
        variance: float | None = None,
        rotated: bool = False,
        angles: ArrayLike | None = None,
    ) -> Self: ...
    @property
    def angles(self) -> NDArray[np.float64] | None: ...
    @property
    def lengthscales(self) -> NDArray[np.float64]: ...
    @property
    def variance(self) -> float: ...
    @property
    def alpha(self) -> float: ...

@final
class Periodic(Kernel):
    def __new__(
        cls,
        period: float,
        lengthscales: ArrayLike,
        *,
        variance: float | None = None,
        fitted_period: bool = False,
    ) -> Self: ...
    @property
    def lengthscales(self) -> NDArray[np.float64]: ...
    @property
    def variance(self) -> float: ...
    @property
    def period(self) -> float: ...
    @property
    def fitted_period(self) -> bool: ...

@final
class Linear(Kernel):
    def __new__(
        cls, lengthscales: ArrayLike, *, variance: float | None = None, origin: ArrayLike | None = None
    ) -> Self: ...
    @property
    def lengthscales(self) -> NDArray[np.float64]: ...
    @property
    def variance(self) -> float: ...
    @property
    def origin(self) -> NDArray[np.float64] | None: ...

@final
class Constant(Kernel):
    def __new__(cls, variance: float) -> Self: ...
    @property
    def variance(self) -> float: ...

@final
class Categorical(Kernel):
    def __new__(cls, count: int) -> Self: ...
    @staticmethod
    def from_covariance(covariance: ArrayLike) -> Categorical: ...
    @property
    def count(self) -> int: ...
    @property
    def covariance(self) -> NDArray[np.float64]: ...

@final
class OnCoordinates(Kernel):
    def __new__(cls, kernel: Kernel, coordinates: ArrayLike) -> Self: ...
    @property
    def kernel(self) -> Kernel: ...
    @property
    def coordinates(self) -> NDArray[np.int64]: ...

@final
class Sum(Kernel):
    def __new__(cls, left: Kernel, right: Kernel) -> Self: ...
    @property
    def left(self) -> Kernel: ...
    @property
    def right(self) -> Kernel: ...

@final
class Product(Kernel):
    def __new__(cls, left: Kernel, right: Kernel) -> Self: ...
    @property
    def left(self) -> Kernel: ...
    @property
    def right(self) -> Kernel: ...
