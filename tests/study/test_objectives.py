"""Studies with several objectives, as their users see them."""

import itertools
from functools import cache

import numpy as np
import pytest

import halfstep

SQUARE = {"x": (0, 1), "y": (0, 1)}
TABLE = {"base": list("abcde"), "dry": [True, False]}
BOTH = {"yield": "maximize", "cost": "minimize"}


def rig(x):
    """The front is the line between the two optima."""
    return np.array([1 - (x[0] - 0.15) ** 2 - (x[1] - 0.2) ** 2, (x[0] - 0.85) ** 2 + (x[1] - 0.8) ** 2])


def study(**fields):
    return halfstep.Optimizer(**{"parameters": SQUARE, "objectives": BOTH, "seed": 1, "budget": 24} | fields)


def run(optimizer, measure=rig, noise=0.01, batch=4):
    rng = np.random.default_rng(optimizer.seed)
    while trials := optimizer.ask_batch(batch):
        for trial in trials:
            values = np.asarray(measure(trial.x))
            optimizer.tell(trial, values=values + noise * rng.normal(size=values.size))
    return optimizer


@cache
def finished(seed):
    return run(study(seed=seed))


def losses(front):
    return np.array([[-one.values["yield"], one.values["cost"]] for one in front])


def test_the_front_lies_on_the_true_one_and_no_point_of_it_beats_another():
    front = finished(1).front()
    truth, shown = np.array([rig(one.x) for one in front]), losses(front)
    detours = np.sqrt(1 - truth[:, 0]) + np.sqrt(truth[:, 1]) - np.hypot(0.7, 0.6)
    assert len(front) >= 10 and np.median(detours) < 0.01
    assert truth[:, 0].max() > 0.93 and truth[:, 1].min() < 0.07
    assert (np.diff(shown[:, 0]) > 0).all() and (np.diff(shown[:, 1]) < 0).all()


def test_the_intervals_of_the_front_hold():
    held = [
        one.values_low[name] <= truth <= one.values_high[name]
        for seed in range(1, 5)
        for one in finished(seed).front()
        for name, truth in zip(BOTH, rig(one.x), strict=True)
    ]
    assert np.mean(held) >= 0.88


def test_the_recommendation_is_the_middle_of_the_front_and_follows_the_weights():
    optimizer = run(study())
    front, even = optimizer.front(), optimizer.recommendation
    assert [(one.x, one.values) for one in front if one.recommended] == [(even.x, pytest.approx(even.values))]
    assert even.value == even.values["yield"] and np.allclose(even.x, 0.5, atol=0.1)
    optimizer.patch(weights={"yield": 5})
    keen = optimizer.recommendation
    assert keen.values["yield"] > even.values["yield"] and [one.x for one in optimizer.front()] == [o.x for o in front]
    optimizer.patch(objectives=[{"name": "yield", "weight": 0}])
    assert optimizer.recommendation.x == front[-1].x
    optimizer.patch(weights={"yield": None})
    assert optimizer.recommendation.x == even.x


def test_a_front_that_bends_the_wrong_way_still_has_a_compromise_in_its_middle():
    optimizer = run(study(parameters={"x": (0, 1)}, budget=16), lambda x: (x[0] ** 3, 1 - (1 - x[0]) ** 3), noise=0)
    assert optimizer.recommendation.x[0] == pytest.approx(0.5, abs=0.1)


def test_neither_a_unit_nor_a_sign_changes_anything():
    plain = run(study(budget=16), noise=0)
    flipped = {"yield": "minimize", "cost": "maximize"}
    other = run(study(budget=16, objectives=flipped), lambda x: rig(x) * [-1e6, -1e-5] + [273, 0], noise=0)
    for part in (halfstep.Optimizer.trials, halfstep.Optimizer.front, lambda one: [one.recommendation]):
        assert np.allclose([one.x for one in part(plain)], [one.x for one in part(other)])


@pytest.mark.parametrize("noise", [0, 0.01])
def test_objectives_that_agree_give_one_point(noise):
    optimizer = run(study(), lambda x: (rig(x)[0], np.exp(-2 * rig(x)[0])), noise)
    assert [one.x for one in optimizer.front()] == [optimizer.recommendation.x]
    assert np.allclose(optimizer.recommendation.x, [0.15, 0.2], atol=0.1)


