"""No number that a study accepts makes a later call fail, or outlasts its correction."""

import random

import numpy as np
import pytest

import halfstep
from tests.support.api import GAINS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

OVERLOAD = 9.9e37
LIMITED = {"constraints": ["load <= 4"]}
KINDS = {
    "default": {},
    "limited": LIMITED,
    "safe": LIMITED | {"safe": True},
    "tied": {"constraints": ["a + b <= 4"], "confirm": 2},
    "track": LIMITED | {"track": True},
    "compare": {"compare": True},
    "one-sided": {"method": "spsa1", "gains": {"a": 0.001, "c": 0.2}},
    "by axis": {"method": "fdsa", "gains": GAINS},
    "guided": LIMITED | {"method": "guided"},
}
NUMBERS = (OVERLOAD, -9e37, 1e300, -1e160, 1e15, 9e5, 5e-324, 1e-200, 0.0)


def started(kind, **fields):
    parameters = {name: {"low": -5, "high": 5, "start": 0} for name in "ab"}
    return halfstep.Optimizer(parameters=parameters, seed=1, **KINDS[kind], **fields)


def bowl(point):
    return 0.0 if point is None else (point.x[0] - 2) ** 2 + (point.x[1] + 1) ** 2


def result(trial):
    return {"value": bowl(trial) - bowl(trial.versus) + trial.trial * 0.618 % 0.1, "extras": {"load": trial.x[0]}}


def spoilt(number):
    return [{"value": number}, {"stderr": abs(number)}, {"actual": {"a": number}}, {"extras": {"load": number}}]


def row(kind, a, **fields):
    return {"x": [a, 0], "value": 1.0, **fields} | ({"versus": {"x": [0, 0]}} if kind == "compare" else {})


def points(study, told=lambda trial: {}):
    for trial in study:
        study.tell(trial, **result(trial) | told(trial))
    return [trial.x for trial in study.trials() if trial.role != "own"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_runs_to_its_end_whatever_numbers_it_is_given(kind):
    draw, budget = random.Random(kind), 14 if kind == "guided" else 44
    study = started(kind, budget=budget)
    study.add([row(kind, number) for number in NUMBERS] + [row(kind, 1, **one) for one in spoilt(1e300)])
    for trial in study:
        wrong = draw.choice(spoilt(draw.choice(NUMBERS))) if draw.random() < 0.4 else {}
        wrong = {} if "gains" in KINDS[kind] and "value" in wrong else wrong  # they diverge, and say so
        study.tell(trial, **result(trial) | wrong)
        if wrong and draw.random() < 0.3:
            study.correct(trial, **result(trial), actual=trial.params)
        assert np.abs(trial.x).max() <= 5
    assert (study.status, study.reason) == ("finished", "budget")
    assert np.abs(study.summary().recommendation.x).max() <= 5


@pytest.mark.parametrize("kind", ["default", "track", "compare", "one-sided"])
@pytest.mark.parametrize("number", [OVERLOAD, -1e12])
def test_an_actual_that_cannot_be_true_is_stored_and_moves_no_point(kind, number):
    study = started(kind, budget=20)
    first = study.ask()
    assert "of 'a' is too far" in study.tell(first, **result(first), actual={"a": number}).warning
    assert study.trials()[0].actual == [number, first.x[1]]
    faulty = points(study, lambda trial: {"actual": {"a": number}} if trial.trial == 11 else {})
    assert np.allclose(faulty, points(started(kind, budget=20)), 0, 1e-9)


def test_an_overload_is_no_setting_on_a_log_scale_either():
    study = halfstep.Optimizer(parameters={"a": {"low": 0.1, "high": 10, "log": True}}, seed=1)
    assert "too far" not in study.tell(study.ask(), 1.0, actual={"a": 1e6}).warning
    assert "too far" in study.tell(study.ask(), 1.0, actual={"a": OVERLOAD}).warning


def test_a_row_with_an_overload_for_a_setting_is_kept_and_never_recommended():
    study = halfstep.Optimizer(parameters={"a": {"start": 0}, "b": {"start": 0}}, seed=1)
    reply = study.add([{"x": [OVERLOAD, 0], "value": -5.0}, {"x": [1, 0], "value": 1.0}, {"x": [0, 0], "value": 2.0}])
    assert reply.added == len(study.trials()) == 3 and "too far out to be true: 1." in reply.warning
    assert abs(study.recommendation.x[0]) < 10 and abs(study.ask().x[0]) < 10


@pytest.mark.parametrize("scale", [5e-324, 1e-160])
def test_comparisons_too_small_to_square_are_draws(scale):
    study = started("compare", budget=20)
    assert len(points(study, lambda trial: {"value": scale * (-1) ** trial.trial})) == 20
    assert study.recommendation.x == [0, 0]


def test_a_corrected_actual_corrects_the_latest_context():
    study = halfstep.Optimizer(parameters={"a": (0, 1), "room": {"low": 0, "high": 40, "context": True}}, seed=1)
    trial = study.ask(context={"room": 20})
    rooms = []
    for call, room in ((study.tell, OVERLOAD), (study.correct, 32), (study.correct, 23), (study.correct, 20)):
        call(trial, 1.0, actual={"room": room})
        rooms.append(study.recommendation.params["room"])
    assert rooms == [20, 32, 23, 20]


@pytest.mark.parametrize("number", [OVERLOAD, -1e300])
def test_an_overload_is_refused_as_a_context(number):
    study = halfstep.Optimizer(parameters={"a": (0, 1), "room": {"start": 20, "context": True}}, seed=1)
    with pytest.raises(halfstep.InvalidInputError, match=r"context\.room: .* code for an overload"):
        study.ask(context={"room": number})
    assert study.ask(context={"room": 21}).trial == 0
