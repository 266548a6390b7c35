"""Rows from another context, another rig or another value of a held parameter help where they apply, and only there."""

import itertools

import numpy as np
import pytest

import halfstep

METHODS = ["spsa1a", "guided"]
EFFECTS = np.random.default_rng(3).normal(size=(3, 7))
TABLE = {name: [f"{name}{place}" for place in range(7)] for name in "abc"}
SUBSTRATE = {"choices": ["old", "new"], "context": True}


def yield_of(params):
    return 50 + 8 * sum(effects[int(params[name][1])] for name, effects in zip("abc", EFFECTS, strict=True))


BEST = 50 + 8 * EFFECTS.max(axis=1).sum()


def carried_over(earlier, budget, seed=0):
    parameters, context = TABLE | {"substrate": SUBSTRATE}, {"substrate": "new"}
    study = halfstep.Optimizer(parameters=parameters, context=context, direction="maximize", budget=budget, seed=seed)
    places = np.random.default_rng(seed).permutation([*itertools.product(*TABLE.values())])[:50]
    rows = [dict(zip("abc", place.tolist(), strict=True)) for place in places]
    study.add([{"params": row | {"substrate": "old"}, "value": earlier(row)} for row in rows])
    return study


def warned(study, words):
    return any(words in warning for warning in study.warnings)


@pytest.mark.parametrize("earlier", [yield_of, lambda row: 0.7 * yield_of(row) - 500], ids=["alike", "another level"])
def test_related_rows_help_from_the_first_ask(earlier):
    study = carried_over(earlier, 6)
    best = study.recommendation
    assert best.value is best.value_low is None and yield_of(best.params) > BEST - 12
    assert warned(study, "Today's level is unknown: nothing has been measured with substrate = new")
    study.tell(first := study.ask(), yield_of(first.params))
    assert yield_of(first.params) > BEST - 12
    best = study.optimize(yield_of)
    assert best.value_low <= yield_of(best.params) <= best.value_high and yield_of(best.params) > BEST - 3
    assert not warned(study, "level is unknown") and not warned(study, "disagree")


def test_misleading_rows_are_found_out():
    study = carried_over(lambda row: 100 - yield_of(row), 24)
    assert yield_of(study.optimize(yield_of).params) > BEST - 5
    assert warned(study, "Earlier rows disagree with the later readings, among them trials 0 and 49")


def ridge(a, room):
    return -((a - room) ** 2) - 0.3 * room


def with_rows(method, room, held=(), level=0, **fields):
    """Today the room is at 3. The rows were measured with this one."""
    parameters, rng = {"a": (-5, 5)} | dict.fromkeys(held, (3, 3)), np.random.default_rng(0)
    study = halfstep.Optimizer(parameters=parameters, method=method, direction="maximize", budget=24, seed=0, **fields)
    rows = ({"x": [a, room][: len(parameters)], "value": ridge(a, room) + level} for a in np.linspace(-5, 5, 21))
    study.add([row | {"value": row["value"] + 0.1 * rng.normal()} for row in rows])
    return study


def today(study):
    rng = np.random.default_rng(1)
    return study.optimize(lambda params: ridge(params["a"], 3) + 0.1 * rng.normal())


@pytest.mark.parametrize("held", [(), ("room",)], ids=["another rig", "held elsewhere"])
@pytest.mark.parametrize("way", [{"method": "spsa1a"}, {"method": "guided"}, {"method": "guided", "survey": False}])
def test_fresh_readings_win(way, held):
    best = today(study := with_rows(room=-3, held=held, **way))
    assert best.x[0] == pytest.approx(3, abs=0.5) and best.value_low <= ridge(best.x[0], 3) <= best.value_high
    assert warned(study, "Earlier rows disagree")


@pytest.mark.parametrize("method", METHODS)
def test_a_study_that_continues_does_not_believe_them_again(method):
    today(first := with_rows(method, -3))
    second = halfstep.Optimizer(continues=first)
    assert second.recommendation.x[0] == pytest.approx(3, abs=0.5) and warned(second, "Earlier rows disagree")


