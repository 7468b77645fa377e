"""Times Optuna's `GPSampler` on the problem "mixed" of regret.py."""

import itertools
import sys
from pathlib import Path

from harness import report

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))
    from regret import METHODS, PROBLEMS

    seeds = itertools.count()
    report(lambda: METHODS["optuna"](PROBLEMS["reported"]["mixed"], next(seeds)))
