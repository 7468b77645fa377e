"""Median regret of `Optimizer`, of Optuna's `GPSampler` and of random search, each with no options.

    python benches/regret.py [reported | tuning] [ours] [optuna] [random]

The regret is how far the best feasible value lies above the true minimum. The defaults of `Optimizer` were
chosen on the tuning problems alone.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import cos, e, exp, inf, log10, pi, sin, sqrt
from typing import Any

import numpy as np

SEEDS = 20

# A pair of floats or of integers gives bounds, with "log" after them for a log scale. A list gives options.
Space = dict[str, Any]


@dataclass(frozen=True)
class Problem:
    """A function that takes the inputs in order, and gives its value and then its constraints."""

    space: Space
    function: Callable[..., list[float]]
    least: float
    trials: int

    def regret(self, results: list[list[float]]) -> float:
        """Of the best feasible result."""
        feasible = [value for value, *constraints in results if all(c <= 0 for c in constraints)]
        return min(feasible, default=inf) - self.least


def box(*sides: tuple[Any, ...], idle: int = 0) -> Space:
    """Some inputs, and then others that do nothing."""
    return {f"x{j}": side for j, side in enumerate([*sides, *[(0.0, 1.0)] * idle])}


def _branin(x: float, y: float) -> float:
    return (y - 5.1 * x**2 / (4 * pi**2) + 5 * x / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10


def _mixed(x: float, y: float, shift: str, scale: str) -> list[float]:
    moved = _branin(x + [1.5, -2, 0, 3]["abcd".index(shift)], y) + [4, 2, 0, 7]["abcd".index(shift)]
    return [moved * [1.6, 1, 2.5]["uvw".index(scale)] + [1, 0, 3]["uvw".index(scale)]]


def _training(rate: float, decay: float, depth: int, width: int, solver: str, unit: str) -> list[float]:
    best_rate, loss = {"sgd": (-1.3, 0.04), "adam": (-3.1, 0.0), "rms": (-3.6, 0.02)}[solver]
    miss = log10(rate) - best_rate + 0.06 * (depth - 7)
    loss += 0.05 * miss**2 * (3 if miss > 0 else 1) + 0.01 * (log10(decay) + 4.2) ** 2
    loss += 0.003 * (depth - 7) ** 2 + 0.1 * log10(width / 180) ** 2
    return [loss + {"relu": 0.015, "gelu": 0.0, "tanh": 0.06, "elu": 0.03}[unit]]


def _gramacy(x: float, y: float) -> list[float]:
    return [x + y, 1.5 - x - 2 * y - 0.5 * sin(2 * pi * (x**2 - 2 * y)), x**2 + y**2 - 1.5]


_WEIGHTS = np.array([1, 1.2, 3, 3.2])
_STEEPNESS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def _hartmann(*x: float) -> list[float]:
    return [-float(_WEIGHTS @ np.exp(-(_STEEPNESS * (x[:6] - _CENTRES) ** 2).sum(axis=1)))]


def _rosenbrock(*x: float) -> list[float]:
    return [sum(100 * (x[j + 1] - x[j] ** 2) ** 2 + (1 - x[j]) ** 2 for j in range(3))]


def _goldstein_price(x: float, y: float) -> list[float]:
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    return [first * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2))]


def _ackley(*x: float) -> list[float]:
    waves = sum(cos(2 * pi * t) for t in x[:4]) / 4
    return [20 + e - 20 * exp(-0.2 * sqrt(sum(t * t for t in x[:4]) / 4)) - exp(waves)]


def _camel(x: float, y: float, *_: float) -> list[float]:
    return [(4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + 4 * (y**2 - 1) * y**2]


def _wells(*x: float) -> list[float]:
    def well(centre: list[float], width: float) -> float:
        return exp(-sum((t - c) ** 2 for t, c in zip(x, centre, strict=False)) / width)

    return [-max(2 * well([0.7, 0.2, 0.6, 0.35, 0.8], 0.15), 1.3 * well([0.2, 0.7, 0.3, 0.7, 0.4], 0.3))]


def _switch(x: float, y: float, kind: int, offset: int) -> list[float]:
    shapes = [(x - 1) ** 2 + (y - 0.5) ** 2 - 0.3, _camel(x, y)[0], sin(3 * x) * cos(2 * y) / 2 + x * x / 4]
    return [shapes[kind] + [0.9, 0.3, 0, 1.4, 0.6][offset]]


def _ladder(x: float, y: float, m: int, n: int, *kinds: int) -> list[float]:
    costs = [0.5, 0, 1.1, 0.25, 0.8]
    smooth = (x - 0.05 * m) ** 2 + 3 * (y - 0.3) ** 2 + sin(4 * (y - 0.3)) ** 2 / 4
    steps = 0.02 * (m - 6) ** 2 + 0.002 * (n - 31) ** 2
    return [smooth + steps + sum(costs[(kind + j) % 5] for j, kind in enumerate(kinds))]


def _islands(x: float, y: float) -> list[float]:
    return [sin(x) + y, sin(x) * sin(y) + 0.95]


def _spring(wire: float, coil: float, turns: float) -> list[float]:
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1
    deflection = 1 - coil**3 * turns / (71785 * wire**4)
    surge = 1 - 140.45 * wire / (coil**2 * turns)
    return [(turns + 2) * coil * wire**2, deflection, shear, surge, (wire + coil) / 1.5 - 1]


_UNIT = (0.0, 1.0)
_RATES = (1e-6, 1.0, "log"), (1e-7, 0.1, "log")
_KINDS = ["sgd", "adam", "rms"], ["relu", "gelu", "tanh", "elu"]
PROBLEMS = {
    "reported": {
        "mixed": Problem(box((-5.0, 10.0), (0.0, 15.0), list("abcd"), list("uvw")), _mixed, 0.39788736, 50),
        "training": Problem(box(*_RATES, (1, 12), (8, 1024, "log"), *_KINDS), _training, 0, 50),
        "constraints": Problem(box(_UNIT, _UNIT), _gramacy, 0.59978805, 40),
        "idle": Problem(box(*[_UNIT] * 6, idle=14), _hartmann, -3.32236801, 80),
    },
    "tuning": {
        "rosenbrock": Problem(box(*[(-2.0, 3.0)] * 4), _rosenbrock, 0, 60),
        "goldstein": Problem(box((-2.0, 2.0), (-2.0, 2.0)), _goldstein_price, 3, 40),
        "ackley": Problem(box(*[(-10.0, 25.0)] * 4, idle=6), _ackley, 0, 60),
        "camel": Problem(box((-3.0, 3.0), (-2.0, 2.0), idle=12), _camel, -1.03162846, 50),
        "wells": Problem(box(*[_UNIT] * 5, idle=11), _wells, -2, 70),
        "switch": Problem(box((-2.0, 2.0), (-1.0, 1.0), [0, 1, 2], [*range(5)]), _switch, -1.03162846, 50),
        "ladder": Problem(box(_UNIT, _UNIT, (0, 15), (1, 50), *[[*range(5)]] * 3), _ladder, 0, 60),
        "islands": Problem(box((0.0, 6.0), (0.0, 6.0)), _islands, 0.25323589, 40),
        "spring": Problem(box((0.05, 0.2), (0.25, 1.3), (2.0, 15.0)), _spring, 0.01266523, 50),
    },
}


def ours(problem: Problem, seed: int) -> list[list[float]]:
    """The results of one run of `Optimizer`."""
    import kernel_sampling as ks

    def as_input(side: Any) -> Any:  # noqa: ANN401
        if isinstance(side, list):
            return ks.Choice(side)
        return (ks.Integer if isinstance(side[0], int) else ks.Real)(*side[:2], log="log" in side)

    optimizer = ks.Optimizer({name: as_input(side) for name, side in problem.space.items()}, rng=seed)
    results = []
    for _ in range(problem.trials):
        trial = optimizer.ask()
        results.append(problem.function(*trial.values()))
        optimizer.tell(trial, results[-1][0], constraints=results[-1][1:])
    return results


def by_optuna(sampler: str) -> Callable[[Problem, int], list[list[float]]]:
    """The same for one of Optuna's samplers."""

    def run(problem: Problem, seed: int) -> list[list[float]]:
        import optuna

        def suggest(trial: optuna.Trial, name: str, side: Any) -> object:  # noqa: ANN401
            if isinstance(side, list):
                return trial.suggest_categorical(name, side)
            method = trial.suggest_int if isinstance(side[0], int) else trial.suggest_float
            return method(name, *side[:2], log="log" in side)

        def objective(trial: optuna.Trial) -> float:
            results.append(problem.function(*(suggest(trial, *entry) for entry in problem.space.items())))
            for place, constraint in enumerate(results[-1][1:]):
                trial.set_constraint(str(place), constraint)
            return results[-1][0]

        results: list[list[float]] = []
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed)).optimize(
            objective, problem.trials
        )
        return results

    return run


METHODS = {"ours": ours, "optuna": by_optuna("GPSampler"), "random": by_optuna("RandomSampler")}

if __name__ == "__main__":
    print("| Problem | Method | Median regret | Quartiles | Seconds a run |\n|---|---|--:|--:|--:|")
    for title, problem in PROBLEMS[sys.argv[1] if sys.argv[1:] else "reported"].items():
        for method in sys.argv[2:] or METHODS:
            start = time.perf_counter()
            regrets = [problem.regret(METHODS[method](problem, seed)) for seed in range(SEEDS)]
            seconds = (time.perf_counter() - start) / SEEDS
            low, median, high = np.quantile(np.minimum(regrets, 1e99), [0.25, 0.5, 0.75])
            print(
                f"| {title} | {method} | {median:.2g} | {low:.2g} to {high:.2g} | {seconds:.2f} |", flush=True
            )
