"""Times NumPy, scikit-learn's k-means or apricot on the row named by the first argument."""

import sys

import numpy as np
from harness import load, report

row, peer = sys.argv[1:3]
x = load("x")
single = x.astype(np.float32)


def farthest_points() -> None:
    given, size = (4000, 50) if row == "select-given" else (1, 9999)
    unit = single / np.linalg.norm(single, axis=1, keepdims=True)
    nearest = (unit @ unit[:given].T).max(axis=1)
    for _ in range(size):
        np.maximum(nearest, unit @ unit[nearest.argmin()], out=nearest)


def random_pivots(size: int = 500, block: int = 120) -> None:
    """Randomly pivoted Cholesky, with proposals in blocks that are thinned by rejection."""
    from scipy.linalg import solve_triangular

    rng = np.random.default_rng(0)
    scaled = x / np.sqrt(x.shape[1])
    halves = 0.5 * (scaled**2).sum(axis=1)
    factor = np.empty((size, len(x)))
    left = np.ones(len(x))
    held = 0
    while held < size:
        rows = rng.choice(len(x), block, p=left / left.sum())
        known = factor[:held, rows]
        own = np.exp(scaled[rows] @ scaled[rows].T - halves[rows, None] - halves[rows]) - known.T @ known
        schur, bars, taken = own.copy(), rng.random(block) * own.diagonal(), []
        for j in range(block):
            if schur[j, j] > bars[j] and held + len(taken) < size:
                taken.append(j)
                schur -= np.outer(schur[j], schur[j]) / schur[j, j]

        new = scaled[rows[taken]] @ scaled.T
        new -= halves
        new -= halves[rows[taken], None]
        np.exp(new, out=new)
        new -= known[:, taken].T @ factor[:held]
        inverse = solve_triangular(
            np.linalg.cholesky(own[np.ix_(taken, taken)]), np.eye(len(taken)), lower=True
        )
        new = np.matmul(inverse, new, out=factor[held : held + len(taken)])
        left = np.maximum(left - np.einsum("ij,ij->j", new, new), 0)
        held += len(taken)


def k_means() -> None:
    from sklearn.cluster import KMeans

    KMeans(1000, random_state=0).fit(single)


def facility_location() -> None:
    from apricot import FacilityLocationSelection

    FacilityLocationSelection(1000).fit(x)


by_numpy = random_pivots if row == "landmarks" else farthest_points
report({"NumPy": by_numpy, "scikit-learn": k_means, "apricot": facility_location}[peer])
