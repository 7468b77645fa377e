"""Results on realistic data against NumPy, so that no argument is dropped, turned or swapped on its way."""

import numpy as np
import pytest

import kernel_sampling as ks
from kernel_sampling import kernels
from models import SAMPLERS, dpp, name_of


def plain_greedy(likelihood, size, scores, relevance):
    picks = []
    likelihood = likelihood.copy()
    for _ in range(size):
        gains = np.maximum(likelihood.diagonal(), 1e-300)
        picks.append(int(np.argmax(relevance * scores + (1 - relevance) * np.log(gains))))
        likelihood -= np.outer(likelihood[picks[-1]], likelihood[picks[-1]]) / gains[picks[-1]]
    return picks


@pytest.mark.parametrize(("options", "relevance"), [({}, 0.5), ({"relevance": 0.2}, 0.2)])
def test_select_is_the_plain_greedy_algorithm(options, relevance):
    random = np.random.default_rng(0)
    embeddings = random.normal(size=(1500, 48)).astype(np.float32).round(2)
    scores = random.normal(size=1500)
    unit = embeddings / np.linalg.norm(embeddings.astype(float), axis=1, keepdims=True)
    similarity = np.exp(unit @ unit.T - 1) + 1e-8 * np.eye(1500)

    picks = ks.select(embeddings, 60, scores=scores, **options)
    assert picks.dtype == np.int64
    assert picks.tolist() == plain_greedy(similarity, 60, (scores - scores.mean()) / scores.std(), relevance)


def test_select_gives_all_rows_if_there_are_few():
    assert sorted(ks.select(np.ones((3, 2)), 10)) == [0, 1, 2]
    assert ks.select(np.ones((0, 2)), 10).shape == ks.select([], 10).shape == (0,)


def test_greedy_map_obeys_each_option():
    likelihood = ks.DenseLikelihood(np.diag([6.0, 5.0, 4.0, 3.0, 2.0]))

    def picks(**options):
        selection = ks.greedy_map(likelihood, 5, **options)
        return selection.items.tolist(), selection.stop.name

    assert picks(min_gain=3.5) == ([0, 1, 2], "GAIN_TOO_SMALL")
    assert picks(given=[1, 2]) == ([0, 3, 4], "RANK_EXHAUSTED")
    assert picks(groups=[0, 0, 0, 1, 1], limits=[1, 2]) == ([0, 3, 4], "GROUPS_FULL")
    assert picks(costs=[9, 1, 1, 1, 1], budget=2) == ([1, 2], "BUDGET_SPENT")
    assert picks(scores=[0, 1, 2, 3, 4], relevance=1) == ([4, 3, 2, 1, 0], "SIZE_REACHED")


def test_a_posterior_on_raw_data_matches_numpy():
    random = np.random.default_rng(1)
    x = (random.random((800, 2)) * [1000, 0.01] + [1e7, 0]).round(5)
    y = 5e4 + 30 * np.sin(x[:, 0] / 100) + 2000 * x[:, 1] + random.normal(size=800)
    at = x[:50] + np.array([3, 1e-4])

    fit = ks.Gp(kernels.Matern(2.5, [1.0, 1.0])).fit(x, y, rng=0)
    prior = fit.posterior.prior
    noise = fit.parameters["noise"].value

    def covariance(a, b):
        r = np.sqrt(5 * (((a[:, None] - b) / prior.kernel.lengthscales) ** 2).sum(axis=2))
        return prior.kernel.variance * (1 + r + r**2 / 3) * np.exp(-r)

    weights = np.linalg.solve(covariance(x, x) + noise * np.eye(800), covariance(x, at))
    mean = prior.constant_mean + weights.T @ (y - prior.constant_mean)
    variance = prior.kernel.variance - (weights * covariance(x, at)).sum(axis=0)
    assert noise == pytest.approx(1, rel=0.2)
    np.testing.assert_allclose(fit.posterior.mean(at), mean, atol=1e-5)
    np.testing.assert_allclose(fit.posterior.variance(at), variance, rtol=1e-4)

    values = fit.posterior.sample_paths(4000, rng=0)(at)
    assert values.shape == (50, 4000)
    assert np.abs((values.mean(axis=1) - mean) / np.sqrt(variance / 4000)).max() < 5
    assert np.median(values.var(axis=1) / variance) == pytest.approx(1, abs=0.2)


