"""Times PyTorch's L-BFGS on the likelihood of sets, until it reaches the value that our fit did."""

import sys
from collections import Counter, defaultdict
from dataclasses import dataclass

import torch
from harness import load, report

ITEMS = 300
RANK = 30
MOST_STEPS = 2000


@dataclass
class Batch:
    """The distinct sets of one size, and the share of all sets that each one is."""

    items: torch.Tensor
    shares: torch.Tensor


class Reached(Exception):
    """Ends the search from inside its closure."""


def batches(pairs: list[list[float]], count: int) -> list[Batch]:
    """Groups (set, item) pairs, so that each size takes one batched determinant."""
    sets: defaultdict[float, list[int]] = defaultdict(list)
    for number, item in pairs:
        sets[number].append(int(item))

    by_size: defaultdict[int, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for items in sets.values():
        by_size[len(items)][tuple(items)] += 1
    return [
        Batch(torch.tensor(list(seen)), torch.tensor(list(seen.values())) / count)
        for seen in by_size.values()
    ]


def fit(data: list[Batch], target: float) -> None:
    """Fits L = D + V Vᵀ + B (C - Cᵀ) Bᵀ. At this size, forming L is faster than working from its factors."""
    v = (0.02 * torch.randn(ITEMS, RANK)).requires_grad_()
    b = (0.05 * torch.randn(ITEMS, RANK)).requires_grad_()
    c = (0.1 * torch.randn(RANK, RANK)).requires_grad_()
    log_diagonal = torch.full((ITEMS,), -5.0).requires_grad_()
    search = torch.optim.LBFGS([v, b, c, log_diagonal], max_iter=MOST_STEPS, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        search.zero_grad()
        kernel = torch.diag(log_diagonal.exp()) + v @ v.T + b @ (c - c.T) @ b.T
        value = torch.linalg.slogdet(kernel + torch.eye(ITEMS)).logabsdet
        for batch in data:
            minors = kernel[batch.items[:, :, None], batch.items[:, None, :]]
            value = value - torch.linalg.slogdet(minors).logabsdet @ batch.shares
        if -value.item() >= target:
            raise Reached
        value.backward()
        return value

    try:
        search.step(loss)
    except Reached:
        return
    sys.exit("PyTorch did not reach the value")


if __name__ == "__main__":
    torch.set_default_dtype(torch.float64)
    torch.manual_seed(0)
    set_count, log_prob = load("target")[0]
    observed = batches(load("sets").tolist(), int(set_count))
    report(lambda: fit(observed, log_prob))
