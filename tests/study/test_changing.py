import pytest

import halfstep
from halfstep import ConflictError, InvalidInputError

SQUARE = {"tilt": (-5, 5), "focus": (-5, 5)}
GAINS = {"a": 0.1, "c": 0.1, "alpha": 0}
METHODS = [{}, {"method": "guided"}, {"gains": GAINS}]


def bowl(params):
    return (params["tilt"] - 2) ** 2 + (params.get("focus", -1) + 1) ** 2


def measure(study, count):
    points = []
    for _ in range(count):
        trial = study.ask()
        study.tell(trial, bowl(trial.params))
        points.append(trial.params)
    return points


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bounds", [{"high": 0.5}, {"low": 3}])  # with the start inside, and outside
def test_after_a_change_no_point_is_outside_but_a_trial_that_was_out_is_welcome(method, bounds):
    study = halfstep.Optimizer(parameters=SQUARE, seed=1, **method)
    measure(study, 21)
    out = study.ask_batch(3)
    study.patch(parameters=[{"name": "tilt", **bounds}])
    assert study.tell(out[0], bowl(out[0].params)).outcome in ("applied", "recorded")
    study.tell(out[1], None)  # its point must not go out again
    points = [*measure(study, 12), study.recommendation.params]
    assert all(bounds.get("low", -5) <= point["tilt"] <= bounds.get("high", 5) for point in points)
    assert study.measurements == 35


@pytest.mark.parametrize("method", METHODS)
def test_equal_bounds_hold_a_parameter_and_wider_ones_free_it(method):
    study = halfstep.Optimizer(parameters=SQUARE, seed=1, **method)
    measure(study, 10)
    study.patch(parameters={"tilt": (-1, -1)})
    assert {point["tilt"] for point in measure(study, 10)} == {-1}
    study.patch(parameters={"tilt": (-5, 5)})
    measure(study, 50)
    assert bowl(study.recommendation.params) < 0.3


def test_a_change_is_kept_and_shown_once(anywhere):
    study = anywhere(parameters=SQUARE, budget=10)
    measure(study, 4)
    for _ in range(2):
        study.patch(parameters=[{"name": "tilt", "high": 8, "unit": "mrad"}], method="guided", budget=30)
    (change,) = study.changes()
    assert change.before == {"parameters": [{"name": "tilt", "high": 5, "unit": ""}], "method": "spsa1a", "budget": 10}
    assert change.after == {
        "parameters": [{"name": "tilt", "high": 8, "unit": "mrad"}],
        "method": "guided",
        "budget": 30,
    }
    assert change.trial == 4 and study.optimize(bowl).intervals and study.measurements == 30


@pytest.mark.parametrize("first", METHODS)
@pytest.mark.parametrize("second", METHODS)
def test_another_method_goes_on_from_where_the_study_is(first, second):
    study = halfstep.Optimizer(parameters=SQUARE, seed=1, **first)
    measure(study, 40)
    before = study.recommendation.x
    study.patch(**{"method": "spsa1a", "gains": None} | second)
    assert study.recommendation.x == pytest.approx(before, abs=0.3)
    measure(study, 12)
    study.correct(3, 1.0, rewind=False if first == second else None)
    assert study.measurements == 52 and bowl(study.recommendation.params) < 0.5


def test_a_rewind_does_not_go_back_past_a_change():
    study = halfstep.Optimizer(parameters=SQUARE, gains=GAINS, seed=1)
    measure(study, 6)
    study.patch(gains=GAINS | {"a": 0.2})
    measure(study, 2)
    assert [update.a for update in study.updates()] == [0.1, 0.1, 0.1, 0.2]
    with pytest.raises(ConflictError, match="cannot go back past"):
        study.correct(0, 1, rewind=True)
    assert "steps that the old value led to stand" in study.correct(0, 1).warning
    assert study.trials()[0].value == 1


def test_an_update_shows_where_it_started_after_a_jump():
    study = halfstep.Optimizer(parameters=SQUARE, gains=GAINS, seed=1)
    measure(study, 20)
    study.patch(parameters=[{"name": "tilt", "high": 0.5}])
    measure(study, 2)
    assert study.updates()[-1].x_before[0] == 0.5 < study.updates()[-2].x_after[0]


def test_target_and_confirm_can_be_changed():
    study = halfstep.Optimizer(parameters=SQUARE, target=1, budget=200, seed=1)
    study.optimize(bowl)
    spent = study.measurements
    assert study.reason == "target"
    study.patch(confirm=3)
    assert study.optimize(bowl).measured and study.measurements == spent + 3
    study.patch(target=None)
    assert study.status == "running"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"parameters": [{"name": "tlit", "high": 1}]}, "did you mean 'tilt'"),
        ({"parameters": [{"name": "tilt", "high": -6}]}, "tilt: low.*above high"),
        ({"parameters": [{"name": "tilt", "integer": True}]}, "integer cannot be changed"),
        ({"parameters": {"tilt": (1, 1), "focus": (1, 1)}}, "every parameter is fixed"),
        ({"method": "fdsa"}, "needs gains"),
        ({"direction": "maximize"}, "direction: it is fixed when a study is created.*continues"),
        ({"trial": 3}, "unknown field; use one of"),
        ({"tol": 3}, "did you mean 'tolerance'"),
        ({"confirm": 99}, "more than the budget"),
    ],
)
def test_a_change_that_cannot_be_made_changes_nothing(change, said):
    study = halfstep.Optimizer(parameters=SQUARE, budget=20)
    with pytest.raises(InvalidInputError, match=said):
        study.patch(note="new", **change)
    assert study.changes() == []


def test_a_study_continues_another(anywhere):
    first = anywhere(parameters=SQUARE, budget=40, direction="maximize", unit="%")
    best = first.optimize(lambda params: -bowl(params))
    second = anywhere(continues=first, parameters=[{"name": "gain", "low": 0, "high": 2}, {"name": "tilt", "high": 9}])
    assert [(one.role, one.x, one.value) for one in second.trials()] == [
        ("own", [1, one.x[0]], one.value) for one in first.trials()
    ]
    assert second.measurements == 0 and second.current.params["tilt"] == pytest.approx(best.params["tilt"], abs=0.3)
    assert second.optimize(lambda params: -bowl(params)).params["tilt"] == pytest.approx(2, abs=0.3)
    assert second.reason == "budget" and second.measurements > 36


def test_joining_takes_the_first_specification_and_the_present_one(tmp_path):
    place = {"database": tmp_path / "lab.db", "name": "laser"}
    halfstep.Optimizer(**place, parameters=SQUARE, budget=9).patch(parameters={"tilt": (1, 7)}, budget=12)
    halfstep.Optimizer(**place, parameters=SQUARE, budget=9)
    halfstep.Optimizer(**place, parameters=SQUARE | {"tilt": (1, 7)}, budget=12)
    with pytest.raises(ConflictError, match=r"parameters\[0\].high"):
        halfstep.Optimizer(**place, parameters=SQUARE | {"tilt": (1, 8)}, budget=12)
    for _ in range(2):
        assert halfstep.Optimizer(**place | {"name": "next"}, continues="laser").current.x == [1, 0]
    with pytest.raises(InvalidInputError, match="continues: there is no study named 'lazer'"):
        halfstep.Optimizer(**place | {"name": "other"}, continues="lazer")
