"""A sampler for Optuna, which the extra `optuna` installs."""

import math
import sys
import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._native import Error, Optimizer
from ._values import Choice, Integer, Real

__all__ = ["PathwiseSampler"]

_Space = dict[str, BaseDistribution]
_Params = dict[str, Any]


class PathwiseSampler(BaseSampler):
    """Samples a study by `kernel_sampling.Optimizer`. With no `seed`, each sampler has a fresh one.

    It serves both directions, several objectives, `Trial.set_constraint` and `n_jobs`. A parameter that only
    some trials have is learnt from those, given the parameters already chosen. Later trials keep away from
    where trials fail or are pruned.

    >>> import optuna
    >>> from kernel_sampling.optuna import PathwiseSampler
    >>> study = optuna.create_study(direction="maximize", sampler=PathwiseSampler(seed=0))
    >>> study.optimize(lambda trial: -(trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=20)
    >>> round(study.best_params["x"], 2)
    2.0
    """

    def __init__(self, *, seed: int | None = None) -> None:
        self._seed = np.random.SeedSequence(seed).generate_state(4).tolist()
        self._lock = threading.Lock()
        # What each running trial is to be given, by the name of its study and its number.
        self._plans: dict[tuple[str, int], tuple[_Space, _Params]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"_seed": self._seed, "_plans": dict(self._plans)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> _Space:
        """None: which parameters belong together is known only once the trial asks for one."""
        return {}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: _Space) -> _Params:
        """Nothing, since that space is empty."""
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> object:
        """Chooses a parameter together with all that have always come with it, and keeps those for later."""
        key = study.study_name, trial.number
        with self._lock:
            space, params = self._plans.get(key, ({}, {}))
            if space.get(param_name) != param_distribution:
                new_space, new_params = self._plan(study, trial, param_name, param_distribution)
                space, params = self._plans[key] = space | new_space, params | new_params
            return params[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Forgets what the trial was to be given."""
        with self._lock:
            self._plans.pop((study.study_name, trial.number), None)

    def _plan(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> tuple[_Space, _Params]:
        others = [other for other in study.get_trials(deepcopy=False) if other.number != trial.number]
        complete = [other for other in others if other.state == TrialState.COMPLETE and name in other.params]
        space = {
            key: trial.distributions.get(key, last)
            for key, last in sorted(complete[-1].distributions.items() if complete else [])
            if all(key in other.params for other in complete)
        } | {name: distribution}
        # A value that was enqueued may lie outside its range.
        given = {key: _encode(space[key], value) for key, value in trial.params.items() if key in space}
        for key in [key for key, code in given.items() if not _holds(_input(space[key]), code)]:
            del space[key], given[key]

        seed = [*self._seed, trial.number, zlib.crc32(name.encode())]
        optimizer = Optimizer({key: _input(space[key]) for key in space}, rng=seed)
        signs = [-1 if direction == StudyDirection.MAXIMIZE else 1 for direction in study.directions]
        constraints = sorted({key for other in complete for key in other.constraints})
        for other in others:
            params = self._plans.get((study.study_name, other.number), ({}, {}))[1] | other.params
            # A trial of another branch, or from a wider range, says nothing about this space.
            with suppress(Error):
                if space.keys() <= params.keys():
                    codes = {key: _encode(space[key], params[key]) for key in space}
                    _report(optimizer, codes, other, signs, constraints)

        codes = optimizer.ask(given=given)
        return space, {key: _decode(space[key], codes[key]) for key in space}


def _report(
    optimizer: Optimizer, codes: _Params, trial: FrozenTrial, signs: list[int], constraints: list[str]
) -> None:
    if trial.state == TrialState.COMPLETE:
        lowest = -sys.float_info.max
        values = [max(sign * value, lowest) for sign, value in zip(signs, trial.values, strict=True)]
        known = trial.constraints
        optimizer.tell(codes, values, constraints=[max(known.get(key, 0.0), lowest) for key in constraints])
    elif trial.state.is_finished():
        optimizer.tell(codes, math.nan)
    else:
        optimizer.add_pending(codes)


def _grid(distribution: BaseDistribution) -> tuple[float, float, float] | None:
    """The ends and the step of a distribution that is searched by the number of steps."""
    if isinstance(distribution, FloatDistribution | IntDistribution):
        if distribution.step is not None and not distribution.log:
            return distribution.low, distribution.high, distribution.step
    return None


def _input(distribution: BaseDistribution) -> Real | Integer | Choice:
    if grid := _grid(distribution):
        low, high, step = grid
        return Integer(0, round((high - low) / step))
    match distribution:
        case CategoricalDistribution():
            return Choice(range(len(distribution.choices)))
        case IntDistribution():
            return Integer(distribution.low, distribution.high, distribution.log)
        case FloatDistribution():
            return Real(distribution.low, distribution.high, distribution.log)
    raise Error(f"a float, integer or categorical distribution is needed, not {distribution}")


def _holds(kind: Real | Integer | Choice, code: float) -> bool:
    return isinstance(kind, Choice) or kind.low <= code <= kind.high


def _encode(distribution: BaseDistribution, value: object) -> float:
    try:
        code = distribution.to_internal_repr(value)
    except ValueError:
        return math.nan
    grid = _grid(distribution)
    return round((code - grid[0]) / grid[2]) if grid else code


def _decode(distribution: BaseDistribution, code: float) -> object:
    grid = _grid(distribution)
    return distribution.to_external_repr(min(grid[0] + code * grid[2], grid[1]) if grid else code)
