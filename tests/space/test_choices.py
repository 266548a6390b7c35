"""What a user may say of choices, and what they are told when it will not do."""

import numpy as np
import pytest

import halfstep

BASE = {"name": "base", "choices": ["KOH", "NaH", "none"]}
HEAT = {"name": "heat", "low": 20, "high": 90}
SIZES = {"KOH": {"pK": 15.7, "mass": 56}, "NaH": {"pK": 35, "mass": 24}, "none": {"pK": 0, "mass": 0}}


def study(*parameters, **fields):
    return halfstep.Optimizer(parameters=list(parameters), seed=1, **fields)


@pytest.mark.parametrize(
    ("parameters", "fields", "said"),
    [
        ([BASE | {"choices": ["KOH"]}, HEAT], {}, "one choice"),
        ([BASE | {"choices": []}], {}, "list at least two"),
        ([BASE | {"choices": ["KOH", "NaH", "KOH"]}], {}, "'KOH' is there twice"),
        ([BASE | {"choices": [1, 2, 1.0]}], {}, "is there twice"),
        ([BASE | {"choices": ["KOH", " "]}], {}, "a word such as 'none'"),
        ([BASE | {"choices": ["KOH", None]}], {}, "choices"),
        ([BASE | {"choices": [1, float("nan")]}], {}, "finite"),
        ([BASE | {"low": 0}], {}, "leave out low"),
        ([BASE | {"log": True}], {}, "no order"),
        ([BASE | {"choices": [0, 1, 10], "log": True}], {}, "positive"),
        ([BASE | {"choices": [0, 1, 10], "max_step": 2}], {}, "at least 9"),
        ([BASE | {"start": "NaOH"}], {}, "did you mean 'NaH'"),
        ([BASE, HEAT | {"when": {"base": ["KOHH"]}}], {}, "did you mean 'KOH'"),
        ([BASE, HEAT | {"when": {"bass": ["KOH"]}}], {}, "'base'"),
        ([BASE, HEAT | {"when": {"base": []}}], {}, "names no choice"),
        ([BASE | {"when": {"heat": [20]}}, HEAT], {}, "has no choices"),
        ([BASE | {"when": {"base": ["KOH"]}}], {}, "circle"),
        ([BASE | {"when": {"b": ["x"]}}, {"name": "b", "choices": ["x", "y"], "when": {"base": "KOH"}}], {}, "circle"),
        ([BASE], {"forbid": [{"base": ["KOH", "NaH"]}, {"base": "none"}]}, "leaves no setting"),
        ([BASE | {"start": "KOH"}], {"forbid": [{"base": "KOH"}]}, "start is forbidden"),
        ([BASE | {"descriptors": {"KOH": SIZES["KOH"], "NaH": SIZES["NaH"]}}], {}, "none for 'none'"),
        ([BASE | {"descriptors": SIZES | {"none": {"pK": 0}}}], {}, "has no 'mass'"),
        ([HEAT | {"descriptors": SIZES}], {}, "leave out"),
        ([BASE, HEAT], {"constraints": ["base + heat <= 50"]}, "base"),
        ([BASE], {"method": "spsa1a"}, "only guided"),
        ([BASE], {"track": True}, "only guided"),
        ([BASE], {"gains": {"a": 1, "c": 1}}, "only guided"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(parameters, fields, said):
    with pytest.raises(halfstep.InvalidInputError, match=said):
        study(*parameters, **fields)


def test_any_list_but_two_numbers_is_choices():
    lists = {"range": [1, 2], "three": [5, 1, 2], "names": ["a", "b"], "flag": [True, False], "mixed": [1, "1", True]}
    optimizer = halfstep.Optimizer(parameters=lists, seed=0)
    trials = optimizer.ask_batch(6)
    assert optimizer.summary().method == "guided"
    assert any(1 < trial.params["range"] < 2 for trial in trials)
    assert {repr(trial.params["mixed"]) for trial in trials} == {"1", "'1'", "True"}
    for trial in trials:
        places = [[*map(repr, lists[name])].index(repr(trial.params[name])) for name in ("names", "flag", "mixed")]
        assert trial.x == [trial.params["range"], trial.params["three"], *places]
    assert list(optimizer.recommendation.choices["mixed"]) == ["1", '"1"', "true"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [(" koh ", "KOH"), (7, "007"), ("7", "007"), ("2026-01-02 00:00:00", "1-2"), ("2-Jan", "1-2"), ("Co", "Co")],
)
def test_a_typed_choice_is_the_one_that_was_meant(typed, meant):
    optimizer = study({"name": "what", "choices": ["KOH", "007", "1-2", "CO", "Co"]})
    optimizer.add([{"params": {"what": typed}, "value": 1}])
    assert optimizer.trials()[0].params == {"what": meant}


@pytest.mark.parametrize(("typed", "said"), [("co", "could be 'CO' or 'Co'"), ("KHO", "did you mean 'KOH'")])
def test_a_choice_is_never_guessed(typed, said):
    optimizer = study({"name": "what", "choices": ["KOH", "CO", "Co"]})
    with pytest.raises(halfstep.InvalidInputError, match=said):
        optimizer.add([{"params": {"what": "KOH"}, "value": 2}, {"params": {"what": typed}, "value": 1}])
    assert not optimizer.trials()


@pytest.mark.parametrize("seed", range(4))
def test_every_point_keeps_every_rule(seed):
    parameters = [
        BASE,
        {"name": "metal", "choices": ["Pd", "Ni"], "when": {"base": ["KOH", "NaH"]}},
        {"name": "ligand", "low": 1, "high": 3, "start": 1.5, "when": {"metal": "Pd"}},
        {"name": "dose", "choices": [0.1, 1, 10], "log": True},
        {"name": "water", "low": 0, "high": 12, "step": [None, 0.5][seed % 2]},
        {"name": "oil", "low": 0, "high": 12, "step": [None, 0.5][seed // 2]},
        {"name": "angle", "low": 0, "high": 360, "periodic": True},
    ]
    rules = {"forbid": [{"base": "NaH", "metal": "Ni"}], "constraints": ["water + oil == 12", "dose + water <= 11"]}
    optimizer, rng = (
        halfstep.Optimizer(parameters=parameters, seed=seed, budget=18, **rules),
        np.random.default_rng(seed),
    )
    while trials := optimizer.ask_batch(3):
        for trial in trials:
            optimizer.tell(trial, rng.normal())
    assert len({tuple(trial.x) for trial in optimizer.trials()}) == 18
    assert {trial.params["dose"] for trial in optimizer.trials()} >= {0.1, 1}
    for point in (*optimizer.trials(), optimizer.recommendation):
        given = point.params
        assert ("metal" in given) == (given["base"] != "none")
        assert ("ligand" in given) == (given.get("metal") == "Pd")
        assert "ligand" in given or point.x[2] == 1.5
        assert (given["base"], given.get("metal")) != ("NaH", "Ni")
        assert given["water"] + given["oil"] == pytest.approx(12)
        assert given["dose"] + given["water"] <= 11 + 1e-9
        assert 0 <= given["angle"] < 360


def test_a_choice_that_was_really_used_brings_its_own_parameters():
    optimizer = study(BASE | {"start": "none"}, HEAT | {"when": {"base": "KOH"}})
    trial = optimizer.ask()
    with pytest.raises(halfstep.InvalidInputError, match="also 'heat'"):
        optimizer.tell(trial, 1, actual={"base": "koh"})
    optimizer.tell(trial, 1, actual={"base": "koh", "heat": 30})
    assert optimizer.recommendation.params == {"base": "KOH", "heat": 30}
