"""Estimators for scikit-learn, which the extra `sklearn` installs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, RegressorMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ._native import Error, Gp, landmarks
from .kernels import Kernel, Matern, SquaredExponential

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    _Floats = NDArray[np.float64]
    _RandomState = int | np.random.RandomState | None

__all__ = ["GpRegressor", "Nystroem"]


def _seed(random_state: _RandomState) -> int:
    return int(check_random_state(random_state).randint(2**63, dtype=np.uint64))


class GpRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Regression by `Gp.fit`, on every row and in any units.

    `kernel` is the kind of kernel to fit: by default Matérn 5/2, with a lengthscale for each feature. `noise`
    is the variance of the noise, if it is known; by default it is fitted. After `fit`, `posterior_` has all
    the verbs of a `Posterior`, and `kernel_` is the fitted kernel.

    >>> from kernel_sampling.sklearn import GpRegressor
    >>> x = np.linspace(0, 6, 30)[:, None]
    >>> GpRegressor(random_state=0).fit(x, np.sin(x[:, 0])).predict([[1.5]]).round(2)
    array([1.])
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        noise: ArrayLike | None = None,
        random_state: _RandomState = None,
    ) -> None:
        self.kernel = kernel
        self.noise = noise
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> GpRegressor:
        """Fits the kernel, the noise and a constant mean to the values y at the rows of X."""
        x, y = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        kernel = Matern(2.5, np.ones(x.shape[1])) if self.kernel is None else self.kernel
        self.posterior_ = Gp(kernel).fit(x, y, known_noise=self.noise, rng=_seed(self.random_state)).posterior
        self.kernel_ = self.posterior_.prior.kernel
        return self

    def predict(
        self, X: ArrayLike, return_std: bool = False, return_cov: bool = False
    ) -> _Floats | tuple[_Floats, _Floats]:
        """The mean at each row of X, and on request the standard deviations or the covariance.

        Those include a fitted noise and leave out a known one, as `GaussianProcessRegressor` includes a
        `WhiteKernel` and leaves out `alpha`.
        """
        if return_std and return_cov:
            raise Error("ask for only one of return_std and return_cov")
        x = self._rows(X)
        mean = self.posterior_.mean(x)
        noise = None if self.noise is None else 0.0
        if return_std:
            return mean, np.sqrt(self.posterior_.noisy_variance(x, noise))
        return (mean, self.posterior_.noisy_covariance(x, noise)) if return_cov else mean

    def sample_y(self, X: ArrayLike, n_samples: int = 1, random_state: _RandomState = 0) -> _Floats:
        """Draws functions, with no noise, as rows × draws. The time is linear in the rows of X."""
        x = self._rows(X)
        return self.posterior_.sample_paths(n_samples, rng=_seed(random_state))(x)

    def _rows(self, X: ArrayLike) -> _Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False, dtype=np.float64))


class Nystroem(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Features whose products approximate a kernel, from `landmarks` in place of uniform rows.

    `kernel` is one of ours, or "rbf" for exp(−gamma ‖x − y‖²). By default `gamma` is one over the sum of the
    features' variances. There are `n_components` features, or fewer if those already explain every row.
    After `fit`, `components_` holds the landmarks and `component_indices_` their rows.

    >>> from kernel_sampling.sklearn import Nystroem
    >>> x = np.linspace(0, 1, 1000)[:, None]
    >>> phi = Nystroem(gamma=1, n_components=8, random_state=0).fit_transform(x)
    >>> bool(np.allclose(phi @ phi.T, np.exp(-((x - x.T) ** 2))))
    True
    """

    def __init__(
        self,
        kernel: Kernel | Literal["rbf"] = "rbf",
        *,
        gamma: float | None = None,
        n_components: int = 100,
        random_state: _RandomState = None,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.n_components = n_components
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Nystroem:
        """Draws the landmarks among the rows of X."""
        x = validate_data(self, X, dtype=np.float64)
        self.kernel_ = self._kernel(x)
        chosen = landmarks(self.kernel_, x, min(self.n_components, len(x)), rng=_seed(self.random_state))
        self.component_indices_ = chosen.items
        self.components_ = x[chosen.items]
        self.normalization_ = np.linalg.inv(np.linalg.cholesky(self.kernel_.gram(self.components_)))
        self._n_features_out = len(chosen.items)
        return self

    def transform(self, X: ArrayLike) -> _Floats:
        """The features of each row of X."""
        check_is_fitted(self)
        x = validate_data(self, X, reset=False, dtype=np.float64)
        return np.asarray(self.kernel_.matrix(x, self.components_) @ self.normalization_.T)

    def _kernel(self, x: _Floats) -> Kernel:
        if isinstance(self.kernel, Kernel) and self.gamma is None:
            return self.kernel
        if self.kernel != "rbf":
            raise Error(f'the kernel must be "rbf", or one of ours with no gamma, but is {self.kernel!r}')
        if self.gamma is not None and not self.gamma > 0:
            raise Error(f"gamma must be positive, but is {self.gamma}")
        squared_width = x.var(axis=0).sum() if self.gamma is None else 1 / self.gamma
        return SquaredExponential(np.sqrt(squared_width / 2) or 1.0)
