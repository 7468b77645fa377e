"""Every example runs, and everything public has a docstring."""

import doctest
import inspect
import os
import re
from pathlib import Path

import numpy as np
import pytest

import kernel_sampling as ks
from kernel_sampling import dask as ksd
from kernel_sampling import optuna, sklearn
from models import MODELS, name_of

# A copy of these tests is told where the checkout is.
ROOT = Path(os.environ.get("CHECKOUT", Path(__file__).parent / "../../.."))
PUBLIC = [ks] + [
    getattr(m, name)
    for m in [ks, ks.kernels, ksd, optuna, sklearn]
    for name in m.__all__
    if name != "__version__"
]


@pytest.mark.parametrize("thing", PUBLIC, ids=name_of)
def test_a_docstring_is_there_and_its_examples_run(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(
        thing.__doc__, {"ks": ks, "np": np}, name_of(thing), None, None
    )
    assert doctest.DocTestRunner().run(test).failed == 0

    if inspect.isclass(thing) and thing.__module__ != "kernel_sampling._values" and thing is not ks.Error:
        assert test.examples
        assert all(getattr(thing, name).__doc__ for name in vars(thing) if not name.startswith("_"))


@pytest.mark.parametrize("model", MODELS, ids=name_of)
def test_a_repr_is_short_and_names_the_class(model):
    assert len(repr(model)) < 300
    assert type(model).__name__ in repr(model) or isinstance(model, ks.kernels.Sum)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "crates/python/README.md"])
def test_the_blocks_of_a_page_run(page, tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)

    assert blocks
    exec("\n".join(blocks), {})
