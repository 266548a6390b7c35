"""Confirmation checks the estimate, leaves out slips, weighs by stderr, and gives way to limits."""

import re

import numpy as np
import pytest

import halfstep
from tests.support.rigs import bowl, box

METHODS = pytest.mark.parametrize("method", ["spsa1a", "guided"])
GAINS = {"a": 3, "c": 0.2, "A": 10}


def confirming(read, searched=40, confirm=5, seed=0, **specification):
    """`read` takes a trial, a generator, and the trial's number among the confirming ones, which starts below 0."""
    fields = {"parameters": box(), "budget": searched + confirm, "confirm": confirm, "seed": seed}
    study, luck = halfstep.Optimizer(**fields | specification), np.random.default_rng([seed, 3])
    for trial in study:
        told = read(trial, luck, trial.trial - searched)
        study.tell(trial, **(told if isinstance(told, dict) else {"value": told}))
    return study


def level(trial, luck, _=0):
    return 10 + bowl(trial.x) + 0.02 * luck.normal()


def times(factors):
    return lambda trial, luck, number: level(trial, luck) * (factors[number] if number >= 0 else 1)


def heated(trial, luck, _=0, more=0):
    return {"value": level(trial, luck), "extras": {"heat": trial.x[0] + more + 0.02 * luck.normal()}}


def said(study, words):
    return [line for line in study.warnings if words in line]


def holds(best, truth):
    return best.value_low <= truth <= best.value_high


@METHODS
@pytest.mark.parametrize("shift", [0.7, -0.7, 30])
def test_a_disagreement_is_said_with_both_figures_and_is_no_slip(method, shift):
    study = confirming(lambda trial, luck, number: level(trial, luck) + shift * (number >= 0), method=method)
    (warning,), best = study.warnings, study.recommendation
    figures = [float(one) for one in re.findall(r"(\S+) ±", warning)]
    assert "confirmation disagrees" in warning and best.measured
    assert figures == pytest.approx([best.value, 10 + bowl(best.x)], abs=0.15)
    assert best.value == pytest.approx(10 + bowl(best.x) + shift, abs=0.05)


def test_most_readings_far_from_the_estimate_are_a_disagreement():
    study = confirming(times([10, 1, 10]), confirm=3)
    assert said(study, "disagrees") and not said(study, "wild")


def test_the_estimate_is_the_searchs_however_long_the_confirmation():
    study = confirming(lambda trial, luck, number: level(trial, luck) + (number >= 0), confirm=450)
    assert said(study, "disagrees")


@pytest.mark.parametrize("shift", [0, 1])
def test_a_comparison_is_checked_too(shift):
    def read(trial, luck, number):
        return bowl(trial.x) - bowl(trial.versus.x) + 0.05 * luck.normal() + shift * (number >= 0)

    assert bool(said(confirming(read, 150, 10, compare=True), "disagrees")) == bool(shift)


def test_healthy_studies_are_seldom_doubted():
    studies = [confirming(level, 20, seed=seed) for seed in range(100)]
    assert sum(bool(said(study, "disagrees") or said(study, "wild")) for study in studies) <= 3


@pytest.mark.parametrize("factors", [[1, 10], [1, 10, 1], [1, 0.1, 1], [1, 10, 1, 10, 1], [10, 1, -1, 1]], ids=str)
@pytest.mark.parametrize("kind", [{}, {"method": "guided"}, {"gains": GAINS}], ids=str)
def test_slips_are_left_out_and_named_until_they_are_corrected(kind, factors):
    study = confirming(times(factors), confirm=len(factors), **kind)
    (warning,), best = study.warnings, study.recommendation
    slips = [40 + number for number, factor in enumerate(factors) if factor != 1]
    assert [int(one) for one in re.findall(r"in trial (\d+)", warning)] == slips
    assert best.measured and best.value == pytest.approx(10 + bowl(best.x), abs=0.06)
    for trial in slips:
        study.correct(trial, best.value)
    assert study.warnings == []


@pytest.mark.parametrize("kind", [{}, {"gains": GAINS}], ids=str)
def test_a_slip_in_a_comparison(kind):
    def read(trial, luck, number):
        return bowl(trial.x) - bowl(trial.versus.x) + 0.02 * luck.normal() + 100 * (number == 2)

    study = confirming(read, 100, compare=True, **kind)
    assert "in trial 102" in said(study, "wild")[0]
    assert study.recommendation.value == pytest.approx(bowl(study.recommendation.x) - 1, abs=0.05)


def test_a_slip_among_too_many_parameters_for_a_model():
    study = confirming(lambda _, luck, number: 10 + 0.1 * luck.normal() + 90 * (number == 1), parameters=box(201))
    assert "in trial 41" in said(study, "wild")[0] and study.recommendation.value == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("rough", [0.5, None])
