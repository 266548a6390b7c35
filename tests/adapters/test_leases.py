"""A point stays with its tool for as long as that takes to measure it."""

import threading

import optuna
import pytest
from gest_api.vocs import VOCS

import halfstep
from tests.support.clock import stopped_clock

LEASE = 0.03
FIELDS = {"lease_seconds": LEASE, "gains": {"a": 0.1, "c": 0.1}}
SPACE = VOCS(variables={"x": [-5, 5]}, objectives={"f": "MINIMIZE"})


def from_optuna():
    study = optuna.create_study(sampler=halfstep.OptunaSampler(name="from_optuna", **FIELDS))
    study.optimize(lambda trial: trial.suggest_float("x", -5, 5), 1)
    return lambda: study.ask().suggest_float("x", -5, 5)


def from_a_generator():
    generator = halfstep.Generator(SPACE, name="from_a_generator", **FIELDS)
    return lambda: generator.suggest(1)[0]["x"]


@pytest.mark.parametrize("tool", [from_optuna, from_a_generator])
def test_a_long_measurement_keeps_its_point(monkeypatch, tool):
    def noting(optimizer, trial):
        began = clock.now
        renew(optimizer, trial)
        with turn:
            renewed.add((optimizer.name, began))  # another test's adapter may still be renewing too
            turn.notify_all()

    clock, renew, renewed, turn = stopped_clock(monkeypatch), halfstep.Optimizer.renew, set(), threading.Condition()
    monkeypatch.setattr(halfstep.Optimizer, "renew", noting)
    first = (ask := tool())()
    for _ in range(3):
        clock.now += LEASE * 0.6
        with turn:
            assert turn.wait_for(lambda: (tool.__name__, clock.now) in renewed, 60)
    assert ask() != first


def test_renewing_ends_with_the_generator():
    before = set(threading.enumerate())
    generator = halfstep.Generator(SPACE, **FIELDS)
    generator.suggest(1)
    (thread,) = set(threading.enumerate()) - before
    del generator
    thread.join(60)
    assert not thread.is_alive()
