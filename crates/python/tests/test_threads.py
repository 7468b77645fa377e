"""The GIL, Ctrl-C, progress, forks and the number of threads."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kernel_sampling as ks
from models import LINE, X, Y, dpp, gp, paths, space, window

ROUGH = ks.kernels.Matern(0.5, 0.01)
# No test is timed. This only tells work that was stopped from work that goes on.
PATIENCE = 30

unix = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals or fork")


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape, dtype=np.float32)


def large_pattern():
    return np.random.default_rng(0).random((30_000, 2)), ks.Window.boxed([(0, 1), (0, 1)])


def many_sets():
    return [np.unique(row) for row in np.random.default_rng(0).integers(20_000, size=(50_000, 8))]


def crowded(count):
    return ks.StationaryDpp.periodic(ks.Gauss(count, 0.4 / np.sqrt(count)), [(0, 1), (0, 1)])


# Each builds its input, and returns a call that would take from many seconds to hours.
LONG_CALLS = {
    "select": lambda: (ks.select, normal(200_000, 64), 10_000),
    "greedy_map": lambda: (ks.greedy_map, ks.KernelLikelihood(ROUGH, normal(200_000, 2) / 50), 10_000),
    "batch": lambda: (ks.Dpp.from_features(normal(400, 300)).sample_many, 0, range(10**6)),
    "chain": lambda: (ks.Mcmc.mixed(ks.DenseLikelihood(np.eye(5))).states, 1, 10**12),
    "gp fit": lambda: (lambda x: ks.Gp(ROUGH).fit(x, np.sin(9 * x[:, 0]), restarts=10_000), normal(2000, 5)),
    "learning": lambda: (lambda sets: ks.LowRankDpp.fit(sets, 20_000, 60, held_out_share=0), many_sets()),
    "pattern fit": lambda: (ks.Matern.fit, *large_pattern()),
    "design": lambda: (ks.Subspace.h1_polynomials(150).optimize, 400),
    "iterative": lambda: (ks.Gp(ROUGH).condition_iteratively, normal(100_000, 2), normal(100_000), 1e-4),
    "exact": lambda: (ks.Gp(ROUGH).condition, normal(12_000, 2), normal(12_000), 0.1),
    "sparse": lambda: (ks.Gp(ROUGH).condition_sparse, normal(50_000, 2), normal(50_000), 0.1, 3000),
    "minimize": lambda: (lambda: paths.minimize(0, [(0, 1), (0, 1)], starts=10**5),),
    "envelope": lambda: (crowded(2000).k_envelope, X, [0.01], 10_000),
    "one draw": lambda: (crowded(12_000).sample,),
    "intermediate": lambda: (ks.IntermediateDpp, ks.kernels.Matern(2.5, 0.3), normal(10**6, 2), 150),
    "decomposition": lambda: (ks.Dpp.from_kernel, ROUGH, normal(9000, 2)),
    "elimination": lambda: (ks.SequentialDpp.from_likelihood, np.eye(7000) + 0.5),
    "gibbs": lambda: (space.gibbs, 10**7),
}


def is_at_rest():
    """Whether no thread is left working."""
    used = time.process_time()
    time.sleep(0.5)
    return time.process_time() - used < 0.25


@pytest.fixture
def ctrl_c():
    """A shell's background job starts with the signal ignored, and Python leaves it so."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@unix
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(name):
    """The signal comes from a Python thread, which can only run if the call has released the GIL."""
    function, *arguments = LONG_CALLS[name]()
    timer = threading.Timer(1.0, os.kill, [os.getpid(), signal.SIGINT])
    start = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            function(*arguments)
    finally:
        timer.cancel()

    assert time.monotonic() - start < PATIENCE
    assert is_at_rest()


def test_python_runs_while_a_model_is_built():
    likelihood = np.eye(1500) + 0.5
    # Without a release, the other thread could not take the GIL before this one has its result.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as pool:
            building = pool.submit(ks.Dpp.from_likelihood, likelihood + np.diag(np.arange(1500)))
            while not (building.running() or building.done()):
                time.sleep(0.001)
            assert not building.done()
    finally:
        sys.setswitchinterval(interval)


