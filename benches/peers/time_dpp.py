"""Times DPPy or pyversity on the row named by the first argument."""

import sys

import numpy as np
from dppy.beta_ensembles import HermiteEnsemble
from dppy.exact_sampling import dpp_sampler_generic_kernel
from dppy.finite_dpps import FiniteDPP
from dppy.multivariate_jacobi_ope import MultivariateJacobiOPE
from harness import load, report
from pyversity import Strategy, diversify


def k_dpp(size: int, first: bool, **kernel):
    if first:
        return lambda: FiniteDPP("likelihood", **kernel).sample_exact_k_dpp(size)
    dpp = FiniteDPP("likelihood", **kernel)
    dpp.sample_exact_k_dpp(size)
    return lambda: dpp.sample_exact_k_dpp(size)


def fifty():
    likelihood = load("l")

    def run():
        dpp = FiniteDPP("likelihood", L=likelihood)
        return [dpp.sample_exact_k_dpp(50) for _ in range(50)]

    return run


def projection():
    vectors = np.linalg.qr(load("phi"))[0]
    return FiniteDPP("correlation", projection=True, K_eig_dec=(np.ones(vectors.shape[1]), vectors)).sample_exact


def sequential():
    k = load("k")
    return lambda: dpp_sampler_generic_kernel(k)


def squared_exponential(x, y=None):
    y = x if y is None else y
    x, y = np.atleast_2d(x), np.atleast_2d(y)
    return np.exp(x @ y.T - 0.5 * (x * x).sum(1)[:, None] - 0.5 * (y * y).sum(1))


# Without this DPPy evaluates the diagonal one point at a time.
squared_exponential.diag = lambda x: np.ones(len(x))


def intermediate():
    x = load("x")
    return lambda: FiniteDPP("likelihood", L_eval_X_data=(squared_exponential, x)).sample_exact_k_dpp(10, mode="alpha", verbose=False)


def intermediate_next():
    dpp = FiniteDPP("likelihood", L_eval_X_data=(squared_exponential, load("x")))
    dpp.sample_exact_k_dpp(30, mode="alpha", verbose=False)
    return lambda: dpp.sample_exact_k_dpp(30, mode="alpha", verbose=False)


def greedy():
    size = int(load("size")[0, 0])
    embeddings, scores = load("phi").astype(np.float32), load("scores")[:, 0].astype(np.float32)
    return lambda: diversify(embeddings, scores, k=size, strategy=Strategy.DPP)


ROWS = {
    "kdpp-first": lambda: k_dpp(50, True, L=load("l")),
    "kdpp-fifty": fifty,
    "kdpp-next": lambda: k_dpp(50, False, L=load("l")),
    "kdpp-small": lambda: k_dpp(5, False, L=load("l")),
    "projection-next": projection,
    "features-first": lambda: k_dpp(50, True, L_gram_factor=load("phi").T),
    "features-next": lambda: k_dpp(50, False, L_gram_factor=load("phi").T),
    "sequential": sequential,
    "intermediate-first": intermediate,
    "intermediate-next": intermediate_next,
    "greedy": greedy,
    "greedy-unscored": greedy,
    "greedy-small": greedy,
    "greedy-small-unscored": greedy,
    "greedy-tiny-unscored": greedy,
    "greedy-tiny-few": greedy,
    "greedy-tiny-half": greedy,
    "jacobi": lambda: MultivariateJacobiOPE(1000, load("exponents")).sample,
    "hermite": lambda: lambda: HermiteEnsemble(beta=2).sample_banded_model(size_N=5000),
}
report(ROWS[sys.argv[1]]())
