"""On a cluster of two worker processes, bound to loopback."""

import os
import pickle
import signal
import subprocess
import sys
import time

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.sizeof import sizeof
from distributed import Client, LocalCluster, futures_of

import kernel_sampling as ks
from kernel_sampling import dask as ksd
from models import SAMPLERS, dpp, name_of, paths

WORKER_BYTES = 400 * 2**20

# The cluster leaves sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=WORKER_BYTES,
        local_directory=tmp_path_factory.mktemp("cluster"),
    )
    with cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("sampler", SAMPLERS, ids=name_of)
def test_the_draws_equal_those_of_one_process(client, sampler):
    found = ksd.sample_many(sampler, 7, range(5, 55), shard_size=8).compute()
    np.testing.assert_equal(found, sampler.sample_many(7, range(5, 55)))


def test_an_empty_range_and_bad_arguments_need_no_task(client):
    assert ksd.sample_many(dpp.with_size(2), 7, range(0)).compute().shape == (0, 2)
    for seed, draws, size in [(-1, range(9), 1), (7, 9, 1), (7, range(0, 9, 2), 1), (7, range(9), 0)]:
        with pytest.raises(ks.Error):
            ksd.sample_many(dpp, seed, draws, shard_size=size)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs SIGKILL")
def test_the_draws_are_the_same_when_a_worker_is_lost_midway(client):
    model = ks.Dpp.from_features(np.random.default_rng(0).normal(size=(2000, 80))).with_size(60)
    processes = client.run(os.getpid)
    draws = ksd.sample_many(model, 7, range(30_000), shard_size=250).persist()
    shards = futures_of(draws)

    # The worker to be killed holds finished shards, and others are still to be drawn.
    while not (done := [shard for shard in shards if shard.done()]):
        time.sleep(0.01)
    victim = client.who_has(done[:1])[done[0].key][0]
    os.kill(processes[victim], signal.SIGKILL)
    assert not all(shard.done() for shard in shards)

    np.testing.assert_array_equal(client.compute(draws).result(), model.sample_many(7, range(30_000)))
    client.wait_for_workers(2)
    assert processes[victim] not in client.run(os.getpid).values()


def test_paths_evaluate_through_map_blocks(client):
    x = np.random.default_rng(0).random((1000, 2))
    rows = da.from_array(x, chunks=(300, 2))
    direct = rows.map_blocks(paths, chunks=(rows.chunks[0], (paths.count,)), dtype=float)

    for values in [direct, ksd.evaluate(paths, rows), ksd.evaluate(paths, da.from_array(x, chunks=(300, 1)))]:
        np.testing.assert_allclose(values.compute(), paths(x), atol=1e-12)
    np.testing.assert_allclose(
        ksd.evaluate(paths, rows[rows[:, 0] > 0.5]), paths(x[x[:, 0] > 0.5]), atol=1e-12
    )


def in_two_rounds(x, size, block, scores):
    def pick(rows):
        similarity = ks.FeatureLikelihood(x[rows], normalized=True, lengthscale=1, ridge=1e-8)
        standard = None if scores is None else (scores[rows] - scores.mean()) / scores.std()
        return rows[ks.greedy_map(similarity, size, scores=standard, relevance=0.3).items]

    blocks = np.split(np.arange(len(x)), range(block, len(x), block))
    return pick(np.sort(np.concatenate([pick(rows) for rows in blocks])))


def test_selection_is_greedy_in_each_block_and_then_on_the_union(client):
    random = np.random.default_rng(0)
    x = random.normal(size=(1005, 16))
    scores = random.normal(size=1005)
    blocks = da.from_array(x, chunks=(200, 16))

    for given, plain in [(None, None), (scores, scores), (da.from_array(scores, chunks=77), scores)]:
        picks = ksd.select(blocks, 20, scores=given, relevance=0.3)
        assert picks.dtype == np.int64
        np.testing.assert_array_equal(picks, in_two_rounds(x, 20, 200, plain))
    np.testing.assert_array_equal(ksd.select(da.from_array(x, chunks=(-1, 5)), 20), ks.select(x, 20))
    assert sorted(ksd.select(blocks[:7], 20)) == list(range(7))


