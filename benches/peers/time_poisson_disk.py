"""Times SciPy's PoissonDisk for about 100,000 points in the unit square. One run takes many seconds."""

import sys
import time

from scipy.stats import qmc

COUNT = 100_000
# The points that it fits into a square whose side is its radius.
PACKING = 0.62

begun = time.perf_counter()
points = qmc.PoissonDisk(2, radius=(PACKING / COUNT) ** 0.5, rng=0).random(COUNT)
print(time.perf_counter() - begun)
print(f"SciPy drew {len(points)} points", file=sys.stderr)
