"""Ten times the rows or the open trials are ten times the work, which is counted in calls and not in seconds."""

import cProfile
import pstats

import pytest

import halfstep
from benchmarks import growth
from halfstep.methods.guided.method import Guided
from halfstep.methods.tuned.method import TunedSpsa
from tests.support.api import GAINS

CUBE = dict.fromkeys("abc", (-5, 5))


def calls(prepare, count):
    job = prepare(halfstep.Optimizer(parameters=CUBE, gains=GAINS, budget=4 * count, seed=1), count)
    with cProfile.Profile() as profile:
        job()
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize(
    "prepare",
    [growth.equal_rows, growth.tells, growth.tells_at_once, growth.failures, growth.releases, growth.enqueued_tells],
)
def test_the_work_grows_linearly(prepare):
    assert calls(prepare, 300) < 12 * calls(prepare, 30)


def plate(study, look=lambda: None):
    for well in range(8):
        study.enqueue({"a": well - 4, "b": well * 3 % 5, "c": -well / 2})
    for trial in study.ask_batch(8):
        study.tell(trial, sum((setting - 1) ** 2 for setting in trial.x))
        look()


@pytest.mark.parametrize(
    ("fields", "method", "fit", "earlier"),
    [
        ({}, TunedSpsa, "resumed", 0),
        ({"method": "guided"}, Guided, "resumed", 0),
        ({"method": "guided"}, Guided, "revise", 2),
    ],
)
def test_a_plate_of_enqueued_points_is_fitted_once(monkeypatch, fields, method, fit, earlier):
    study, fits, real = halfstep.Optimizer(parameters=CUBE, seed=1, **fields), [], getattr(method, fit)
    for _ in range(earlier):
        study.tell(trial := study.ask(), trial.x[0])
    monkeypatch.setattr(method, fit, lambda self, *given: fits.append(len(given[-1])) or real(self, *given))
    plate(study)
    study.ask()
    assert fits == [earlier + 8]


def test_a_plate_that_is_told_after_its_method_has_changed_is_fitted_once(monkeypatch):
    study, fits, real = halfstep.Optimizer(parameters=CUBE, seed=1), [], Guided.revise
    trials = study.ask_batch(8)
    study.patch(method="guided")
    monkeypatch.setattr(Guided, "revise", lambda self, *given: fits.append(len(given[-1])) or real(self, *given))
    for trial in trials:
        study.tell(trial, trial.x[0])
    study.ask()
    assert fits == [8]


def test_looking_at_a_plate_that_is_half_told_moves_no_point(anywhere):
    watched, alone = anywhere(parameters=CUBE), halfstep.Optimizer(parameters=CUBE, seed=1)
    plate(watched, lambda: watched.current)
    plate(alone)
    assert watched.ask().x == alone.ask().x and alone.current.x != [0, 0, 0]