def test_an_exact_table_ends_with_its_exact_front():
    table = np.random.default_rng(3).normal(size=(5, 2, 2))
    optimizer = run(study(parameters=TABLE, budget=40), lambda x: table[int(x[0]), int(x[1])], noise=0, batch=1)
    rows = {tuple(x): table[x] * [1, -1] for x in itertools.product(range(5), range(2))}
    best = {x for x, row in rows.items() if not any((other > row).all() for other in rows.values())}
    assert optimizer.reason == "explored" and {tuple(one.x) for one in optimizer.front()} == best
    chosen = optimizer.recommendation.choices["base"][optimizer.recommendation.params["base"]]
    assert chosen.value == optimizer.recommendation.value and chosen.probability > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_of_two_settings_that_cost_the_same_only_the_better_is_on_the_front(seed):
    def react(x):
        loading, heat, base = x
        made = (100 - 20 * base) * loading / (1 + loading) * (1 - (heat - 100) ** 2 / 4000)
        return made + noise.normal(0, 1), loading * (2 - 0.7 * base)

    noise = np.random.default_rng(seed)
    space = {"loading": [0.5, 1, 2, 3, 4, 5], "heat": [60, 80, 90, 100, 120], "base": ["a", "b", "c"]}
    front = run(study(parameters=space, budget=32, seed=seed), react, 0).front()
    recipes = [(one.params["loading"], one.params["base"]) for one in front]
    assert len(recipes) == len(set(recipes)) >= 6


def test_one_lucky_reading_does_not_reach_the_front():
    optimizer, rng = study(parameters=TABLE), np.random.default_rng(0)
    truth = {"a": (9, 9), "b": (6, 5), "c": (2, 1), "d": (2, 9), "e": (1, 8)}
    rows = [
        {"params": {"base": base, "dry": dry}, "values": (truth[base] + 0.7 * rng.normal(size=2)).tolist()}
        for base, dry, _ in itertools.product(*TABLE.values(), range(4))
    ]
    optimizer.add([*rows, {"params": {"base": "d", "dry": True}, "values": [11, 6]}])
    assert {one.params["base"] for one in optimizer.front()} == {"a", "b", "c"}


def test_six_objectives_have_a_front():
    corners = np.random.default_rng(0).random((6, 2))
    objectives = dict.fromkeys("abcdef", "minimize")
    optimizer = run(study(objectives=objectives), lambda x: ((x - corners) ** 2).sum(axis=1))
    assert len(optimizer.front()) > 10 and np.allclose(optimizer.recommendation.x, corners.mean(axis=0), atol=0.2)


@pytest.mark.parametrize(
    ("limit", "name", "sign", "end"), [("cost <= 0.2", "cost", 1, 0.2), ("value >= 0.9", "yield", -1, 0.9)]
)
def test_a_limit_may_name_an_objective(limit, name, sign, end):
    optimizer = run(study(constraints=[limit]))
    best = optimizer.recommendation
    assert all(sign * one.values[name] <= sign * end for one in optimizer.front()) and len(optimizer.front()) > 2
    assert best.feasible and best.constraints[limit.split()[0]].value == best.values[name] and not optimizer.warnings


def test_a_limit_on_the_value_of_one_objective_needs_no_extra():
    optimizer = halfstep.Optimizer(parameters={"valve": (0, 1)}, constraints=["value >= 0.25"], budget=40, seed=1)
    assert not any(optimizer.tell(trial, trial.x[0]).warning for trial in optimizer)
    assert optimizer.recommendation.x[0] == pytest.approx(0.25, abs=0.05)


def test_a_limit_that_nothing_keeps_leaves_the_front_empty():
    optimizer = run(study(constraints=["cost <= -1"], budget=12))
    assert not len(optimizer.front()) and not optimizer.recommendation.feasible


def test_every_way_to_tell_them_means_the_same(anywhere):
    optimizer = anywhere(parameters=SQUARE, objectives=BOTH)
    ways = (
        {"values": {"cost": 2, "yield": 1}},
        {"values": [1, 2]},
        {"value": (1, 2)},
        {"value": np.array([1.0, 2.0])},
        {"value": 1, "extras": {"cost": 2}},
        {"value": 1, "values": {"cost": 2}},
    )
    assert not any(optimizer.tell(optimizer.ask(), **way).warning for way in ways)
    assert [(one.value, one.values) for one in optimizer.trials()] == [(1, {"yield": 1, "cost": 2})] * len(ways)
    assert all(optimizer.tell(0, **way).repeat for way in ways)


