"""Arguments as people hold them: tables with names, masks, columns of vectors, and any seed."""

import pickle

import dask.array as da
import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse

import kernel_sampling as ks
from kernel_sampling import dask as ksd

rng = np.random.default_rng(0)
table = pd.DataFrame(rng.random((30, 2)), columns=["a", "b"])
values = np.sin(4 * table["a"]) + 0.1 * table["b"]
swapped = table[["b", "a"]]
kernel = ks.kernels.Matern(2.5, [0.5, 2.0])
gp = ks.Gp(kernel)
space = ks.Subspace.from_translates(kernel, table[:8], ks.UniformMeasure([(0, 1), (0, 1)]))
embeddings = rng.integers(-8, 8, size=(20, 4)).astype(float)

PREDICTORS = [
    (gp.fit(table, values, rng=0).posterior, "mean"),
    (gp.condition(table, values, 0.01), "variance"),
    (gp.condition_iteratively(table, values, 0.01), "covariance"),
    (gp.condition_sparse(table, values, 0.01, 10), "mean"),
    (gp.condition_sparse_at(table, values, 0.01, swapped[:10]), "mean"),
    (gp.condition(table, values, 0.01).sample_paths(2, rng=0), "eval"),
    (gp.condition(table, values, 0.01).sample_paths(2, rng=0).basis(0), "matrix"),
    (space, "mu"),
    (space.fit(swapped, values), "eval"),
    (ks.Subspace.h1_polynomials(3).tensor(ks.Subspace.h1_polynomials(2)).fit(table, values), "eval"),
]


@pytest.mark.parametrize(("model", "method"), PREDICTORS)
def test_columns_are_matched_by_name_also_after_loading(model, method, tmp_path):
    expected = getattr(model, method)(table.to_numpy())
    ks.save(model, tmp_path / "model")

    for each in [model, ks.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))]:
        predict = getattr(each, method)
        for x in [swapped, pl.DataFrame(swapped.to_dict("list")), swapped.to_dict("list")]:
            np.testing.assert_allclose(predict(x), expected, atol=1e-12)
        for other in [table.rename(columns={"b": "c"}), table.assign(c=0), table[["a", "a"]]]:
            with pytest.raises(ks.Error, match=r"has the inputs \['a', 'b'\]"):
                predict(other)


def test_a_row_and_bounds_are_matched_by_name():
    posterior = gp.condition(table, values, 0.01)
    assert posterior.prior.input_names == ["a", "b"]
    for point in [{"b": 2.0, "a": 1.0}, pd.Series({"b": 2.0, "a": 1.0}), pd.DataFrame({"b": [2], "a": [1]})]:
        posterior.observe(point, 0.0, 1.0)
        assert posterior.points[-1].tolist() == [1, 2]
    assert posterior.mean(swapped.iloc[0]) == posterior.mean(table[:1])

    paths = posterior.sample_paths(1, rng=0)
    ranges = pd.DataFrame({"b": [5.0, 6.0], "a": [0.0, 1.0]})
    for bounds in [ranges, ranges.T, ranges.to_dict("list")]:
        assert paths.minimize(0, bounds, rng=0).value == paths.minimize(0, [(0, 1), (5, 6)], rng=0).value


def test_numbered_columns_and_a_second_table_keep_their_order():
    numbered = pd.DataFrame(table.to_numpy())
    posterior = gp.condition(numbered, values, 0.01)
    assert posterior.mean(numbered[[1, 0]]).tolist() == posterior.mean(table).tolist()
    assert kernel.matrix(table, swapped).tolist() == kernel.matrix(table, table).tolist()


def test_limits_are_one_for_all_or_by_label():
    def picks(groups, limits):
        return ks.greedy_map(ks.DenseLikelihood(np.eye(6)), 6, groups=groups, limits=limits).items.tolist()

    assert picks([0, 1] * 3, 2) == picks(["x", "y"] * 3, 2) == [0, 1, 2, 3]
    assert picks([0, 1] * 3, pd.Series({1: 3, 0: 1})) == picks([0, 1] * 3, [1, 3]) == [0, 1, 3, 5]
    assert picks(pd.Series(["x", "y"] * 3), {"y": 3, "x": 1, "z": 0}) == [0, 1, 3, 5]
    with pytest.raises(ks.Error, match="the group 1 has no limit"):
        picks([0, 1] * 3, pd.Series({0: 1, 2: 1}))