def test_readings_are_weighed_by_their_stderr(rough):
    last = [(0.001, 0.001), (-0.001, 0.001), (0.4, rough), (-0.3, rough)]

    def read(trial, luck, number):
        value, stderr = (bowl(trial.x) + 0.3 * luck.normal(), None) if number < 0 else last[number]
        return {"value": value, "stderr": stderr}

    best = confirming(read, confirm=4).recommendation
    assert abs(best.value) < 1e-4 and best.stderr == pytest.approx(0.001 / 2**0.5, rel=0.1)


@pytest.mark.parametrize(("understated", "untold"), [(1, 0), (5, 0), (1, 0.5)])
def test_a_weighted_interval_is_honest(understated, untold):
    def read(trial, luck, _):
        stderr = luck.choice([0.01, 0.1])
        value = bowl(trial.x) + understated * stderr * luck.normal()
        return {"value": value, "stderr": None if luck.random() < untold else stderr}

    answers = [confirming(read, 4, seed=seed).recommendation for seed in range(100)]
    assert sum(holds(best, bowl(best.x)) for best in answers) >= 88


def test_counts_that_all_read_0_have_an_interval():
    def read(trial, luck, number):
        return int(luck.poisson(0.1 + 10 * bowl(trial.x))) * (number < 0)

    answers = [confirming(read, 60, 8, seed).recommendation for seed in range(30)]
    assert all(best.value == 0 and best.value_high > 0.25 for best in answers)


def test_an_exact_function_has_next_to_none():
    assert confirming(lambda trial, *_: bowl(trial.x), 60).recommendation.stderr < 1e-3
    whole = confirming(lambda trial, *_: (trial.x[0] - 2) ** 2 + trial.x[1] ** 2, 100, parameters=box(2, integer=True))
    assert whole.recommendation.stderr < 0.02


@METHODS
@pytest.mark.parametrize("ended", [False, True], ids=["by budget", "by hand"])
@pytest.mark.parametrize(
    "change",
    [{"constraints": ["heat <= 1"]}, {"constraints": ["x0 + 0.001 * x1 <= 1"]}, {"parameters": {"x0": (-5, 1)}}],
    ids=["side reading", "linear", "bound"],
)
def test_a_finished_study_gives_way_to_a_later_limit(method, ended, change):
    study = confirming(heated, 60, method=method)
    assert study.recommendation.measured and study.recommendation.x[0] > 1.2
    if ended:
        study.patch(budget=66, confirm=6)
        study.finish()
    study.patch(**change)
    best = study.recommendation
    assert best.x[0] < 1.02 and best.feasible and not best.measured and study.status == "finished"
    if not ended:
        assert said(study, "raise the budget by 5")
        study.patch(budget=70)
        for trial in study:
            study.tell(trial, **heated(trial, np.random.default_rng(trial.trial)))
        assert study.recommendation.measured and study.recommendation.x == pytest.approx(best.x)


def test_a_later_limit_that_the_setting_keeps_changes_nothing(anywhere):
    study, luck = anywhere(parameters=box(), budget=35, confirm=5), np.random.default_rng(0)
    for trial in study:
        study.tell(trial, **heated(trial, luck))
    before = study.recommendation
    study.patch(constraints=["heat <= 4"])
    after = study.recommendation
    assert after.measured and (after.x, after.value) == (pytest.approx(before.x), before.value)


@METHODS
def test_it_moves_when_its_own_side_readings_break_a_limit(method):
    def read(trial, luck, number):
        return heated(trial, luck, more=1.5 * (number >= 0))

    study = confirming(read, 60, 6, method=method, constraints=["heat <= 2"])
    best, there = study.recommendation, [one for one in study.trials() if one.x == study.recommendation.x]
    assert best.x[0] + 1.5 < 2.05 and best.measured
    assert best.value == pytest.approx(np.mean([one.value for one in there])) and len(there) < 6


def test_it_moves_when_corrections_show_that_a_limit_is_broken():
    study = confirming(heated, 60, 3, constraints=["heat <= 2"])
    for one in study.trials()[60:]:
        study.correct(one.trial, one.value, extras={"heat": one.extras["heat"] + 1.5})
    assert study.recommendation.x[0] + 1.5 < 2.05 and not study.recommendation.measured


def test_safe_confirms_no_setting_that_is_known_to_break_a_limit():
    study, luck = halfstep.Optimizer(parameters=box(), budget=35, confirm=5, seed=0), np.random.default_rng(0)
    while (trial := study.ask("rig")).trial < 31:
        study.tell(trial, level(trial, luck), extras={"heat": 5 + 0.1 * luck.normal()})
    study.patch(constraints=["heat <= 1"], safe=True)
    assert study.ask("rig") is None and said(study, "No confirming trial goes out")
    study.patch(constraints=["heat <= 9"])
    assert study.ask("rig").role == "center"


def test_a_gain_over_a_start_that_has_moved_is_not_measured():
    study = confirming(lambda trial, *_: bowl(trial.x) - bowl(trial.versus.x), 100, compare=True)
    assert study.recommendation.measured and study.recommendation.x[3] > 1
    study.patch(parameters=[{"name": "x3", "low": 0.5}])
    assert not study.recommendation.measured