def test_a_large_union_is_thinned_in_rounds_and_a_filter_keeps_its_indices(client, monkeypatch):
    monkeypatch.setattr(ksd, "_UNION_BYTES", 1)
    x = np.tile(np.eye(12)[0], (900, 1))
    x[70::70] = np.eye(12)
    x[:5] = 0
    blocks = da.from_array(x, chunks=(100, 12))

    assert sorted(ksd.select(blocks[blocks.any(axis=1)], 12)) == [0, *range(135, 850, 70)]


def test_bad_rows_and_scores_are_named(client):
    x = np.ones((100, 3))
    x[73, 1] = np.nan
    with pytest.raises(ks.Error, match="block that starts at row 50, .* row 23, column 1"):
        ksd.select(da.from_array(x, chunks=(50, 3)), 2)
    with pytest.raises(ks.Error, match="each of the 100 rows"):
        ksd.select(da.ones((100, 3)), 2, scores=np.ones(99))


def crowd_with_one_stranger(block_id=None):
    """Rows near the first axis, and one on an axis of its own."""
    rows = np.random.default_rng(block_id[0]).random((25_000, 256), dtype=np.float32) / 1000
    rows[:, 0] = 1
    rows[1000 + block_id[0]] = np.eye(256)[1 + block_id[0]]
    return rows


def test_selection_from_more_than_both_workers_could_hold(client):
    chunks = ((25_000,) * 40, (256,))
    x = da.map_blocks(crowd_with_one_stranger, chunks=chunks, meta=np.empty((0, 0), dtype=np.float32))
    processes = client.run(os.getpid)

    assert x.nbytes > 2 * WORKER_BYTES
    assert {25_001 * block + 1000 for block in range(40)} <= set(ksd.select(x, 41).tolist())
    assert client.run(os.getpid) == processes


def test_the_package_needs_no_dask():
    program = "import sys; sys.modules['dask'] = None; import kernel_sampling; import kernel_sampling.dask"
    failure = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)

    assert failure.stderr.splitlines()[-1].endswith("install the extra kernel-sampling[dask]")


def test_with_no_client_a_bag_runs_on_threads(tmp_path):
    """Processes would import a script with no main guard again, and break."""
    (tmp_path / "script.py").write_text(
        "import numpy as np, kernel_sampling as ks, kernel_sampling.dask as ksd\n"
        "draws = ksd.sample_many(ks.Dpp.from_likelihood(np.eye(9)), 7, range(50))\n"
        "assert len(draws.compute()) == draws.map(len).count().compute() == 50\n"
        "assert len(draws.take(1)) == 1\n"
    )
    subprocess.run([sys.executable, tmp_path / "script.py"], check=True)


class Logged:
    """A sampler that notes each process in which it is loaded."""

    def __init__(self, log):
        self.log = log

    def __setstate__(self, state):
        self.__dict__ = state
        with self.log.open("a") as log:
            print(os.getpid(), file=log)

    def sample_many(self, seed, draws):
        return np.array(draws)


def test_only_workers_load_a_model_and_each_only_once(client, tmp_path):
    draws = ksd.sample_many(Logged(tmp_path / "log"), 7, range(200), shard_size=5)
    assert draws.compute().tolist() == list(range(200))

    loads = [int(line) for line in (tmp_path / "log").read_text().split()]
    assert len(set(loads)) == len(loads) and set(loads) <= set(client.run(os.getpid).values())


def test_dask_knows_the_size_of_a_model():
    model = ks.IntermediateDpp(ks.kernels.SquaredExponential(0.3), np.linspace(0, 1, 20_000), size=3)
    assert sizeof(model) == pytest.approx(len(pickle.dumps(model)), rel=0.01) and sizeof(model) > 160_000


def test_arrays_and_tables_in_memory_or_not_serve_alike(client):
    table = pd.DataFrame(np.random.default_rng(0).random((300, 2)), columns=["east", "north"])
    named = ks.Gp(ks.kernels.Matern(2.5, [0.2, 2.0])).condition(table[:9], range(9), 0.1).sample_paths(3)
    swapped = table[["north", "east"]]

    for x in [table.to_numpy(), table.to_numpy().tolist(), swapped, dd.from_pandas(swapped, npartitions=3)]:
        np.testing.assert_allclose(ksd.evaluate(named, x).compute(), named(table), atol=1e-12)
    for x in [table.to_numpy(), table, dd.from_pandas(table, npartitions=1)]:
        np.testing.assert_array_equal(
            ksd.select(x, 5, scores=table["east"]), ks.select(table, 5, scores=table["east"])
        )
