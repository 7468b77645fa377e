"""Pickles and files."""

import copy
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import kernel_sampling as ks
from models import CALLS, MODELS, SAMPLERS, X, Y, dpp, every_kernel, gp, kernel, name_of

HERE = Path(__file__).parent
# A copy of these tests is told where the checkout is.
RUST_FILES = Path(os.environ.get("CHECKOUT", HERE / "../../..")) / "xtask/tests/saving"


def test_every_class_is_among_the_models():
    native = {type(model) for model in MODELS}
    for name in ks.__all__:
        value = getattr(ks, name)
        if isinstance(value, type) and value.__module__ == "kernel_sampling" and value is not ks.Error:
            assert any(issubclass(kind, value) for kind in native), name


@pytest.mark.parametrize("model", MODELS, ids=name_of)
def test_a_model_comes_back_from_a_pickle(model):
    for loaded in [pickle.loads(pickle.dumps(model)), copy.deepcopy(model)]:
        assert type(loaded) is type(model)
        assert repr(loaded) == repr(model)
        assert pickle.dumps(loaded) == pickle.dumps(model)


@pytest.mark.parametrize("sampler", SAMPLERS, ids=name_of)
def test_a_loaded_sampler_makes_the_same_draws(sampler):
    loaded = pickle.loads(pickle.dumps(sampler))
    np.testing.assert_equal(loaded.sample_many(3, range(20)), sampler.sample_many(3, range(20)))


@pytest.mark.parametrize("call", CALLS, ids=name_of)
def test_every_result_pickles(call):
    function, arguments, options = call
    result = function(*arguments, **options)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_kernel_is_rebuilt_by_its_repr():
    simple = every_kernel.left.right + every_kernel.left.left.right * kernel
    assert pickle.dumps(eval(repr(simple), vars(ks.kernels))) == pickle.dumps(simple)


def test_a_fit_is_saved_with_what_its_posterior_has_observed():
    fit = gp.fit(X, Y, rng=0)
    fit.posterior.observe([0.5, 0.5], 1.0, 0.1)
    assert pickle.loads(pickle.dumps(fit)).posterior.mean(X).tolist() == fit.posterior.mean(X).tolist()


def test_a_function_cannot_be_saved_and_leaves_the_file_alone(tmp_path):
    ks.save(dpp, tmp_path / "model")
    with pytest.raises(ks.Error, match="a closure as its mean"):
        ks.save(ks.Gp(kernel, lambda point: point[0]), tmp_path / "model")
    with pytest.raises(ks.Error, match="no file format"):
        ks.save([dpp], tmp_path / "model")
    assert ks.load(tmp_path / "model").marginals().tolist() == dpp.marginals().tolist()


def test_a_damaged_file_is_refused(tmp_path):
    ks.save(dpp, tmp_path / "model")
    data = (tmp_path / "model").read_bytes()
    for damaged in [
        b"",
        data[:-9],
        data[:200] + bytes([data[200] ^ 1]) + data[201:],
        data.replace(b"Dpp", b"Ppd"),
    ]:
        (tmp_path / "model").write_bytes(damaged)
        with pytest.raises(ks.Error, match="cannot load the model"):
            ks.load(tmp_path / "model")


@pytest.mark.parametrize("version", ["version-1", "version-2"])
def test_the_files_that_rust_wrote_open(version):
    values = json.loads((RUST_FILES / version / "values.json").read_text())
    models = {name: ks.load(RUST_FILES / version / f"{name}.model") for name in values}
    places = [[0.1, 0.0], [0.45, 1.0], [0.8, 1.0]]

    for name, found in [
        ("k-dpp", models["k-dpp"].marginals()),
        ("posterior", models["posterior"].mean(places)),
    ]:
        np.testing.assert_allclose(found, np.array(values[name][: len(found)], dtype=float), atol=1e-9)


def test_a_dpp_of_version_1_still_knows_its_rounding_error():
    """It is the DPP of 24 even points on [0, 1] under `SquaredExponential(0.5)`."""
    smooth = ks.load(HERE / "smooth-version-1.model")
    assert smooth.with_qualities([1e4] * 24).expected_size == pytest.approx(8.542979, abs=1e-4)
    with pytest.raises(ks.Error, match="rounding error"):
        smooth.with_qualities([1e7] * 24).sample()


def test_the_pickle_of_version_1_opens():
    """The file is never changed. It holds every class of model and of result, each with its name."""
    stored = pickle.loads((HERE / "version-1.pickle").read_bytes())

    assert len(stored) > 50
    for value, class_name in stored:
        assert type(value).__qualname__ == class_name
        repr(value)
