"""Times BoTorch's default fit, with Matérn 5/2 in place of its squared exponential."""

import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.utils.gpytorch_modules import get_covar_module_with_dim_scaled_prior
from gpytorch.mlls import ExactMarginalLogLikelihood
from harness import load, report


def fit(x: torch.Tensor, y: torch.Tensor) -> SingleTaskGP:
    """Fits a column of values at points of the unit cube."""
    kernel = get_covar_module_with_dim_scaled_prior(x.shape[1], use_rbf_kernel=False)
    model = SingleTaskGP(x, y, covar_module=kernel)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


if __name__ == "__main__":
    points = torch.from_numpy(load("x"))
    values = torch.from_numpy(load("y"))
    report(lambda: fit(points, values))
