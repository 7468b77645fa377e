"""Prints the table of docs/python.md: what selection block by block loses against that from the whole."""

from collections.abc import Iterator
from pathlib import Path

import dask.array as da
import numpy as np
from numpy.typing import NDArray

import kernel_sampling as ks
from kernel_sampling import dask as ksd

Floats = NDArray[np.float64]
RELEVANCE = 0.5


def log_gain(rows: Floats) -> float:
    """The mean logarithm of a pick's gain, under the similarity of `select`."""
    unit = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return float(np.linalg.slogdet(np.exp(unit @ unit.T - 1) + 1e-8 * np.eye(len(rows)))[1]) / len(rows)


def data_sets(random: np.random.Generator) -> Iterator[tuple[str, Floats, Floats | None, int]]:
    """Each with its name, any scores, and the number to pick."""
    table = np.loadtxt(Path(__file__).parent / "../xtask/data/digits.csv", delimiter=",", skiprows=1)
    yield "1,797 digits, sorted by class", table[np.argsort(table[:, -1], kind="stable"), :-1], None, 20

    centers = random.normal(size=(1000, 128))
    topics = np.sort(random.zipf(1.3, size=200_000) % 1000)
    clustered = centers[topics] + 0.5 * random.normal(size=(200_000, 128))
    yield "200,000 rows in uneven clusters, sorted", clustered, None, 100
    yield "the same, shuffled", random.permutation(clustered), None, 100
    yield "the same, sorted, with scores", clustered, random.normal(size=200_000) / 4, 100
    yield "200,000 normal rows of length 16", random.normal(size=(200_000, 16)), None, 100


def main() -> None:
    random = np.random.default_rng(0)
    print("| Data | Picks | 4 blocks | 64 blocks | At random | Picks in common, at 64 |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, x, scores, size in data_sets(random):
        whole = ks.select(x, size, scores=scores)
        blocks = [da.from_array(x, chunks=(-(-len(x) // count), -1)) for count in [4, 64]]
        others = [ksd.select(array, size, scores=scores) for array in blocks]
        others.append(random.choice(len(x), size, replace=False))

        # A score counts as that much of the logarithm of a gain.
        bonus = np.zeros(len(x)) if scores is None else scores / scores.std() * RELEVANCE / (1 - RELEVANCE)
        best, *values = [log_gain(x[picks]) + bonus[picks].mean() for picks in [whole, *others]]
        shares = " | ".join(f"{np.exp(value - best):.1%}" for value in values)
        print(f"| {name} | {size} | {shares} | {len(np.intersect1d(whole, others[1]))} |")


if __name__ == "__main__":
    main()