@pytest.mark.parametrize(("early", "late"), [("yield", "cost"), ("cost", "yield")])
def test_a_missing_objective_leaves_the_other_in_use_and_can_be_told_later(anywhere, early, late):
    optimizer = anywhere(parameters=SQUARE, objectives=BOTH, budget=12)
    told = {trial.trial: dict(zip(BOTH, rig(trial.x), strict=True)) for trial in optimizer.ask_batch(12)}
    for trial, values in told.items():
        assert repr(late) in optimizer.tell(trial, values=values | {late: np.nan}).warning
    assert {(one.status, one.values[late]) for one in optimizer.trials()} == {("measured", None)}
    best = optimizer.recommendation
    assert best.values[late] is None and np.allclose(
        best.x, [0.15, 0.2] if early == "yield" else [0.85, 0.8], atol=0.15
    )
    assert [repr(late) in warning for warning in optimizer.warnings] == [True]
    for trial, values in told.items():
        assert not optimizer.tell(trial, values={late: values[late]}).warning
    assert {one.trial: one.values for one in optimizer.trials()} == told
    assert optimizer.measurements == 12 and len(optimizer.front()) > 3 and not optimizer.warnings


def test_another_number_is_a_conflict_and_a_correction_keeps_the_rest(anywhere):
    optimizer = anywhere(parameters=SQUARE, objectives=BOTH)
    optimizer.tell(optimizer.ask(), values=[1, 2], extras={"room": 21})
    with pytest.raises(halfstep.ConflictError, match=r"2\.0 for 'cost'.*correct"):
        optimizer.tell(0, values={"cost": 3})
    optimizer.correct(0, values={"cost": 3})
    assert optimizer.tell(0, values=[1, 2]).repeat
    assert (optimizer.trials()[0].values, optimizer.trials()[0].extras["room"]) == ({"yield": 1, "cost": 3}, 21)
    optimizer.correct(0, values={"yield": None})
    assert optimizer.tell(0, values=[1, 2]).repeat and optimizer.trials()[0].values == {"yield": None, "cost": 3}
    optimizer.correct(0, failed=True)
    assert optimizer.trials()[0].status == "failed" and optimizer.recommendation.values == dict.fromkeys(BOTH)


def test_a_correction_of_the_second_objective_mends_the_front():
    clean, slipped = (study(budget=12) for _ in range(2))
    for optimizer in (clean, slipped):
        for trial in optimizer.ask_batch(12):
            optimizer.tell(trial, values=rig(trial.x) - [0, optimizer is slipped and trial.trial == 3])
    assert slipped.front() != clean.front()
    slipped.correct(3, values={"cost": clean.trials()[3].values["cost"]})
    assert slipped.front() == clean.front()


def test_a_trial_with_no_number_is_a_failure():
    optimizer = study()
    assert optimizer.tell(optimizer.ask(), values=[None, np.inf]).outcome == "failed"


def test_a_file_that_comes_again_with_an_objective_filled_in_completes_its_rows():
    optimizer = study()
    assert "'cost': 1" in optimizer.add([{"x": [0.1, 0.2], "values": {"yield": 5}}]).warning
    assert optimizer.add([{"x": [0.1, 0.2], "values": [5, 7]}]).repeats == 1
    assert [one.values for one in optimizer.trials()] == [{"yield": 5, "cost": 7}]
    assert optimizer.add([{"x": [0.1, 0.2], "values": [5, 8]}]).added == 1


def test_so_does_the_studys_own_export():
    optimizer = study()
    optimizer.tell(trial := optimizer.ask(), values={"yield": 5})
    optimizer.add(f"trial,status,x,y,value:yield,value:cost\n0,measured,{trial.x[0]},{trial.x[1]},5,7\n".encode())
    assert [one.values for one in optimizer.trials()] == [{"yield": 5, "cost": 7}]


def test_confirmation_measures_every_objective_and_gives_way_to_a_weight():
    optimizer = run(study(confirm=4))
    best, last = optimizer.recommendation, optimizer.trials()[-4:]
    assert best.measured and all(one.x == best.x for one in last)
    assert best.values == pytest.approx({name: np.mean([one.values[name] for one in last]) for name in BOTH})
    optimizer.patch(weights={"cost": 1})
    assert optimizer.recommendation.measured
    optimizer.patch(weights={"cost": 9})
    assert optimizer.recommendation.values["cost"] < best.values["cost"] and not optimizer.recommendation.measured
    assert "raise the budget by 4" in optimizer.warnings[0]


def test_a_confirmation_that_disagrees_names_its_objective():
    optimizer = study(confirm=4)
    for trial in optimizer:
        optimizer.tell(trial, values=rig(trial.x) + [0, trial.trial >= 20] + 0.002 * (trial.trial % 3))
    assert ["disagrees with the search for 'cost'" in warning for warning in optimizer.warnings][:1] == [True]


