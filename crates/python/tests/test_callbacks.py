"""A user's function as a mean or as a chance."""

import contextvars
import copy
import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kernel_sampling as ks

KERNEL = ks.kernels.Matern(2.5, 0.3)
EVEN = ks.StationaryDpp.periodic(ks.Gauss(50, 0.05), [(0, 1), (0, 1)])
MANY = np.linspace(0, 1, 100_000)


def test_each_call_gets_its_own_exception():
    prior = ks.Gp(KERNEL, lambda _: {}["missing"])

    def fail_in_the_mean():
        with pytest.raises(KeyError):
            prior.mean([0.0])

    def fail_on_nan():
        with pytest.raises(ks.Error, match="NaN"):
            ks.select([[np.nan]], 1)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda call: [call() for _ in range(5000)], [fail_in_the_mean, fail_on_nan]))


USES = {
    "mean": lambda function: ks.Gp(KERNEL, function).mean(MANY),
    "paths": lambda function: ks.Gp(KERNEL, function).sample_paths([0.0], 8)(MANY),
    "condition": lambda function: ks.Gp(KERNEL, function).condition_sparse(MANY, MANY, 0.1, 5),
    "fit": lambda function: ks.Gp(KERNEL, function).fit(MANY[::2000], MANY[::2000]),
    "thinned": lambda function: EVEN.thinned(function).sample_many(0, range(200)),
    "one draw": lambda function: EVEN.thinned(function).sample(),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_function_is_not_called_again_after_it_raises(use):
    calls = []

    def function(point):
        calls.append(point)
        return 0.5 / (5 - len(calls))

    with pytest.raises(ZeroDivisionError):
        use(function)
    assert len(calls) == 5


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_function_sees_the_thread_and_the_context_of_its_caller(use):
    level = contextvars.ContextVar("level", default=0.0)
    level.set(0.5)
    seen = set()
    use(lambda _: seen.add((threading.get_ident(), level.get())) or 0.5)
    assert seen == {(threading.get_ident(), 0.5)}


def test_a_vectorized_function_takes_all_points_at_once():
    shapes = []
    at_once = ks.Gp(KERNEL, lambda x: shapes.append(x.shape) or 3 * x[:, 0], vectorized=True)
    in_turn = ks.Gp(KERNEL, lambda point: 3 * point[0])
    drawn = [gp.condition([0.0, 1.0], [1.0, 2.0], 0.1).sample_paths(2, rng=0) for gp in [at_once, in_turn]]
    np.testing.assert_array_equal(drawn[0](MANY), drawn[1](MANY))
    assert shapes == [(2, 1), (len(MANY), 1)]
    np.testing.assert_equal(drawn[0].value_and_gradient(0, 0.3), drawn[1].value_and_gradient(0, 0.3))

    np.testing.assert_equal(
        EVEN.thinned(lambda x: x[:, 0], vectorized=True).sample_many(0, range(70)),
        EVEN.thinned(lambda point: point[0]).sample_many(0, range(70)),
    )
    with pytest.raises(ks.Error, match="number of values"):
        ks.Gp(KERNEL, lambda x: [1.0], vectorized=True).mean(MANY)


def test_a_function_may_draw_and_may_use_another_function():
    inner = ks.Gp(KERNEL, lambda _: 0.25)
    pair = ks.Dpp.from_likelihood(np.eye(9)).with_size(2)
    thinned = EVEN.thinned(lambda point: len(pair.sample_many(0, range(2))) * inner.mean([point])[0])
    np.testing.assert_equal(
        thinned.sample_many(0, range(8)), EVEN.thinned(lambda _: 0.5).sample_many(0, range(8))
    )


def test_a_mean_may_read_its_own_posterior_even_when_that_is_factored_afresh():
    """Exact values at close points soon need jitter."""
    x = np.linspace(0, 1, 30)
    sizes = []
    posterior = None

    def mean(point):
        sizes.append(0 if posterior is None else len(posterior.points))
        return 5 * point[0]

    prior = ks.Gp(ks.kernels.SquaredExponential(1.0), mean)
    posterior = prior.condition(x[:1], [0.0], 0.0)
    for place in x[1:]:
        posterior.observe(place, np.sin(place), 0.0)
    assert posterior.jitter > 0 and set(sizes) == set(range(len(x)))
    np.testing.assert_allclose(
        posterior.mean([3.0]), prior.condition(x, np.sin(x), 0.0).mean([3.0]), rtol=1e-3
    )


MODELS = {
    "prior": (lambda function: ks.Gp(KERNEL, function), lambda gp: gp.mean([50.0])[0]),
    "posterior": (
        lambda function: ks.Gp(KERNEL, function).condition([0.0], [0.0], 0.1),
        lambda posterior: posterior.mean([50.0])[0],
    ),
    "fit": (
        lambda function: ks.Gp(KERNEL, function).fit([0.0, 0.1, 0.2], [0.0, 1.0, 0.0], rng=0),
        lambda fit: fit.posterior.mean([1e6])[0],
    ),
    "paths": (
        lambda function: ks.Gp(ks.kernels.Constant(1e-30), function).sample_paths([0.0], 1),
        lambda paths: paths([50.0])[0, 0],
    ),
    "thinned": (EVEN.thinned, lambda thinned: thinned.intensity([0.5, 0.5]) / EVEN.intensity),
}


class Owner:
    def __init__(self, build):
        self.level = 0.25
        self.model = build(self.function)

    def function(self, _):
        return self.level


@pytest.mark.parametrize(("build", "level_of"), MODELS.values(), ids=MODELS)
def test_an_object_that_holds_a_model_of_its_own_method_is_copied_and_collected(build, level_of):
    owner = Owner(build)
    twin = copy.deepcopy(owner)
    twin.level = 0.75
    assert (level_of(owner.model), level_of(twin.model)) == pytest.approx((0.25, 0.75))

    references = [weakref.ref(owner), weakref.ref(twin)]
    del owner, twin
    gc.collect()
    assert [reference() for reference in references] == [None, None]


def test_a_deep_copy_of_a_posterior_goes_its_own_way():
    posterior = ks.Gp(KERNEL).condition([0.0], [0.0], 0.1)
    twin = copy.deepcopy(posterior)
    twin.observe(1.0, 1.0, 0.1)
    assert (len(posterior.points), len(twin.points)) == (1, 2)
