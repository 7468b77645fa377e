"""Many repulsive points, and fits with trends and intervals."""

import pickle

import numpy as np
import pytest

import kernel_sampling as ks

SQUARE = ks.Window.boxed([(0, 1), (0, 1)])


def east(x):
    return x[:, 0]


@pytest.fixture(scope="module")
def rising():
    even = ks.StationaryDpp.on(ks.Gauss(3000, 0.009), SQUARE)
    return even.thinned(lambda x: np.exp(2 * (x[:, 0] - 1)), vectorized=True).sample(rng=0)


def test_strips_are_the_draw():
    dpp = ks.StationaryDpp.on(ks.Gauss(2e5, 1e-3), SQUARE)
    assert dpp.divergence < 1e-6
    for model in [dpp, dpp.thinned(east, vectorized=True), pickle.loads(pickle.dumps(dpp))]:
        strips = list(model.strips(rng=3))
        assert len(strips) > 1
        assert np.array_equal(np.concatenate(strips), model.sample(rng=3))


def test_strips_do_not_go_on_past_one_that_failed():
    strips = ks.StationaryDpp.on(ks.Gauss(2e5, 1e-3), SQUARE).thinned(lambda x: 1 / 0).strips()
    with pytest.raises(ZeroDivisionError):
        next(strips)
    with pytest.raises(ValueError, match="interrupted"):
        next(strips)


def test_a_trend_is_reported_fitted_and_drawn(rising):
    assert ks.Gauss.fit(rising, SQUARE).has_trend

    fit = pickle.loads(pickle.dumps(ks.Gauss.fit(rising, SQUARE, covariates=east)))
    assert not fit.has_trend
    assert fit.coefficients == pytest.approx([np.log(3000) - 2, 2], abs=0.3)
    low, high = fit.interval("alpha")
    assert 0.006 < low < fit.model.alpha < high < 0.012
    with pytest.raises(ks.Error, match="alpha"):
        fit.interval("range")

    process = pickle.loads(pickle.dumps(fit.process()))
    assert process.sample(rng=0)[:, 0].mean() == pytest.approx(rising[:, 0].mean(), abs=0.03)
    intensities = np.exp(fit.coefficients[1] * rising[:, 0])
    envelope = process.k_envelope(rising, [0.01, 0.05], 19, rng=0)
    assert envelope.observed == pytest.approx(
        SQUARE.k_function(rising, [0.01, 0.05], intensities=intensities), rel=1e-3
    )


def test_a_fault_in_the_covariates_is_its_own(rising):
    with pytest.raises(KeyError):
        ks.Gauss.fit(rising, SQUARE, covariates=lambda x: {}["height"])
    with pytest.raises(ks.Error, match="covariate 0 is constant"):
        ks.Gauss.fit(rising, SQUARE, covariates=lambda x: np.c_[np.ones(len(x)), x])


def test_a_fit_pickled_with_four_fields_opens():
    fit = ks.PatternFit.__new__(ks.PatternFit)
    vars(fit).update(
        model=ks.Gauss(np.e, 0.1), optimum=ks.Optimum.INTERIOR, shape_at_limit=False, log_likelihood_ratio=3.0
    )
    fit = pickle.loads(pickle.dumps(fit))
    assert fit.has_trend is None
    assert fit.coefficients == pytest.approx([1])
    with pytest.raises(ks.Error, match="no window"):
        fit.process()


def test_summaries_and_the_likelihood_follow_the_model():
    model = ks.Gauss(20_000, 0.0035)
    x = ks.StationaryDpp.on(model, SQUARE).sample(rng=0)
    distances = [0.003, 0.005, 0.01]
    assert SQUARE.pair_correlation(x, distances) == pytest.approx(
        model.pair_correlation(distances, 2), abs=0.06
    )
    assert SQUARE.nearest_neighbour_distribution(x, [0.002])[0] == pytest.approx(
        20_000 * model.k_function([0.002], 2)[0], abs=0.01
    )
    assert model.log_likelihood_ratio(x, SQUARE) > ks.Gauss(20_000, 0.003).log_likelihood_ratio(x, SQUARE) > 0
    assert SQUARE.contains([[0.5, 0.5], [2, 0]]).tolist() == [True, False]
    assert SQUARE.contains([0.5, 0.5]) is True


def test_the_largest_points_descend():
    ensemble = ks.BetaEnsemble.hermite(500, 2)
    assert ensemble.sample_largest(4, rng=0) == pytest.approx(ensemble.sample(rng=0)[:-5:-1])
