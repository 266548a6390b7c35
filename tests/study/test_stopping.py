"""The estimated value, confirmation, target, tolerance and the warnings."""

import itertools

import numpy as np
import pytest

from tests.support.rigs import BEST, bowl, box, noisy, run

GAINS = {"a": 3, "c": 0.2, "A": 10}
BOTH = pytest.mark.parametrize("gains", [None, GAINS], ids=["self-tuned", "given"])


def test_the_recommendation_beats_the_last_iterate_and_knows_its_value():
    studies = [run(noisy(bowl, 0.1, seed), seed=seed, budget=400) for seed in range(40)]
    answers = [study.recommendation for study in studies]
    assert sum(bowl(one.x) for one in answers) < 0.7 * sum(bowl(study.current.x) for study in studies)
    assert sum(one.value_low <= bowl(one.x) <= one.value_high for one in answers) >= 35
    assert all(one.stderr < 0.07 and not one.measured for one in answers)


def test_confirmation_covers_the_true_value():
    answers = [run(noisy(bowl, 0.1, seed), seed=seed, budget=9, confirm=5).recommendation for seed in range(300)]
    assert all(one.measured for one in answers)
    assert 0.90 <= np.mean([one.value_low <= bowl(one.x) <= one.value_high for one in answers]) <= 0.99


def test_a_wild_confirmation_reading_is_left_out_and_named():
    counter, measure = itertools.count(), noisy(bowl, 0.01)
    optimizer = run(lambda x: 500 if next(counter) == 99 else measure(x), budget=100, confirm=8)
    assert optimizer.recommendation.value == pytest.approx(bowl(optimizer.recommendation.x), abs=0.02)
    assert "500" in optimizer.warnings[0]


@BOTH
@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_target_stops_the_study_once_it_is_met(gains, noise, sign):
    measure, direction = noisy(bowl, noise), "minimize" if sign > 0 else "maximize"
    optimizer = run(lambda x: sign * measure(x), gains=gains, budget=2000, target=sign * 0.1, direction=direction)
    assert optimizer.reason == "target" and optimizer.measurements < 400
    assert bowl(optimizer.recommendation.x) < 0.1 and sign * optimizer.recommendation.value < 0.1


@BOTH
def test_pure_noise_does_not_meet_a_target(gains):
    studies = [run(noisy(lambda x: 0, 1, seed), gains=gains, seed=seed, budget=200, target=-0.01) for seed in range(25)]
    assert {study.reason for study in studies} == {"budget"}


@BOTH
@pytest.mark.parametrize("when", [0, 2, 3, 40, 41, 42])
def test_a_lucky_reading_stops_nothing(gains, when):
    counter, measure = itertools.count(), noisy(bowl, 0.01)
    limits = {"budget": 100, "target": -0.05, "tolerance": 1e-4}
    assert run(lambda x: -1e3 if next(counter) == when else measure(x), gains=gains, **limits).reason == "budget"


@BOTH
def test_tolerance_stops_a_study_that_has_settled(gains):
    optimizer = run(noisy(bowl, 0.001), gains=gains, method="spsa", budget=None, tolerance=0.05)
    assert optimizer.reason == "tolerance" and optimizer.measurements < 2000
    assert optimizer.recommendation.x == pytest.approx(BEST, abs=0.1)


@BOTH
@pytest.mark.parametrize("noise", [0, 0.01, 0.1])
def test_a_healthy_study_has_no_warnings(gains, noise):
    assert run(noisy(bowl, noise), gains=gains).warnings == []


@BOTH
def test_noise_that_swamps_the_signal(gains):
    assert any("Noise swamps" in line for line in run(noisy(lambda x: 0.01 * bowl(x), 1), gains=gains).warnings)


@BOTH
def test_a_client_that_rounds(gains):
    (warning,) = run(lambda x: round(0.01 * bowl(x)), gains=gains, budget=60).warnings
    assert "rounding" in warning


def test_a_parameter_on_its_bound_is_named():
    (warning,) = run(noisy(bowl, 0.001), box(high=2)).warnings
    assert "bound of 'x3'." in warning


@pytest.mark.parametrize("parameters", [box(), box(low=None, high=None)], ids=["bounded", "unbounded"])
def test_gains_that_diverge(parameters):
    optimizer = run(bowl, parameters, gains={"a": 100, "c": 0.1}, budget=16)
    assert any("gains are too large" in line for line in optimizer.warnings)
