"""Ask and tell."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kernel_sampling as ks

SPACE = {
    "rate": ks.Real(1e-5, 1, log=True),
    "kind": ks.Choice(["a", None, True, 1, 0.5, (8, 8)]),
    "depth": ks.Integer(1, 12),
}


def loss(trial):
    return (np.log10(trial["rate"]) + 3) ** 2 + 0.1 * (trial["depth"] - 4) ** 2 + (trial["kind"] != (8, 8))


def started(count):
    optimizer = ks.Optimizer(SPACE, rng=0)
    for _ in range(count):
        trial = optimizer.ask()
        optimizer.tell(trial, loss(trial))
    return optimizer


def test_trials_have_the_order_and_the_types_of_the_space():
    optimizer = started(50)
    trial, value = optimizer.best
    assert value == loss(trial) < 1e-3
    assert [type(entry) for entry in trial.values()] == [float, tuple, int]
    assert {repr(outcome.trial["kind"]) for outcome in optimizer.history[:6]} == set(
        map(repr, SPACE["kind"].options)
    )
    assert optimizer.space == SPACE


def test_a_saved_optimizer_asks_the_same_trials(tmp_path):
    for count in [0, 4, 15]:
        optimizer = started(count)
        optimizer.tell(optimizer.ask(3)[1], np.nan)
        ks.save(optimizer, tmp_path / "optimizer")
        copies = [ks.load(tmp_path / "optimizer"), pickle.loads(pickle.dumps(optimizer))]
        assert [copy.ask(3) for copy in copies] == [optimizer.ask(3)] * 2


def test_constraints_failures_and_the_front():
    optimizer = ks.Optimizer({"n": ks.Integer(0, 9)})
    for n, values, constraint in [
        (0, [3, 1], 0),
        (1, [1, 3], -1),
        (2, [0, 0], 1),
        (3, [3, 3], 0),
        (4, np.nan, 0),
    ]:
        optimizer.tell({"n": np.int32(n)}, values, constraints=[constraint])
    assert optimizer.front == [({"n": 1}, (1, 3)), ({"n": 0}, (3, 1))]
    assert optimizer.history[-1] == ks.Outcome({"n": 4}, (), ())
    with pytest.raises(ks.Error, match="front"):
        _ = optimizer.best


def test_a_trial_outside_the_space_changes_nothing():
    optimizer = started(3)
    trial = optimizer.ask()
    before = pickle.dumps(optimizer)
    for change, message in [
        ({"depth": 13}, "from 1 to 12"),
        ({"kind": "b"}, "one of"),
        ({"size": 1}, "no input"),
    ]:
        with pytest.raises(ks.Error, match=message):
            optimizer.tell(trial | change, 0.0)
    assert pickle.dumps(optimizer) == before


@pytest.mark.parametrize("options", ["ab", {"a", "b"}, [], [np.sin], [np.nan], range(2**62)])
def test_options_that_cannot_serve_are_refused(options):
    with pytest.raises(ks.Error):
        ks.Choice(options)


def test_threads_share_an_optimizer():
    optimizer = ks.Optimizer(SPACE, rng=0)

    def work(_):
        trial = optimizer.ask()
        optimizer.tell(trial, loss(trial))
        return repr(trial)

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(work, range(40)))) == len(optimizer.history) == 40
    assert optimizer.pending == []