@pytest.mark.parametrize("method", METHODS)
def test_rows_at_another_level_do_not_disagree(method):
    study = with_rows(method, 3, level=7)
    assert study.recommendation.value == pytest.approx(6.1, abs=0.3)
    assert warned(study, "Today's level is unknown: the stated value is that of the rows that were added last")
    assert today(study).value == pytest.approx(-0.9, abs=0.15) and not study.warnings


@pytest.mark.parametrize("method", METHODS)
def test_there_is_no_value_where_a_held_parameter_has_never_stood(method):
    study = with_rows(method, -3, ["room"])
    assert study.recommendation.value is study.predict([{"a": 0}])[0].value is None
    assert warned(study, "nothing has been measured with room = 3")
    today(study)
    study.patch(parameters=[{"name": "room", "low": 1, "high": 1}])
    assert study.recommendation.value is None and warned(study, "nothing has been measured with room = 1")


def test_a_limit_is_not_vouched_for_by_rows_from_elsewhere():
    study = halfstep.Optimizer(parameters={"a": (0, 1), "power": (9, 9)}, constraints=["heat <= 5"])
    study.add([{"x": [a, 1], "value": (a - 0.4) ** 2, "extras": {"heat": 1 + a}} for a in np.linspace(0, 1, 12)])
    assert study.recommendation.constraints["heat"].probability is None and not study.recommendation.feasible


@pytest.mark.parametrize("method", METHODS)
def test_a_parameter_that_is_held_anew_for_each_trial_is_better_a_context(method):
    study = halfstep.Optimizer(parameters={"bias": (0, 10), "room": (15, 27)}, method=method, seed=1)
    for room in (20, 21, 22, 23):
        study.patch(parameters=[{"name": "room", "low": room, "high": room}])
        study.tell(study.ask(), room)
    assert warned(study, "'room' has been held at one value after another")
    parameters = [{"name": "bias"}, {"name": "room", "low": 15, "high": 27, "context": True}]
    second = halfstep.Optimizer(continues=study, parameters=parameters, context={"room": 19})
    assert [trial.x[1] for trial in second.trials()] == [20, 21, 22, 23] and second.ask().x[1] == 19


def test_a_new_context_must_say_what_it_was_in_the_study_that_is_continued():
    first = with_rows("guided", 3)
    parameters = [{"name": "a"}, {"name": "substrate"} | SUBSTRATE]
    with pytest.raises(halfstep.InvalidInputError, match="give as its start what it was"):
        halfstep.Optimizer(continues=first, parameters=parameters)
    parameters[1]["start"] = "old"
    second = halfstep.Optimizer(continues=first, parameters=parameters, context={"substrate": "new"})
    assert {trial.params["substrate"] for trial in second.trials()} == {"old"}
    assert second.recommendation.params == {"a": pytest.approx(3, abs=0.7), "substrate": "new"}


@pytest.mark.parametrize("method", METHODS)
def test_a_large_file_does_not_hide_what_the_study_has_measured(method):
    study = halfstep.Optimizer(parameters={"a": (-5, 5)}, method=method, direction="maximize", budget=90, seed=0)
    today(study)
    study.add([{"x": [a], "value": ridge(a, -3)} for a in np.linspace(-5, 5, 900)])
    best = study.recommendation
    assert best.x[0] == pytest.approx(3, abs=0.2) and best.value == pytest.approx(-0.9, abs=0.1)


def test_rows_from_elsewhere_do_not_put_a_set_value_out_of_reach():
    study = halfstep.Optimizer(parameters={"a": (0, 1), "substrate": SUBSTRATE}, context={"substrate": "new"}, match=50)
    study.add([{"params": {"a": a, "substrate": "old"}, "value": 2 - a} for a in np.linspace(0, 1, 20)])
    assert not study.recommendation.out_of_reach
    assert study.recommend(context={"substrate": "old"}).out_of_reach == ["value"]
