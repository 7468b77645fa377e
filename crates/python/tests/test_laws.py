"""Draws and probabilities against every subset's determinant, from NumPy."""

from itertools import combinations

import numpy as np
import pytest

import kernel_sampling as ks
from models import COMPLEX_PHI, PHI, K, L, X, kernel

DRAWS = 400_000
# A right law fails one of these tests on about one seed in a million.
DEVIATIONS = 5.3


def subsets(count, size):
    sizes = range(count + 1) if size is None else [size]
    return [list(subset) for size in sizes for subset in combinations(range(count), size)]


def law(likelihood, size):
    weights = np.array([np.linalg.det(likelihood[np.ix_(s, s)]).real for s in subsets(len(likelihood), size)])
    return np.maximum(weights, 0) / weights.sum()


def counts(draws, outcomes):
    seen = np.bincount([sum(1 << item for item in draw.tolist()) for draw in draws], minlength=64)
    found = seen[[sum(1 << item for item in outcome) for outcome in outcomes]]
    assert found.sum() == len(draws)
    return found


def misfit(found, chances):
    """Pearson's statistic, with rare outcomes pooled, in standard deviations by Wilson and Hilferty."""
    expected = chances * found.sum()
    rare = expected < 10
    statistic = ((found - expected)[~rare] ** 2 / expected[~rare]).sum()
    statistic += (found[rare].sum() - expected[rare].sum()) ** 2 / max(expected[rare].sum(), 1)
    spread = 2 / (9 * (~rare).sum())
    return ((statistic / (~rare).sum()) ** (1 / 3) - 1 + spread) / np.sqrt(spread)


def near_miss(likelihood):
    """The first item's quality is 5% higher."""
    qualities = np.ones(len(likelihood))
    qualities[0] = 1.05
    return qualities[:, None] * likelihood * qualities


HERMITIAN = COMPLEX_PHI @ COMPLEX_PHI.conj().T
CORE = np.eye(3) + np.triu(np.ones((3, 3)), 1) - np.tril(np.ones((3, 3)), -1)
SKEWED = PHI @ CORE @ PHI.T + 0.1 * np.eye(6)
_distances = np.sqrt(3 * (((X[:, None] - X) / [0.5, 0.7]) ** 2).sum(axis=2))
MATERN = 2 * (1 + _distances) * np.exp(-_distances)

CASES = {
    "likelihood": (ks.Dpp.from_likelihood(L), L, None),
    "correlation": (ks.Dpp.from_correlation(K), L, None),
    "at a size": (ks.Dpp.from_likelihood(L).with_size(3), L, 3),
    "complex": (ks.Dpp.from_likelihood(HERMITIAN), HERMITIAN, None),
    "complex features": (ks.Dpp.from_features(COMPLEX_PHI).with_size(2), HERMITIAN, 2),
    "kernel": (ks.Dpp.from_kernel(kernel, X), MATERN, None),
    "sequential": (ks.SequentialDpp.from_likelihood(SKEWED), SKEWED, None),
    "low rank": (ks.LowRankDpp.from_features(PHI, 0.1).with_size(4), L, 4),
    "skewed": (ks.LowRankDpp.from_factors(PHI, CORE, [0.1] * 6), SKEWED, None),
    "intermediate": (ks.IntermediateDpp(kernel, X, size=2), MATERN, 2),
}


@pytest.mark.parametrize(("model", "likelihood", "size"), CASES.values(), ids=CASES)
def test_draws_and_probabilities_follow_the_law(model, likelihood, size):
    outcomes = subsets(6, size)
    chances = law(likelihood, size)
    found = counts(model.sample_many(1, range(DRAWS)), outcomes)

    assert misfit(found, chances) < DEVIATIONS < misfit(found, law(near_miss(likelihood), size))
    if hasattr(model, "log_prob"):
        marginals = [sum(p for p, s in zip(chances, outcomes, strict=True) if item in s) for item in range(6)]
        np.testing.assert_allclose(np.exp([model.log_prob(s) for s in outcomes]), chances, atol=1e-12)
        np.testing.assert_allclose(model.marginals(), marginals, atol=1e-12)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_single_draws_from_a_generator_follow_the_law(bits):
    rng = np.random.Generator(bits(1))
    dpp = ks.Dpp.from_likelihood(L).with_size(3)
    found = counts([dpp.sample(rng=rng) for _ in range(DRAWS)], subsets(6, 3))

    assert misfit(found, law(L, 3)) < DEVIATIONS < misfit(found, law(near_miss(L), 3))


def test_a_thinned_chain_follows_the_law():
    states = ks.Mcmc.exchange(ks.DenseLikelihood(MATERN), 2).states(DRAWS, 60, rng=1)
    found = counts(states, subsets(6, 2))

    assert misfit(found, law(MATERN, 2)) < DEVIATIONS < misfit(found, law(near_miss(MATERN), 2))


def test_trees_follow_the_law():
    edges = np.array(list(combinations(range(4), 2)))
    weights = np.arange(1.0, 7.0)
    incidence = (np.eye(4)[edges[:, 0]] - np.eye(4)[edges[:, 1]]) * np.sqrt(weights)[:, None]
    currents = incidence @ incidence.T
    found = counts(ks.SpanningTrees(4, edges, weights).sample_many(1, range(DRAWS)), subsets(6, 3))

    assert misfit(found, law(currents, 3)) < DEVIATIONS < misfit(found, law(near_miss(currents), 3))
