"""Times GPBoost or celerite2 on the row named by the first argument. Its error goes to the terminal."""

import os
import sys

import numpy as np
from harness import load, report
from numpy.typing import NDArray

Floats = NDArray[np.float64]

row = sys.argv[1]
x, y, queries = load("x"), load("y")[:, 0], load("queries")
found: list[Floats] = []


def root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def by_gpboost() -> None:
    import gpboost

    model = gpboost.GPModel(
        gp_coords=x,
        cov_function="matern",
        cov_fct_shape=1.5,
        gp_approx="vecchia",
        num_neighbors=20,
        num_parallel_threads=int(os.environ["OMP_NUM_THREADS"]),
    )
    if row == "gp-local":
        given = {"y": y, "cov_pars": np.array([0.09, 1.0, 0.03]), "predict_var": True}
    else:
        model.fit(y=y, X=np.ones((len(y), 1)))
        given = {"X_pred": np.ones((len(queries), 1))}
    found.append(model.predict(gp_coords_pred=queries, predict_response=False, **given)["mu"])


def by_celerite() -> None:
    import celerite2
    from scipy.optimize import minimize

    order, asked = np.argsort(x[:, 0]), np.argsort(queries[:, 0])
    times, values = x[order, 0], y[order]

    def process(p: Floats) -> celerite2.GaussianProcess:
        term = celerite2.terms.Matern32Term(sigma=np.exp(p[0]), rho=np.exp(p[1]))
        return celerite2.GaussianProcess(term, t=times, diag=np.exp(p[2]), mean=p[3], quiet=True)

    start = [np.log(y.std()), np.log(100 * np.ptp(times) / len(times)), np.log(y.var() / 10), y.mean()]
    best = minimize(lambda p: -process(p).log_likelihood(values), start, method="L-BFGS-B")
    found.append(process(best.x).predict(values, t=queries[asked, 0])[np.argsort(asked)])


report(by_celerite if row == "gp-series" else by_gpboost)

if row == "gp-local":
    rows, means, variances = load("exact").T
    error = root_mean_square((found[-1][rows.astype(int)] - means) / np.sqrt(variances))
    print(f"{sys.argv[2]}'s mean is {error:.3f} deviations from exact", file=sys.stderr)
else:
    error = root_mean_square(found[-1] - load("truth")[:, 0])
    print(f"{sys.argv[2]}'s error is {error:.4f} against the field", file=sys.stderr)
