"""Looking at the recommendation while a study runs."""

import copy
import dataclasses
import pickle
import subprocess
import sys

import pytest

import halfstep
from halfstep.surrogate.gp import fitting

PARAMETERS = [{"name": name, "start": 1.0} for name in "ab"]
GIVEN = {"gains": {"a": 0.2, "c": 0.1}, "constraints": ["heat <= 5"]}


def measure(study, count, *, watching=False):
    for _ in range(count):
        trial = study.ask()
        study.tell(trial, sum(x * x for x in trial.x) + trial.trial * 7 % 5 / 100, extras={"heat": trial.x[0]})
        assert not watching or study.recommendation.x


@pytest.mark.parametrize("stored", [False, True])
def test_a_recommendation_is_of_the_moment_at_which_it_was_taken_however_late_it_is_read(stored, tmp_path):
    where = {"database": tmp_path / "a.db"} if stored else {}
    with halfstep.Optimizer(name="a", parameters=PARAMETERS, seed=1, **GIVEN, **where) as study:
        measure(study, 21)
        taken, then = [study.recommendation for _ in range(5)], study.summary().recommendation
        study.correct(3, 9.0)
        measure(study, 4)
        study.patch(parameters=[{"name": "a", "high": -1}])
        assert study.recommendation.value != then.value
    assert then.value_low < then.value < then.value_high and then.constraints["heat"].holds
    assert [taken[0], pickle.loads(pickle.dumps(taken[1])), copy.copy(taken[2])] == [then] * 3
    assert (dataclasses.asdict(taken[3]), repr(taken[4])) == (dataclasses.asdict(then), repr(then))
    with pytest.raises(AttributeError, match="valeu"):
        taken[0].valeu  # noqa: B018


def test_with_given_gains_the_setting_needs_no_model():
    script = """
import sys, halfstep
study = halfstep.Optimizer(parameters=[{"name": "a", "start": 1}], gains={"a": 0.2, "c": 0.1}, budget=30)
while trial := study.ask():
    study.tell(trial, trial.x[0] ** 2)
    best = study.recommendation
    assert best.params == {"a": best.x[0]}
print("scipy" in sys.modules, best.value < 0.5, "scipy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "True", "True"]


def test_a_watched_study_says_what_an_unwatched_one_does_and_seldom_seeks_hyperparameters(monkeypatch):
    script = """
import halfstep
from tests.inprocess.test_recommendation import PARAMETERS, measure
study = halfstep.Optimizer(parameters=PARAMETERS, seed=2)
measure(study, 79)
print(study.recommendation.x, study.recommendation.value_high)
"""
    study, searches, plain = halfstep.Optimizer(parameters=PARAMETERS, seed=2), set(), fitting._plainest
    measure(study, 63)
    monkeypatch.setattr(fitting, "_plainest", lambda data: searches.add(data.size) or plain(data))
    measure(study, 16, watching=True)
    assert 64 in searches and len(searches) <= 5
    unwatched = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert unwatched == f"{study.recommendation.x} {study.recommendation.value_high}\n"