WATCHED = {
    "gp": lambda **options: gp.fit(X, Y, rng=0, **options),
    "sets": lambda **options: ks.LowRankDpp.fit([[0, 1], [2], []] * 9, 3, 2, rng=0, **options),
    "pattern": lambda **options: ks.Gauss.fit(X, window, **options),
    "design": lambda **options: space.with_candidates(LINE).design(2.0, rng=0, **options),
}


@pytest.mark.parametrize("run", WATCHED.values(), ids=WATCHED)
def test_progress_is_shown_only_on_request(run, capsys):
    quiet = run()
    assert capsys.readouterr() == ("", "")

    assert repr(run(progress=True)) == repr(quiet)
    assert "[####################]" in capsys.readouterr().err.rsplit("\r", 1)[1]

    steps = []
    run(progress=lambda share, words: steps.append((share, words)))
    assert steps and all(words and (share is None or 0 <= share <= 1) for share, words in steps)
    with pytest.raises(ZeroDivisionError):
        run(progress=lambda *_: 1 / 0)


def threaded_work(seed):
    return ks.Dpp.from_features(normal(5000, 100)).with_size(20).sample_many(seed, range(50))


def fresh_draw(_):
    return tuple(ks.Dpp.from_likelihood(np.eye(100)).sample())


@unix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("threads", [None, 3])
def test_a_forked_pool_works_after_the_parent_has_used_threads(threads):
    ks.set_thread_count(threads)
    try:
        expected = [threaded_work(seed) for seed in range(4)]
        fresh_draw(None)
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
            np.testing.assert_equal(pool.map(threaded_work, range(4)), expected)
            np.testing.assert_equal(pool.apply(dpp.sample_many, (1, range(9))), dpp.sample_many(1, range(9)))
            assert pool.apply(ks.thread_count) == ks.thread_count()
            assert len(set(pool.map(fresh_draw, range(4), chunksize=1))) == 4
            with pytest.raises(ks.Error, match="rank"):
                pool.apply(dpp.with_size, (99,))
    finally:
        ks.set_thread_count(None)


def test_the_thread_count_changes_no_result():
    default = ks.thread_count()
    expected = threaded_work(0)
    for count in [1, 5, None]:
        ks.set_thread_count(count)
        assert ks.thread_count() == (count or default)
        np.testing.assert_equal(threaded_work(0), expected)
    with pytest.raises(ks.Error, match="from 1 to 1024"):
        ks.set_thread_count(0)


def test_threads_share_a_posterior_that_calls_back_into_python():
    posterior = ks.Gp(ROUGH, lambda point: point[0]).condition([0.0], [0.0], 0.1)

    def observe_and_ask(place):
        posterior.observe(place, 1.0, 0.1)
        return posterior.mean(np.linspace(0, 1, 300))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(observe_and_ask, range(1, 41)))
    assert sorted(posterior.points[:, 0]) == list(range(41))


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_changing_the_thread_count_leaves_one_pool():
    before = len(os.listdir("/proc/self/task"))
    for count in [*range(1, 33), 2]:
        ks.set_thread_count(count)
        ks.thread_count()
    ks.set_thread_count(None)

    deadline = time.monotonic() + PATIENCE
    while len(os.listdir("/proc/self/task")) > before:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_chain_can_be_read_while_another_thread_runs_it():
    chain = ks.Mcmc.exchange(ks.DenseLikelihood(np.eye(50)), 5)
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(chain.states, 1, 500_000) for _ in range(4)]
        while not all(run.done() for run in runs):
            assert len(chain.items) == 5 and chain.log_det == 0
    assert any(np.array_equal(chain.items, run.result()[0]) for run in runs)


@unix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_during_observe_gets_the_posterior_as_it_was():
    inside, forked = threading.Event(), threading.Event()

    def mean(point):
        if point[0] == 1:
            inside.set()
            forked.wait()
        return 0.0

    def in_child():
        posterior.observe(2.0, 1.0, 0.1)
        assert posterior.points[:, 0].tolist() == [0, 2]

    posterior = ks.Gp(ROUGH, mean).condition([0.0], [0.0], 0.1)
    child = multiprocessing.get_context("fork").Process(target=in_child)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(posterior.observe, 1.0, 1.0, 0.1)
        inside.wait()
        child.start()
        forked.set()
    child.join(PATIENCE)
    assert child.exitcode == 0 and posterior.points[:, 0].tolist() == [0, 1]
