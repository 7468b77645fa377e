"""Completing a basket: how often an item that is hidden from it is among the ten that a method suggests.

Run it as `python benches/baskets.py FILE RANK`, on a file with one basket's item numbers in each line.
Every fifth basket is held back, and loses one item at random.
"""

import sys
from pathlib import Path

import numpy as np

import kernel_sampling as ks

rng = np.random.default_rng(0)
baskets = [
    sorted({int(item) for item in line.split()}) for line in Path(sys.argv[1]).read_text().splitlines()
]
count = 1 + max(max(basket, default=0) for basket in baskets)
seen = [basket for number, basket in enumerate(baskets) if number % 5]
tests = [rng.permutation(basket) for basket in baskets[::5] if len(basket) > 1]

table = np.zeros((len(seen), count), np.float32)
for row, basket in zip(table, seen, strict=True):
    row[basket] = 1
together = table.T @ table
roots = np.sqrt(np.maximum(together.diagonal(), 1))
cosines = together / roots / roots[:, None]

symmetric, skewed = (
    ks.LowRankDpp.fit(seen, count, int(sys.argv[2]), nonsymmetric=skew, rng=0).model for skew in [False, True]
)
methods = {
    "symmetric": symmetric.completions,
    "with a skew part": skewed.completions,
    "item cosine": lambda items: cosines[items].sum(axis=0),
}
for name, rate in methods.items():
    hits = 0
    for hidden, *items in tests:
        scores = rate(items)
        scores[items] = -np.inf
        hits += hidden in np.argsort(-scores)[:10]
    print(f"{name}: {hits / len(tests):.2f}")
