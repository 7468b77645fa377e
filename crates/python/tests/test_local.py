"""Gaussian processes on many rows."""

import copy
import pickle

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import kernel_sampling as ks
from kernel_sampling import dask as ksd

GP = ks.Gp(ks.kernels.Matern(1.5, 0.1))
RNG = np.random.default_rng(0)
X, QUERIES = RNG.random((20_000, 2)), RNG.random((300, 2))
TRUTH = GP.sample_paths([0.0, 0.0], 1, rng=0)
Y = TRUTH(X)[:, 0] + 0.1 * RNG.normal(size=len(X))


def root_mean_square(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_fit_holds_every_row_and_knows_its_noise():
    fit = ks.Gp(ks.kernels.Matern(1.5, [1.0, 1.0], rotated=True)).fit(X, Y, rng=0)
    posterior = pickle.loads(pickle.dumps(fit)).posterior
    assert np.array_equal(posterior.values, Y)
    assert np.array_equal(posterior.mean(QUERIES), fit.posterior.mean(QUERIES))
    assert posterior.approximation.mean_error <= 0.1
    assert posterior.prior.kernel.angles[0] == fit.parameters["angle"].value

    noise = posterior.predictive_variance(QUERIES) - posterior.variance(QUERIES)
    assert noise == pytest.approx(0.01, rel=0.05)
    means, variances = posterior.leave_one_out()
    assert root_mean_square((Y - means) / np.sqrt(variances)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("count", [50, 3000])
def test_observe_takes_many_points(count):
    whole = GP.condition_locally(X[:count], Y[:count], 0.01)
    first = GP.condition_locally(X[: count // 2], Y[: count // 2], 0.01)
    grown = copy.deepcopy(first)
    grown.observe(X[count // 2 : count - 2], Y[count // 2 : count - 2], 0.01)
    grown.observe(X[count - 2 : count - 1], Y[count - 2 : count - 1], [0.01])
    grown.observe(X[count - 1], Y[count - 1], 0.01)
    assert grown.mean(QUERIES) == pytest.approx(whole.mean(QUERIES), abs=1e-9)
    assert len(first.values) == count // 2


def test_a_number_scales_a_kernel():
    kernel = GP.kernel
    for scaled in [2 * kernel, kernel * 2.0, np.float64(2) * kernel]:
        assert np.array_equal(scaled.gram(QUERIES), 2 * kernel.gram(QUERIES))
    with pytest.raises(ks.Error, match="positive"):
        -2 * kernel


def test_too_many_rows_for_a_dense_factor_name_the_remedy():
    with pytest.raises(ks.Error, match="condition_locally"):
        GP.condition(np.arange(200_000.0), np.zeros(200_000), 0.01)


def test_local_paths_spread_over_a_cluster():
    paths = GP.condition_locally(X, Y, 0.01).sample_paths(3, rng=0)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster):
        values = ksd.evaluate(paths, da.from_array(QUERIES, chunks=(70, 2))).compute()
    assert values == pytest.approx(paths(QUERIES), abs=1e-12)