def test_a_mask_is_never_dropped():
    masked = np.ma.masked_equal(embeddings, embeddings[3, 1])
    baskets = np.ma.masked_equal([[0, 1], [2, 3]] * 10, 3)
    hole = np.ma.masked_equal([[(1.0, 1.0), (2.0, 1.0), (1.0, 2.0)]], 2.0)
    for call in [
        lambda: ks.select(list(masked), 2),
        lambda: ks.select([list(row) for row in masked], 2),
        lambda: ks.select(da.from_array(masked, chunks=7), 2),
        lambda: ksd.select(da.from_array(masked, chunks=7), 2),
        lambda: ks.LowRankDpp.fit(baskets, 4, 1),
        lambda: ks.LowRankDpp.fit(list(baskets), 4, 1),
        lambda: ks.Window.polygon([(0, 0), (4, 0), (0, 4)], hole),
    ]:
        with pytest.raises(ks.Error, match=r"(?i)nan|finite"):
            call()


@pytest.mark.parametrize(
    "held",
    [
        pd.Series(list(embeddings)),
        pd.Series(embeddings.tolist()),
        pd.DataFrame({"vector": list(embeddings)}),
        pl.Series(embeddings.tolist()),
        pl.Series(embeddings),
        embeddings.astype(ml_dtypes.bfloat16),
        scipy.sparse.csr_matrix(embeddings),
        scipy.sparse.coo_array(embeddings),
    ],
    ids=lambda held: type(held).__name__,
)
def test_vectors_in_any_container_are_rows(held):
    assert ks.select(held, 8).tolist() == ks.select(embeddings, 8).tolist()


def test_vectors_that_are_no_rows_say_why():
    with pytest.raises(ks.Error, match="row 1 has 3"):
        ks.select(pd.Series([[1, 2], [1, 2, 3]]), 1)
    with pytest.raises(ks.Error, match="row 1 holds None"):
        ks.select(pd.Series([[1, 2], None]), 1)
    with pytest.raises(ks.Error, match="TruncatedSVD"):
        ks.select(scipy.sparse.eye(10**6), 1)


@pytest.mark.parametrize("make", [np.random.SeedSequence, np.random.PCG64, lambda seed: [seed, 1]])
def test_a_seed_is_whatever_numpy_takes(make):
    dpp = ks.Dpp.from_likelihood(np.eye(50)).with_size(9)
    draws = dpp.sample_many(make(1), range(4))
    assert dpp.sample(rng=make(1)).tolist() == draws[0].tolist() != dpp.sample(rng=make(2)).tolist()
    assert ksd.sample_many(dpp, make(1), range(4), shard_size=1).compute().tolist() == draws.tolist()


def test_a_point_that_is_no_number_is_in_no_window():
    with pytest.raises(ks.Error, match="finite"):
        ks.Window.boxed([(0, 1), (0, 1)]).contains([np.nan, 0.1])


def test_scores_count_alike_in_any_units_and_any_blocks():
    rows = rng.normal(size=(400, 16))
    scores = 1 / (60 + np.arange(400))
    expected = ks.select(rows, 10, scores=scores).tolist()
    for moved in [scores, 1e-200 * scores, 1e200 * (scores - 3)]:
        assert ks.select(rows, 10, scores=moved).tolist() == expected
        assert ksd.select(da.from_array(rows, chunks=(50, 16)), 10, scores=moved).tolist() == expected


def test_a_huge_kernel_serves_fixed_sizes_alone():
    plain = ks.Dpp.from_kernel(ks.kernels.SquaredExponential(0.5), np.linspace(0, 1, 24))
    huge = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(plain)).with_qualities([1e7] * 24)))
    np.testing.assert_allclose(huge.with_size(4).marginals(), plain.with_size(4).marginals(), atol=1e-9)
    for call in [
        huge.sample,
        huge.marginals,
        lambda: huge.expected_size,
        lambda: huge.sample_many(0, range(1)),
    ]:
        with pytest.raises(ks.Error, match="rounding error"):
            call()
