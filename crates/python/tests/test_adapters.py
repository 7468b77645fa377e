"""The adapters, with the real packages."""

import json
import pickle

import numpy as np
import optuna
import pytest
import shapely
from optuna.testing import pytest_samplers
from sklearn import kernel_approximation
from sklearn.datasets import load_diabetes, load_digits
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import kernel_sampling as ks
from kernel_sampling.optuna import PathwiseSampler
from kernel_sampling.sklearn import GpRegressor, Nystroem


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
class TestOptunasOwnCases(
    pytest_samplers.BasicSamplerTestCase, pytest_samplers.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return PathwiseSampler


def optimized(objective, count, n_jobs=1, **options):
    study = optuna.create_study(sampler=PathwiseSampler(seed=0), **options)
    study.optimize(objective, count, n_jobs=n_jobs, catch=[ZeroDivisionError])
    return study


def mixed(trial):
    rate = trial.suggest_float("rate", 1e-6, 1, log=True)
    steps = (
        trial.suggest_float("share", 0, 1, step=0.1) - 0.3,
        (trial.suggest_int("n", -9, 30, step=3) - 12) / 20,
    )
    return (
        (np.log10(rate) / 3 + 1) ** 2
        + np.dot(steps, steps)
        + (trial.suggest_categorical("c", ["a", None]) == "a")
    )


def test_both_directions_ask_the_same_trials_and_find_the_optimum():
    low = optimized(mixed, 40)
    high = optimized(lambda trial: -mixed(trial), 40, direction="maximize")
    assert [trial.params for trial in low.trials] == [trial.params for trial in high.trials]
    assert low.best_value < 1e-3

    resumed = pickle.loads(pickle.dumps(low))
    assert mixed(resumed.ask()) == mixed(low.ask())


def test_the_parameters_of_a_branch_are_optimised_too():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if trial.suggest_categorical("kind", ["plain", "deep"]) == "plain":
            return 1 + trial.suggest_float("a", 0, 1) + x
        return (
            (x - 0.6) ** 2
            + (trial.suggest_float("b", 0, 1) - x) ** 2
            + (trial.suggest_float("c", 0, 1) - 0.2) ** 2
        )

    assert optimized(objective, 60).best_value < 1e-4


@pytest.mark.parametrize("end", [optuna.TrialPruned, ZeroDivisionError])
def test_a_constraint_holds_and_trials_that_end_early_are_avoided(end):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        if x > 0.6:
            raise end
        trial.set_constraint("disc", (x - 0.3) ** 2 + (y - 0.5) ** 2 - 0.04)
        return y

    study = optimized(objective, 40)
    assert study.best_value == pytest.approx(0.3, abs=1e-3)
    assert sum(trial.params["x"] > 0.6 for trial in study.trials[10:]) < 6


def test_threads_are_given_distinct_trials():
    def objective(trial):
        return (trial.suggest_int("a", 0, 19) - 7) ** 2 + (trial.suggest_int("b", 0, 19) - 11) ** 2

    study = optimized(objective, 60, n_jobs=4)
    assert study.best_value == 0
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 60


def test_objectives_in_two_directions_give_a_front():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return x, x - (trial.suggest_float("y", 0, 1) - 0.3) ** 2

    front = optimized(objective, 30, directions=["minimize", "maximize"]).best_trials
    assert sum(abs(trial.params["y"] - 0.3) < 0.05 for trial in front) >= 12


@parametrize_with_checks([GpRegressor(), Nystroem(), Nystroem(ks.kernels.Matern(1.5, 2.0), n_components=5)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_the_regressor_matches_a_line_on_real_data_and_its_intervals_cover():
    x, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    model = GpRegressor(random_state=0)
    assert cross_val_score(model, x, y).mean() > cross_val_score(LinearRegression(), x, y).mean() - 0.01

    mean, deviation = model.fit(x[:300], y[:300]).predict(x[300:], return_std=True)
    assert 0.9 < np.mean(abs(y[300:] - mean) < 1.96 * deviation) < 0.99
    np.testing.assert_allclose(model.predict(x[300:], return_cov=True)[1].diagonal(), deviation**2)
    assert model.sample_y(x[:7], 3).shape == (7, 3)


def test_nystroem_is_nearer_than_uniform_rows_and_works_in_a_search():
    x = np.random.default_rng(0).normal(size=(1000, 2))
    exact = ks.kernels.SquaredExponential(1.0).gram(x)
    ours, uniform = (
        kind(gamma=0.5, n_components=60, random_state=0).fit_transform(x)
        for kind in [Nystroem, kernel_approximation.Nystroem]
    )
    assert np.trace(exact - ours @ ours.T) < 0.2 * np.trace(exact - uniform @ uniform.T)

    pipeline = make_pipeline(Nystroem(random_state=0), RidgeClassifier(1e-3))
    search = GridSearchCV(pipeline, {"nystroem__n_components": [10, 300]}, cv=3)
    assert search.fit(*load_digits(return_X_y=True)).best_score_ > 0.95


def test_a_window_has_the_area_and_the_points_of_its_geometry():
    ring = shapely.Point(0, 0).buffer(2) - shapely.box(0, 0, 1, 1)
    shape = ring | shapely.box(3, 0, 4, 1)
    feature = {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": None}
    collection = {"type": "FeatureCollection", "features": [feature, {"type": "Feature", "geometry": None}]}
    halves = shapely.GeometryCollection([ring, shapely.box(3, 0, 3.5, 1), shapely.box(3.5, 0, 4, 1)])
    points = np.random.default_rng(0).uniform(-2, 4, (1000, 2))

    for form in [shape, shapely.force_3d(shape, 7), feature, collection, json.dumps(collection), halves]:
        window = ks.Window.from_geometry(form)
        assert window.volume == pytest.approx(shape.area)
        assert window.contains(points).tolist() == shapely.contains_xy(shape, points).tolist()

    for bad, message in [(ring.exterior, "LinearRing"), ("{", "not valid"), ({}, "type"), ([ring], "list")]:
        with pytest.raises(ks.Error, match=message):
            ks.Window.from_geometry(bad)
