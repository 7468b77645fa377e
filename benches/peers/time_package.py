"""Times our own Python package on the input of a Rust row."""

import sys
import timeit

import numpy as np
from harness import load

import kernel_sampling as ks

CALLS = 10_000

if __name__ == "__main__":
    names = {"ks": ks, "rng": np.random.default_rng(0)}
    if sys.argv[1] == "python-call":
        names["dpp"] = ks.Dpp.from_likelihood(load("l")).with_size(5)
        statement = "dpp.sample(rng=rng)"
    else:
        names["phi"] = load("phi")
        statement = "ks.select(phi, 5)"
    print(np.median(timeit.repeat(statement, globals=names, number=CALLS, repeat=21)) / CALLS)
