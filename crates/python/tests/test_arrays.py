"""Arrays in every form that people hold them."""

import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import kernel_sampling as ks
from models import dpp, gp, kernel, posterior

# Every dtype holds these exactly.
TABLE = np.array([[1, 0], [3, 2], [0, 5], [7, 1], [2, 2]], dtype=float)


def unaligned(array):
    room = np.zeros(array.nbytes + 1, dtype=np.uint8)[1:].view(array.dtype).reshape(array.shape)
    room[...] = array
    assert not room.flags.aligned
    return room


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def in_records(array):
    records = np.zeros(array.shape, dtype=[("flag", "u1"), ("value", array.dtype)])
    records["value"] = array
    return records["value"]


DTYPES = ["u1", "i1", "i4", "u8", "i8", "f2", "f4", np.longdouble, ">f4", ">f8", ">i8", object]
FORMS = {
    **{str(np.dtype(dtype)): lambda array, dtype=dtype: array.astype(dtype) for dtype in DTYPES},
    "Fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=0)[::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "unaligned": unaligned,
    "unaligned single": lambda array: unaligned(array.astype("f4")),
    "read-only": read_only,
    "records": in_records,
    "masked nowhere": lambda array: np.ma.array(array, mask=False),
    "list": np.ndarray.tolist,
    "tuple": lambda array: tuple(array),
    "decimals": np.vectorize(lambda entry: decimal.Decimal(float(entry))),
    "memoryview": memoryview,
    "DataFrame": pd.DataFrame,
    "nullable": lambda array: pd.DataFrame(array).astype("Int64"),
    "labelled": lambda array: pd.DataFrame(array, index=range(100, 100 - len(array), -1)),
}


def results(form):
    table = form(TABLE)
    column = form(TABLE[:, 0].copy())
    square = form(TABLE @ TABLE.T)
    return [
        ks.select(table, 4, scores=column),
        ks.greedy_map(ks.FeatureLikelihood(table, qualities=column), 2).items,
        ks.Dpp.from_likelihood(square).marginals(),
        ks.LowRankDpp.from_features(table, column).marginals(),
        kernel.gram(table),
        gp.condition(table, column, column).mean(table),
        dpp.log_prob(form(np.array([4, 1]))),
        ks.Window.boxed(form(np.array([[1, 3], [0, 5], [2, 4]]))).bounds,
        ks.SpanningTrees(3, form(np.array([[0, 1], [1, 2], [2, 0]]))).edges,
        ks.LowRankDpp.fit(form(np.array([[0, 1], [1, 2], [3, 0]])), 4, 1, rng=0).log_prob,
    ]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(form):
    for found, expected in zip(results(FORMS[form]), results(np.copy), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-13)


def test_mixed_columns_and_booleans_are_numbers():
    frame = pd.DataFrame({"flag": [True, False, True], "size": [0.5, 1.5, 2.5]})

    np.testing.assert_array_equal(kernel.gram(frame), kernel.gram([[1, 0.5], [0, 1.5], [1, 2.5]]))
    assert ks.select(np.array([[True, False], [True, False], [False, True]]), 2).tolist() == [0, 2]


def test_an_observation_may_come_as_a_batch_of_one():
    observed = gp.condition(TABLE, TABLE[:, 0], 0.1)
    observed.observe(np.array([[0.5, 1.5]]), np.array([[4.0]]), np.float32(0.25))

    assert (observed.points[-1].tolist(), observed.values[-1], observed.noise[-1]) == ([0.5, 1.5], 4, 0.25)


def test_a_nonsymmetric_matrix_is_not_turned():
    k = np.array([[0.5, 0.2j], [0.1j, 0.5]])
    for form in [
        np.ascontiguousarray,
        np.asfortranarray,
        unaligned,
        lambda a: a.astype(">c16"),
        np.ndarray.tolist,
    ]:
        np.testing.assert_array_equal(ks.SequentialDpp.from_correlation(form(k)).correlation(), k)


def test_a_real_and_a_complex_matrix_go_together():
    mixed = ks.Dpp.from_extended_likelihood(np.eye(2), [[1], [1j]])
    np.testing.assert_allclose(mixed.correlation(), [[0.75, -0.25j], [0.25j, 0.75]], atol=1e-15)


@pytest.mark.parametrize(
    "form",
    [
        lambda array: array + 0j,
        lambda array: (array + 1j).astype("c8"),
        lambda array: (array + 1j).tolist(),
        lambda array: np.array([np.complex128(entry) for entry in array.flat], dtype=object).reshape(
            array.shape
        ),
        lambda array: pd.DataFrame(array + 1j),
    ],
)
def test_complex_input_is_never_cut_to_its_real_part(form):
    for refused in [lambda x: ks.select(x, 2), kernel.gram, lambda x: ks.LowRankDpp.from_features(x, 1.0)]:
        with pytest.raises(ks.Error, match="complex"):
            refused(form(TABLE))


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (np.ma.masked_equal(TABLE, 7), "NaN or infinite entry at row 3, column 0"),
        (pd.DataFrame(TABLE).astype("Int64").mask(TABLE == 7), "NaN|NAType"),
        (pd.DataFrame({"name": ["1", "2"], "size": [1.0, 2.0]}), "holds a str"),
        ([[1.0, None]], "holds a NoneType"),
        ([[1.0, 2.0], [3.0]], "no array of numbers"),
        (TABLE.astype("i8").astype("datetime64[D]"), "dates"),
        (TABLE[:, :1], "dimension of the points must be 2, but is 1"),
        (TABLE[None], r"shape \(1, 5, 2\)"),
    ],
)
def test_what_is_no_matrix_of_points_is_named(value, words):
    with pytest.raises(ValueError, match=words):
        posterior.mean(value)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ([-1], "0 or more"),
        ([0.5], "0.5"),
        ([True, False], "flatnonzero"),
        ([6], "below 6"),
        ([1, 1], "twice"),
    ],
)
def test_what_is_no_list_of_items_is_named(items, words):
    with pytest.raises(ks.Error, match=words):
        dpp.log_prob(items)


MEMORY = """
import numpy as np, kernel_sampling as ks
# Unlike ru_maxrss, this does not start from the peak of the parent process.
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
x = np.empty((50_000, 512), dtype="{dtype}", order="{order}")
np.random.default_rng(0).random(dtype=x.dtype, out=x)
before = peak()
ks.select(x{view}, 3)
ks.greedy_map(ks.FeatureLikelihood(x{view}), 3)
print((peak() - before) * 1024 / x.nbytes)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read in Linux's units")
@pytest.mark.parametrize(
    ("dtype", "order", "view"), [("f4", "C", ""), ("f8", "C", ""), ("f4", "F", ""), ("f8", "C", "[::-1]")]
)
def test_only_embeddings_that_are_not_contiguous_are_copied(dtype, order, view):
    program = MEMORY.format(dtype=dtype, order=order, view=view)
    share = float(subprocess.check_output([sys.executable, "-c", program]))

    assert share > 0.9 if view else share < 0.3