def test_a_confirmed_setting_that_turns_out_to_be_beaten_says_so():
    optimizer = study(parameters=TABLE, budget=24, confirm=12)
    for trial in optimizer:
        base, dry = trial.x
        optimizer.tell(trial, values=[base + dry / 3, base] if trial.trial < 12 else [-1 - trial.trial / 50, 6])
    assert not any(one.recommended for one in optimizer.front())
    assert any("no longer on the front" in warning for warning in optimizer.warnings)
    assert optimizer.summary().verdict.action != "stop"


def test_safe_does_not_move_to_an_added_row_that_breaks_the_limit():
    parameters = {name: {"low": 0, "high": 1, "start": 0.1} for name in SQUARE}
    optimizer = study(parameters=parameters, constraints=["cost <= 1.2"], safe=True)
    optimizer.add([{"x": [0.9, 0.9], "values": [5, 3]}])
    assert max(max(trial.x) for trial in optimizer.ask_batch(4)) < 0.5


def test_safe_that_comes_later_does_not_go_back_to_a_setting_that_never_told_the_reading():
    parameters = {name: {"low": 0, "high": 1, "start": 0.1} for name in SQUARE}
    optimizer, loads = run(study(parameters=parameters, budget=16)), []
    optimizer.patch(constraints=["load <= 0.5", "cost <= 0.3"], safe=True, budget=24)
    for trial in optimizer:
        loads.append(sum(trial.x))
        optimizer.tell(trial, values=rig(trial.x), extras={"load": loads[-1]})
    assert len(loads) == 8 and max(loads) <= 0.5


def test_a_study_that_continues_takes_the_objectives_by_name():
    first = halfstep.Optimizer(parameters=SQUARE, direction="maximize", seed=1)
    first.tell(first.ask(), 5, extras={"cost": 7})
    second = halfstep.Optimizer(continues=first, objectives={"cost": "minimize", "yield": "maximize"})
    third = halfstep.Optimizer(continues=second, objectives=BOTH)
    for optimizer in (second, third, halfstep.Optimizer(continues=third)):
        assert [one.values for one in optimizer.trials()] == [{"yield": 5, "cost": 7}]
    assert halfstep.Optimizer(continues=third, direction="maximize").summary().objectives is None


@pytest.mark.parametrize(
    ("fields", "mend"),
    [
        ({"objectives": ["maximize", "minimize"]}, "each needs a name and a direction"),
        ({"objectives": None, "direction": ["maximize", "minimize"]}, "as objectives"),
        ({"directions": ["maximize", "minimize"]}, "as objectives"),
        ({"objectives": {"yield": "maximize"}}, "give the study its direction"),
        ({"objectives": dict.fromkeys("abcdefg", "minimize")}, "limit of 6"),
        ({"objectives": [{"name": "a"}, {"name": "b"}]}, "maximize or minimize"),
        ({"objectives": BOTH | {"x": "minimize"}}, "is a parameter"),
        ({"objectives": BOTH | {"value": "minimize"}}, "put it first"),
        ({"objectives": BOTH | {"cost": {"direction": "minimize", "weight": -1}}}, "greater than or equal to 0"),
        ({"direction": "minimize"}, "has its own"),
        ({"target": 1}, "give a constraint"),
        ({"method": "spsa1a"}, "only guided"),
    ],
)
def test_what_cannot_be_meant_is_told_what_to_send(fields, mend):
    with pytest.raises(halfstep.InvalidInputError, match=mend):
        study(**fields)


@pytest.mark.parametrize(
    ("act", "mend"),
    [
        (lambda one: one.tell(0, values=[1, 2, 3]), "send 2 numbers, for yield and cost"),
        (lambda one: one.tell(0, values={"yeild": 1}), "did you mean 'yield'"),
        (lambda one: one.tell(0, 5, values=[1, 2]), "send one"),
        (lambda one: one.patch(weights={"cots": 2}), "did you mean 'cost'"),
        (lambda one: one.patch(weights=dict.fromkeys(BOTH, 0)), "above 0"),
        (lambda one: one.patch(objectives={"cost": "maximize"}), "continues"),
        (lambda one: one.patch(method="spsa1a"), "only guided"),
    ],
)
def test_a_wrong_request_changes_nothing(act, mend):
    optimizer = study()
    optimizer.ask()
    before = optimizer.summary()
    with pytest.raises(halfstep.InvalidInputError, match=mend):
        act(optimizer)
    assert optimizer.summary() == before


def test_a_list_for_one_objective_is_pointed_to_objectives():
    optimizer = study(objectives=None)
    with pytest.raises(halfstep.InvalidInputError, match="create a study with objectives"):
        optimizer.tell(optimizer.ask(), [1, 2])