def test_a_gp_fit_obeys_each_option():
    x = np.linspace(0, 10, 60)
    y = np.sin(x) + np.random.default_rng(0).normal(size=60) / 10
    gp = ks.Gp(kernels.Matern(2.5, 7.0))

    def lengthscale(**options):
        return gp.fit(x, y, rng=0, **options).parameters["lengthscale"]

    assert lengthscale(frozen="lengthscale").value == pytest.approx(7, rel=1e-15)
    assert lengthscale(frozen=["lengthscale"], start={"lengthscale": 3}).value == pytest.approx(3)
    assert lengthscale(bounds={"lengthscale": (0.1, 0.5)}) == ks.Estimate(pytest.approx(0.5), ks.Bound.UPPER)
    assert lengthscale(priors={"lengthscale": ks.Prior.LogNormal(5, 1e-3)}).value == pytest.approx(
        5, rel=1e-3
    )
    assert lengthscale(priors={"lengthscale": ks.Prior.Gamma(4e6, 1e6)}).value == pytest.approx(4, rel=1e-3)
    assert lengthscale(default_priors=False) != lengthscale()
    assert gp.fit(x, y, known_noise=0.04).posterior.noise.tolist() == [0.04] * 60
    assert gp.fit(x, y, max_iterations=1, rng=0).stop is ks.Stop.BUDGET
    assert len(gp.fit(x, y, subset_size=20).subset.fitted) == 20

    cold = gp.fit(x, y, restarts=0, rng=0)
    assert gp.fit(x, y, restarts=0, warm_start=cold, rng=0).iterations < cold.iterations


def test_gradients_and_minima_belong_to_the_path():
    paths = ks.Gp(kernels.SquaredExponential(0.3)).sample_paths([0.0, 0.0], 3, rng=0)
    point = np.array([0.3, 0.6])
    value, gradient = paths.value_and_gradient(2, point)
    steps = paths(point + 1e-6 * np.eye(2))[:, 2] - paths(point - 1e-6 * np.eye(2))[:, 2]
    grid = np.stack(np.meshgrid(np.linspace(0, 1, 60), np.linspace(2, 3, 60)), axis=2).reshape(-1, 2)

    assert value == pytest.approx(paths([point])[0, 2])
    np.testing.assert_allclose(gradient, steps / 2e-6, atol=1e-6)
    assert paths.minimize(1, [(0, 1), (2, 3)], rng=0).value == pytest.approx(
        paths(grid)[:, 1].min(), abs=5e-3
    )


def test_a_pattern_on_a_map_is_drawn_and_fitted():
    corner = np.array([512_000.0, 6_710_000.0])
    window = ks.Window.polygon(
        corner + [(0, 0), (900, 0), (0, 700)], [corner + [(99, 99), (200, 99), (99, 200)]]
    )
    x = ks.StationaryDpp.on(ks.Gauss(2e-3, 11.0), window).sample(rng=0).round(1)
    fit = ks.Gauss.fit(x[[window.contains(point) for point in x]], window)

    assert len(x) == pytest.approx(2e-3 * (900 * 700 - 101 * 101) / 2, rel=0.15)
    assert fit.model.alpha == pytest.approx(11, rel=0.2)
    assert fit.log_likelihood_ratio > 2


def test_under_much_noise_a_subspace_fit_is_least_squares():
    x = np.random.default_rng(0).uniform(-1, 1, 300).round(2)
    y = np.exp(x) + np.random.default_rng(1).normal(size=300) / 20
    fit = ks.Subspace.h1_polynomials(6).with_noise(1e9).fit(x, y)

    np.testing.assert_allclose(fit(x), np.polynomial.Legendre.fit(x, y, 5)(x), atol=1e-6)


def test_a_fit_learns_the_marginals_of_sets_in_any_container():
    truth = ks.LowRankDpp.from_features(np.random.default_rng(0).normal(size=(20, 3)) / 3, 0.05)
    sets = truth.sample_many(0, range(20_000))
    model = ks.LowRankDpp.fit(sets, 20, rank=3, rng=0).model
    again = ks.LowRankDpp.fit((set(items.tolist()) for items in sets), 20, rank=3, rng=0).model

    np.testing.assert_allclose(model.marginals(), truth.marginals(), atol=0.015)
    np.testing.assert_array_equal(again.features, model.features)


@pytest.mark.parametrize("sampler", SAMPLERS, ids=name_of)
def test_a_draw_has_its_number_however_the_range_is_cut(sampler):
    draws = sampler.sample_many(7, range(5))

    np.testing.assert_equal(sampler.sample(rng=7), draws[0])
    np.testing.assert_equal(sampler.sample_many(7, range(3, 5)), draws[3:])
    assert len(sampler.sample_many(7, range(5, 2))) == 0


def test_long_batches_are_cut_alike():
    np.testing.assert_equal(
        dpp.sample_many(7, range(40_000))[16_000:], dpp.sample_many(7, range(16_000, 40_000))
    )


def test_every_kind_of_rng_repeats_or_moves_on():
    large = ks.Dpp.from_likelihood(np.eye(200))

    def differ(first, second):
        return large.sample(rng=first).tolist() != large.sample(rng=second).tolist()

    generator = np.random.default_rng(5)
    assert differ(None, None) and differ(generator, generator) and differ(1, 2) and differ(2**100, 2**100 + 1)
    assert not differ(np.random.default_rng(5), np.random.default_rng(5))
    assert not differ(np.uint8(3), 3) and not differ(2**100, 2**100)
