"""Under a cap on its address space, a call gives its result or an exception. Each case is a process."""

import subprocess
import sys

import numpy as np
import pytest

import kernel_sampling as ks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs RLIMIT_AS and /proc")

PROGRAM = """
import pickle, resource, sys
import numpy as np
import kernel_sampling as ks

kernel = ks.kernels.Matern(2.5, 0.3)
random = np.random.default_rng(0).random
ks.Dpp.from_features(random((5000, 100))).sample_many(0, range(50))
{setup}

def capped(megabytes):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 10**6, resource.RLIM_INFINITY))
    try:
        {call}
    except (ks.Error, MemoryError):
        return "refused"
    return "served"

print(*map(capped, {caps}))
"""

# A set-up, a call, and the megabytes that are enough for it. A result of 200 MB is allocated once.
CASES = {
    "gram": ("x = random((5000, 2))", "kernel.gram(x)", 300),
    "paths": ("paths = ks.Gp(kernel).sample_paths([0.0], 500); x = random(50_000)", "paths(x)", 300),
    "correlation": ("dpp = ks.Dpp.from_features(random((5000, 8)))", "dpp.correlation()", 300),
    "low rank": ("phi = random((600_000, 32))", "ks.LowRankDpp.from_features(phi, 0.01)", 1200),
    "features": ("phi = random((600_000, 32))", "ks.Dpp.from_features(phi).sample()", 1200),
    "pickle": (
        "chain = ks.Mcmc.mixed(ks.FeatureLikelihood(random((400_000, 64))))",
        "pickle.dumps(chain)",
        1200,
    ),
    "load": (
        "data = pickle.dumps(ks.Mcmc.mixed(ks.FeatureLikelihood(random((300_000, 64)))))",
        "pickle.loads(data)",
        1200,
    ),
    "condition": ("x = random(5000)", "ks.Gp(kernel).condition(x, x, 0.1).mean(x)", 400),
    "covariance": (
        "x = random(5000); posterior = ks.Gp(kernel).condition(x[:50], x[:50], 0.1)",
        "posterior.covariance(x)",
        300,
    ),
    "select": ("x = random((4_000_000, 4))", "ks.select(x, 5)", 1200),
    "batch": ("dpp = ks.Dpp.from_likelihood(np.eye(20))", "dpp.sample_many(0, range(700_000))", 600),
}


@pytest.mark.parametrize(("setup", "call", "enough"), CASES.values(), ids=CASES)
def test_running_out_of_memory_is_an_exception(setup, call, enough):
    caps = [round(cap) for cap in np.geomspace(20, enough, 12)]
    program = PROGRAM.format(setup=setup, call=call, caps=caps)
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)

    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.split()[0] == "refused" and run.stdout.split()[-1] == "served"


def test_a_result_that_is_not_copied_is_an_ordinary_array():
    x = np.linspace(0, 1, 3001)
    kernel = ks.kernels.Matern(2.5, 0.3)
    rows = kernel.matrix(x, x[::-1])[7:9]

    np.testing.assert_array_equal(rows, kernel.matrix(x[7:9], x[::-1]))
    rows += 1
    assert type(rows) is np.ndarray and rows.min() > 1
