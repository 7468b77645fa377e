"""Runs the loop of the example `thompson` in BoTorch, on the unit cube, and prints its regrets."""

import statistics

import torch
from botorch.acquisition.thompson_sampling import PathwiseThompsonSampling
from botorch.optim import optimize_acqf
from botorch.test_functions import Hartmann
from time_fit import fit

RANDOM_POINTS = 12
STEPS = 60


def regret(seed: int) -> float:
    """How far the best value found is from the optimum. BoTorch maximises."""
    torch.manual_seed(seed)
    function = Hartmann(dim=6, negate=True)
    x = torch.rand(RANDOM_POINTS, 6)
    for _ in range(STEPS):
        path = PathwiseThompsonSampling(fit(x, function(x).unsqueeze(-1)))
        best, _ = optimize_acqf(path, function.bounds, q=1, num_restarts=8, raw_samples=2048)
        x = torch.cat([x, best])
    return function.optimal_value - function(x).max().item()


if __name__ == "__main__":
    torch.set_default_dtype(torch.float64)
    regrets = []
    for number in range(10):
        regrets.append(regret(number))
        print(f"seed {number}: regret {regrets[-1]:.3f}", flush=True)
    print(f"median regret: {statistics.median(regrets):.3f}")
