"""Each job's short call."""

import datetime

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import kernel_sampling as ks
from kernel_sampling import dask as ksd

RNG = np.random.default_rng(0)
CLUSTERS = np.repeat([0, 1, 2], [12_000, 6000, 2000])
X = (5 * np.eye(8)[CLUSTERS] + RNG.normal(size=(20_000, 8))).astype(np.float32)


@pytest.mark.parametrize(
    "pick",
    [ks.representatives, lambda x, *a, **k: ksd.representatives(da.from_array(x, chunks=(3000, 4)), *a, **k)],
)
def test_representatives_have_the_shares_of_the_clusters(pick):
    typical = pick(X, 3, rng=0)
    assert CLUSTERS[typical.items].tolist() == [0, 1, 2]
    assert typical.weights == pytest.approx([0.6, 0.3, 0.1], abs=0.005)
    assert np.bincount(ks.nearest_rows(X, X[typical.items])) / len(X) == pytest.approx(typical.weights)
    assert pick(X, 0).items.size == 0
    with pytest.raises(ks.Error, match="finite|NaN"):
        pick(np.r_[X, np.full((1, 8), np.nan)], 3)


@pytest.mark.parametrize(
    "labels",
    [
        ["a", "b"],
        [0.5, 1.5],
        [True, False],
        [("a", 1), ("a", 2)],
        [datetime.date(2020, 1, 1), "b"],
        pd.to_datetime(["2020", "2021"]).tolist(),
    ],
)
def test_groups_go_by_any_labels(labels):
    for groups in [labels * 10, pd.Series(labels * 10)]:
        picks = ks.select(X[:20], 20, groups=groups, limits={labels[0]: 1, labels[1]: 3})
        assert np.bincount(picks % 2).tolist() == [1, 3]


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, pd.NaT])
def test_a_missing_label_is_refused(missing):
    with pytest.raises(ks.Error, match="row 1"):
        ks.select(X[:2], 2, groups=pd.Series(["a", missing]), limits=1)


def test_select_continues_and_excludes():
    scores = RNG.normal(size=200)
    whole = ks.select(X[:200], 10, scores=scores)
    assert ks.select(X[:200], 6, scores=scores, given=whole[:4]).tolist() == whole[4:].tolist()
    excluded = ks.select(X[:200], 10, scores=scores, exclude=whole[:2], costs=np.ones(200), budget=7)
    scores[whole[:2]] = -np.inf
    assert ks.select(X[:200], 7, scores=scores).tolist() == excluded.tolist()
    assert ksd.select(X[:200], 7, scores=scores).tolist() == excluded.tolist()


def test_a_learnt_model_completes_a_basket():
    model = ks.LowRankDpp.fit([[], [0, 1], [2, 3], [0, 1, 2, 3]] * 100, 4, 4, nonsymmetric=True, rng=0).model
    assert ks.greedy_map(model, 1, given=[2]).items.tolist() == [3]
    assert 3 not in ks.greedy_map(model, 3, given=[2], exclude=[3]).items


def test_a_survey_is_a_dpp():
    design = ks.SurveyDesign(X[:40, :2], np.linspace(0, 1, 40))
    items = design.sample(rng=0)
    assert design.log_prob(items) == pytest.approx(
        ks.Dpp.from_correlation(design.correlation()).log_prob(items)
    )
    assert design.estimate_total(items, design.marginals()[items]) == ks.Total(20, 0)
