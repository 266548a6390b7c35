"""Each warning comes when its cause is there, and healthy studies get none."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import bowl, box, by_sheet, noisy, run

METHODS = pytest.mark.parametrize("method", ["spsa1a", "guided"])


def told(read, sheet=1, **specification):
    """The study, and its receipts' warnings by trial."""
    study, said = halfstep.Optimizer(**{"parameters": box(), "budget": 40, "seed": 0} | specification), {}
    while trials := study.ask_batch(sheet):
        said |= {trial.trial: study.tell(trial, read(trial)).warning for trial in trials}
    return study, {trial: text for trial, text in said.items() if text}


@METHODS
@pytest.mark.parametrize("sheet", [1, 40])
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_slip_is_named_at_once_and_counted_until_it_is_corrected(method, sheet, direction):
    sign = 1 if direction == "minimize" else -1
    read = noisy(lambda x: 60 + sign * 25 * np.tanh(bowl(x)), 0.5)
    study, said = told(lambda t: 837 if t.trial == 25 else read(t.x), sheet, method=method, direction=direction)
    assert list(said) == [25] and "837" in said[25] and "correct trial 25" in said[25]
    assert any("1 of 40 readings" in line and "837 in trial 25" in line for line in study.warnings)
    assert 30 < study.recommendation.value < 90
    study.correct(25, read(next(trial.x for trial in study.trials() if trial.trial == 25)))
    assert not any("wild" in line for line in study.warnings)


@METHODS
@pytest.mark.parametrize("code", [1e9, -999])
def test_codes_are_counted(method, code):
    read = noisy(bowl, 0.01)
    study, _ = told(lambda t: code if t.trial % 10 == 7 else read(t.x), method=method, budget=60)
    assert any("wild: 6 of 60 readings" in line for line in study.warnings)
    assert bowl(study.recommendation.x) < 0.2 and abs(study.recommendation.value) < 0.2


@METHODS
@pytest.mark.parametrize("sheet", [1, 40])
@pytest.mark.parametrize("f", [lambda x: bowl(x) ** 3, lambda x: 10 ** bowl(x)], ids=["steep", "decades"])
def test_a_steep_wall_is_not_wild(method, sheet, f):
    read = noisy(f, 0.01)
    study, said = told(lambda t: read(t.x), sheet, method=method)
    assert not any("wild" in line for line in study.warnings)
    assert not said or (sheet > 1 and len(said) <= 3)  # a first sheet meets the wall before it knows the slope


def test_a_rig_that_has_not_settled():
    read, before = noisy(bowl, 0.01), [[0] * 4]

    def late(x):
        before.append(x)
        return read(before[-2])

    study = run(late, budget=100)
    assert any("has not settled" in line and "Wait longer" in line for line in study.warnings)
    assert bowl(study.recommendation.x) <= 1


def test_an_exact_function_that_is_spent_on_repeats():
    (warning,) = run(lambda x: (x[0] - 2) ** 2 + (x[1] + 1) ** 2, box(2, integer=True), budget=150).warnings
    assert "seems exact" in warning and "finish the study" in warning


@METHODS
def test_nothing_seen_yet(method):
    (warning,) = run(lambda x: 0, method=method, budget=20).warnings
    assert "Nothing has been seen yet: all 20 readings are 0." in warning


def test_every_measurement_failed():
    (warning,) = run(lambda x: None, budget=6).warnings
    assert "Every measurement has failed" in warning


def test_a_limit_that_is_never_told_or_never_kept():
    study, said = told(lambda t: bowl(t.x), budget=12, constraints=["heat <= 1"])
    assert len(said) == 12 and all("no number for 'heat'" in text for text in said.values())
    assert "No trial has told 'heat'" in study.warnings[0]

    study, heat = halfstep.Optimizer(parameters=box(), budget=30, constraints=["heat <= 1"]), noisy(lambda x: 5, 0.1)
    for trial in study:
        study.tell(trial, bowl(trial.x), extras={"heat": heat(trial.x)})
    assert not study.recommendation.feasible and "keeps the limit heat <= 1" in study.warnings[0]


def test_a_plate_that_shows_a_clear_effect_is_not_called_noise():
    luck = np.random.default_rng(0)

    def read(trial):
        return int(luck.random() < 0.9 * np.exp(-np.sum((np.array(trial.x) - 1) ** 2) / 12))

    assert by_sheet(read, 96, box(2), budget=96, direction="maximize").warnings == []
