"""Covariance functions. `+` and `*` combine them."""

from ._native import _kernels

Categorical = _kernels.Categorical
Constant = _kernels.Constant
Kernel = _kernels.Kernel
Linear = _kernels.Linear
Matern = _kernels.Matern
OnCoordinates = _kernels.OnCoordinates
Periodic = _kernels.Periodic
Product = _kernels.Product
RationalQuadratic = _kernels.RationalQuadratic
SquaredExponential = _kernels.SquaredExponential
Sum = _kernels.Sum

__all__ = list(_kernels.__all__)
