"""Each argument of each call in turn is replaced by bad ones. None may cause a panic, a warning or a NaN."""

import dataclasses
import inspect
import math
import pickle

import numpy as np
import pytest

import kernel_sampling as ks
from models import CALLS, MODELS, gp, kernel, name_of, stationary

ALWAYS = [
    *[
        None,
        "text",
        b"\x00",
        object(),
        {},
        {"variance": None},
        range(-1, 2),
        range(2**70),
        range(2**63),
        kernel,
    ],
    *[0, -1, 2**62, 2**64, 10**400, 0.5, 1e300, -1e300, 5e-324, np.nan, np.inf, 1j, np.complex128(1), True],
    *[[], [[]], [[[1.0]]], [None], [2**62], np.empty((0, 2)), np.empty((2, 0)), np.empty((0, 2**58))],
    np.empty((2**58, 0)),
    np.broadcast_to(0.5, (2**20, 2**20)),
]


def spoilt(value):
    """Bad values that are like this one."""
    if not isinstance(value, np.ndarray | list):
        return []
    try:
        array = np.array(value, dtype=float)
    except ValueError:
        return []
    with_entry = [
        np.where(np.arange(array.size).reshape(array.shape) == 0, e, array) for e in [np.nan, -np.inf]
    ]
    return [*with_entry, array[1:], array.T, array * 0, -array, array * 1e300, array * 1e-300, array + 1j]


def has_nan(result):
    if dataclasses.is_dataclass(result):
        return has_nan(list(vars(result).values()))
    if isinstance(result, list | tuple):
        return any(map(has_nan, result))
    return isinstance(result, float | np.ndarray) and bool(np.isnan(result).any())


@pytest.mark.parametrize("call", CALLS, ids=name_of)
def test_bad_arguments_are_refused_or_work(call):
    function, arguments, options = call
    assert not has_nan(function(*arguments, **options))

    for place, valid in [*enumerate(arguments), *options.items()]:
        for bad in ALWAYS + spoilt(valid):
            changed = [bad if i == place else argument for i, argument in enumerate(arguments)]
            named = {name: bad if name == place else option for name, option in options.items()}
            try:
                result = function(*changed, **named)
            except ks.Error:
                continue
            except TypeError:
                # As anywhere in Python, that is the error of a model of the wrong class.
                assert type(valid).__module__.startswith("kernel_sampling"), (place, bad)
                continue
            assert not has_nan(result), (place, bad)
            repr(result)


def test_every_method_with_an_argument_is_among_the_calls():
    called = {name_of(call).split(".")[-1] for call in CALLS}
    through_a_lambda = "states strips thinned observe stratified random orthogonal quadrature".split()
    for model in MODELS:
        for name, method in inspect.getmembers(model, inspect.isbuiltin):
            if not name.startswith("_") and inspect.signature(method).parameters:
                assert name in called.union(through_a_lambda), (model, name)


def test_an_error_has_the_rust_message():
    with pytest.raises(ValueError, match="cannot draw 3 items from a kernel of rank 1; ask for at most 1"):
        ks.Dpp.from_features([[1], [2], [3]]).with_size(3)


def test_an_error_names_a_remedy_as_python_has_it():
    with pytest.raises(ks.Error, match=r"`Dpp\.nearest_to_likelihood`"):
        ks.Dpp.from_likelihood([[1, 2], [2, 1]])
    with pytest.raises(ks.Error, match="`by_contrast=True`"):
        ks.Gauss.fit([[0.5, 0.5], [0.5, 0.5], [0.1, 0.2]], ks.Window.boxed([(0, 1), (0, 1)]))
    with pytest.raises(ks.Error, match="`known_noise=`"):
        gp.fit([[0, 0], [1, 1]], [0, 1], frozen="noise")


def test_what_a_function_raises_reaches_its_caller():
    with pytest.raises(ZeroDivisionError):
        stationary.thinned(lambda _: 1 / 0).sample_many(0, range(100))
    with pytest.raises(KeyError, match="lost"):
        ks.Gp(kernel, lambda _: {}["lost"]).condition([[0, 0]], [1], 0.1)
    with pytest.raises(ks.Error, match="noise variance"):
        gp.condition([[0, 0]], [1], -1)


def test_a_refused_observation_changes_nothing():
    posterior = gp.condition([[0, 0]], [1], 0)
    with pytest.raises(ks.Error, match="same point"):
        posterior.observe([0, 0], 2, 0)
    assert posterior.values.tolist() == [1]


def test_a_kernel_cannot_grow_until_the_stack_overflows():
    for grow in [lambda k: k + kernel, lambda k: k * k, lambda k: ks.kernels.OnCoordinates(k, [0, 1])]:
        deep = ks.kernels.Matern(1.5, 1.0)
        with pytest.raises(ks.Error, match="parts"):
            for _ in range(10_000):
                deep = grow(deep)
        fit = ks.Gp(deep).fit([[0, 0]], [1], known_noise=1, max_iterations=1, restarts=0)
        assert repr(pickle.loads(pickle.dumps(fit)).posterior.prior.kernel) == repr(
            fit.posterior.prior.kernel
        )


def test_a_product_of_many_sums_has_too_many_terms_for_paths():
    factors = [
        ks.kernels.Constant(1) + ks.kernels.OnCoordinates(ks.kernels.Matern(1.5, 1), [j]) for j in range(40)
    ]
    with pytest.raises(ks.Error, match="terms"):
        ks.Gp(math.prod(factors[1:], start=factors[0])).sample_paths(np.zeros(40), 1)
