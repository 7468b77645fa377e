"""What the timing scripts share: the input files, and the clock."""

import statistics
import time
import warnings

import numpy as np

warnings.filterwarnings("ignore")


def load(name: str) -> np.ndarray:
    """Reads a matrix stored as its shape and then its rows."""
    values = np.fromfile(f"{name}.f64", dtype="<f8")
    return values[2:].reshape(int(values[0]), int(values[1]))


def report(run) -> None:
    """Prints the median time of three runs unless 30 seconds pass first, and of as many as fit in two."""
    times = []
    while (len(times) < 3 and sum(times) < 30) or (sum(times) < 2 and len(times) < 1001):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    print(statistics.median(times))
