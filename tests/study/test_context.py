"""What cannot be chosen freely: a context, the values that an ask holds, and those that a batch shares."""

import math
from functools import cache

import numpy as np
import pytest

import halfstep

ROOM = {"low": 15, "high": 27, "context": True}
SUBSTRATE = {"choices": ["A", "B", "C"], "context": True}
LIGANDS = list("pqrstuvw")
PLATE = {"ligand": LIGANDS, "dose": (0, 1), "heat": {"choices": [60, 80, 110], "per_batch": True}}


def in_room(**fields):
    return halfstep.Optimizer(**{"parameters": {"bias": (0, 10), "room": ROOM}, "seed": 1} | fields)


def best_bias(room):
    return 5 + 0.5 * (room - 21)


def loss(params):
    return (params["bias"] - best_bias(params["room"])) ** 2 + 0.2 * params["room"]


def well(params):
    return LIGANDS.index(params["ligand"]) / 4 + 4 * (params["dose"] - 0.3) ** 2 + abs(params["heat"] - 110) / 25


def measure(study, count, room=None, **more):
    rng = np.random.default_rng([study.seed, study.measurements])
    for _ in range(count):
        trial = study.ask(context={"room": room or rng.uniform(15, 27)}, **more)
        study.tell(trial, loss(trial.params) + 0.1 * rng.normal())
    return study


@cache
def learnt():
    return measure(in_room(), 40)


@pytest.mark.parametrize("room", [16, 19.5, 23, 26])
def test_each_temperature_has_its_own_optimum(room):
    best = learnt().recommend(context={"room": room})
    assert best.context == {"room": room} and best.params["room"] == room
    assert best.params["bias"] == pytest.approx(best_bias(room), abs=0.35)
    assert best.value_low <= loss(best.params) <= best.value_high < best.value_low + 1.5


def test_the_answer_is_for_the_context_that_was_given_last():
    study = in_room(context={"room": 20})
    assert study.recommendation.context == {"room": 20}
    trial = study.ask(context={"room": 0.1 + 23.6})
    assert trial.params["room"] == study.recommendation.params["room"] == 0.1 + 23.6
    study.tell(trial, 1.0, actual={"room": 24.5})
    assert study.recommendation.context == {"room": 24.5}
    study.recommend(context={"room": 16})
    assert study.recommendation.context == {"room": 24.5}
    assert study.ask().params["room"] == 20  # an ask's context is for that ask alone
    study.patch(context={"room": "18"})
    assert study.recommendation.context == {"room": 18} and study.ask().params["room"] == 18


def test_an_ask_needs_its_context():
    study = in_room()
    assert any("'room' has not been given" in warning for warning in study.warnings)
    with pytest.raises(halfstep.InvalidInputError, match="'room' is not known; send it with the ask"):
        study.ask()
    study.patch(context={"room": 20})
    study.tell(study.ask(), 1.0)
    study.patch(context={"room": None})
    with pytest.raises(halfstep.InvalidInputError, match="'room' is not known"):
        study.ask()
    assert len(study.trials()) == 1


def test_a_room_may_leave_its_bounds_but_a_slip_is_refused():
    study = measure(in_room(), 3, room=28.5)
    assert [trial.params["room"] for trial in study.trials()] == [28.5] * 3
    assert study.recommendation.params["room"] == 28.5
    assert any("outside its bounds" in warning for warning in study.warnings)
    with pytest.raises(halfstep.InvalidInputError, match="230 is far outside"):
        study.ask(context={"room": 230})


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda study: study.ask(context={"rom": 20}), "did you mean 'room'"),
        (lambda study: study.ask(context={"bias": 2}), "send it in hold"),
        (lambda study: study.ask(hold={"room": 20}), "send it in context"),
        (lambda study: study.ask(hold={"bias": 11}), "outside the bounds"),
        (lambda study: study.patch(context={"room": "warm"}), "context.room"),
        (lambda study: study.enqueue({"bias": 1, "room": 25}), "'room' is context"),
        (lambda study: study.add([{"params": {"bias": 1}, "value": 2}]), "room"),
        (lambda study: in_room(method="spsa1a"), "only guided"),
        (lambda study: in_room(parameters={"room": ROOM}), "nothing is left to tune"),
        (lambda study: in_room(parameters={"a": (0, 1), "room": ROOM | {"per_batch": True}}), "leave out per_batch"),
        (lambda study: in_room(parameters={"a": (0, 1)}).ask(hold={"a": 1}), "only guided can hold"),
    ],
)
def test_a_slip_is_refused_with_its_mend(call, said):
    study = in_room(context={"room": 20})
    with pytest.raises(halfstep.InvalidInputError, match=said):
        call(study)
    assert not study.trials()


def test_a_point_does_not_go_out_again_in_another_context():
    study = measure(in_room(budget=9), 4)
    study.tell(failed := study.ask(context={"room": 17}), None)
    assert study.ask(worker="rig", context={"room": 17}).x == failed.x
    kept = study.ask(worker="rig")
    other = study.ask(worker="rig", context={"room": 25})
    assert (kept.params["room"], other.params["room"]) == (17, 25)
    assert [study.tell(trial, 3.0).outcome for trial in (kept, other)] == ["recorded", "applied"]
    assert measure(study, 2).status == "finished" and study.measurements == 9


def test_an_enqueued_point_is_measured_in_the_context_of_its_ask():
    study = in_room(context={"room": 20})
    study.enqueue(study.recommendation.params | {"bias": 2})
    assert study.ask(hold={"bias": 7}).params == {"bias": 7, "room": 20}
    assert study.ask(context={"room": 24}).params == {"bias": 2, "room": 24}


def test_a_confirmation_speaks_only_for_its_own_context():
    study = measure(measure(in_room(budget=17, confirm=3), 14), 2, room=24)
    assert study.recommendation.measured and not study.recommend(context={"room": 17}).measured
    measure(study, 1, room=17)
    assert study.trials()[-1].params["bias"] == pytest.approx(best_bias(17), abs=1)
    assert study.status == "finished" and not study.recommendation.measured
    assert any("another context" in warning for warning in study.warnings)
    assert study.recommend(context={"room": 24}).measured


def test_rules_that_name_a_context_are_kept():
    parameters = {"a": (0, 10), "base": ["x", "y"], "load": ROOM, "substrate": SUBSTRATE}
    forbid = [{"substrate": "A", "base": "x"}, {"substrate": "B", "base": "y"}, {"substrate": "C", "base": ["x", "y"]}]
    study = halfstep.Optimizer(parameters=parameters, forbid=forbid, constraints=["a + load <= 26"], seed=2)
    for substrate, base, load in [("A", "y", 25.5), ("B", "x", 15), ("A", "y", 20), ("B", "x", 24)]:
        trials = study.ask_batch(3, context={"substrate": substrate, "load": load})
        for trial in trials:
            study.tell(trial, -trial.params["a"])
        for params in (*(trial.params for trial in trials), study.recommendation.params):
            assert (params["base"], params["load"]) == (base, load) and params["a"] + load <= 26 + 1e-9
    for context in ({"substrate": "C", "load": 20}, {"substrate": "A", "load": 26.5}):
        with pytest.raises(halfstep.InvalidInputError, match="no setting is allowed"):
            study.ask(context=context)


def test_a_set_value_and_a_limit_follow_the_context():
    study, rng = in_room(match=6, constraints=["draw <= 9"]), np.random.default_rng(0)
    for _ in range(20):
        trial = study.ask(context={"room": rng.uniform(16, 26)})
        bias, room = trial.x
        study.tell(trial, bias + (room - 21) / 2 + 0.02 * rng.normal(), extras={"draw": bias})
    assert [study.recommend(context={"room": room}).x[0] for room in (18, 24)] == pytest.approx([7.5, 4.5], abs=0.2)


def test_each_name_has_its_own_front_and_predictions():
    parameters = {"x": (0, 1), "substrate": SUBSTRATE}
    study = halfstep.Optimizer(parameters=parameters, objectives={"f": "minimize", "g": "minimize"}, seed=1)
    for name, low in (("A", 0.1), ("B", 0.6)) * 3:
        for trial in study.ask_batch(4, context={"substrate": name}):
            study.tell(trial, values=[(trial.x[0] - low) ** 2 + low, (trial.x[0] - low - 0.3) ** 2])
    assert all(0.5 < one.x[0] <= 1 and one.params["substrate"] == "B" for one in study.front()) and study.front()
    assert 0.1 <= study.recommend(context={"substrate": "A"}).x[0] <= 0.4
    there = study.predict([{"x": 0.1, "substrate": name} for name in "ABC"])
    assert [one.value for one in there] == [pytest.approx(0.1, abs=0.05), pytest.approx(0.85, abs=0.1), None]


@pytest.mark.parametrize("heat", [PLATE["heat"], {"low": 60, "high": 110, "per_batch": True}], ids=["listed", "range"])
def test_a_plate_has_one_temperature_and_the_plates_find_the_best(heat):
    study = halfstep.Optimizer(parameters=PLATE | {"heat": heat}, budget=48, seed=1)
    while trials := study.ask_batch(12):
        assert len({trial.params["heat"] for trial in trials}) == 1 and len({tuple(one.x) for one in trials}) == 12
        for trial in trials:
            study.tell(trial, well(trial.params))
    assert well(study.recommendation.params) < 0.3


def test_failed_wells_and_own_points_do_not_mix_a_plate():
    study, sizes = halfstep.Optimizer(parameters=PLATE, budget=32, confirm=2, seed=3), []
    while trials := study.ask_batch(10):
        sizes.append(len(trials))
        assert len({trial.params["heat"] for trial in trials}) == 1
        for trial in trials:
            study.tell(trial, None if trial.trial % 7 == 2 else well(trial.params))
        if len(sizes) == 1:
            study.enqueue({"ligand": "w", "heat": 60}), study.enqueue({"ligand": "v", "heat": 110})
    assert sizes == [10, 10, 10, 2]
    assert [one.params["heat"] for one in study.trials() if one.role == "own"] == [60, 110]


def test_a_plate_that_was_given_back_goes_out_again():
    study = halfstep.Optimizer(parameters=PLATE, budget=6, seed=1)
    first = study.ask_batch(6, hold={"heat": 60})
    for trial in first:
        study.release(trial)
    assert [trial.x for trial in study.ask_batch(6)] == [trial.x for trial in first]


@pytest.mark.parametrize("survey", [True, False])
def test_the_rest_is_chosen_to_suit_what_is_held(survey):
    def valley(params):
        return (params["a"] - params["b"]) ** 2 + 0.1 * params["b"] ** 2

    study = halfstep.Optimizer(parameters={"a": (-5, 5), "b": (-5, 5)}, method="guided", survey=survey, seed=1)
    for hold in [None] * 11 + [{"b": 3}] * 8:
        trial = study.ask(hold=hold)
        study.tell(trial, valley(trial.params))
    held = study.trials()[-8:]
    assert {trial.params["b"] for trial in held} == {3}
    assert min(abs(trial.params["a"] - 3) for trial in held) < 0.3
    assert valley(study.recommendation.params) < 0.5


def test_what_is_held_exists_and_keeps_the_constraints():
    parameters = {"a": (0, 1), "b": {"low": 0, "high": 1, "step": 0.01}, "c": (0, 1), "salt": ["none", "K", "Na"]}
    parameters["dose"] = {"low": 1, "high": 3, "when": {"salt": ["K"]}}
    study = halfstep.Optimizer(parameters=parameters, constraints=["a + b + c == 1"], seed=1)
    for _ in range(3):
        trials = study.ask_batch(4, hold={"a": 0.75, "dose": 2})
        assert len(trials) == 4
        for trial in trials:
            assert (trial.params["a"], trial.params["salt"], trial.params["dose"]) == (0.75, "K", 2)
            assert math.isclose(sum(trial.x[:3]), 1)
            study.tell(trial, trial.x[1])
    with pytest.raises(halfstep.InvalidInputError, match="no setting is allowed"):
        study.ask(hold={"salt": "Na", "dose": 2})


def test_holding_everything_repeats_it():
    trials = in_room(context={"room": 20}).ask_batch(3, hold={"bias": 4})
    assert [trial.x for trial in trials] == [[4, 20]] * 3


def test_a_safe_study_goes_back_to_its_start_in_a_new_context():
    parameters = {"power": {"low": 0, "high": 10, "start": 1}, "substrate": SUBSTRATE}
    study = halfstep.Optimizer(parameters=parameters, constraints=["heat <= 6"], safe=True, seed=1)
    for name, factor in [("A", 1)] * 14 + [("B", 3)] * 6:
        trial = study.ask(context={"substrate": name})
        study.tell(trial, -trial.x[0], extras={"heat": factor * trial.x[0]})
    powers = [trial.x[0] for trial in study.trials()]
    assert 4 < max(powers[:14]) <= 6.2 and powers[14] == 1 and max(powers[14:]) <= 2.2


def test_one_patch_can_bring_a_new_name_and_make_it_the_context():
    substrate = {"choices": ["A", "B"], "context": True, "descriptors": {"A": {"mass": 1}, "B": {"mass": 2}}}
    study = halfstep.Optimizer(parameters={"x": (0, 1), "substrate": substrate}, context={"substrate": "a "}, seed=1)
    for trial in study.ask_batch(12):
        study.tell(trial, (trial.x[0] - 0.3) ** 2)
    change = {"name": "substrate", "choices": ["B", "C"], "descriptors": {"C": {"mass": 3}}}
    study.patch(parameters=[change], context={"substrate": "C"})
    assert study.recommendation.params == {"x": pytest.approx(0.3, abs=0.1), "substrate": "C"}
    assert not study.tell(study.ask(), 500).warning  # another substrate may well read so differently


def test_a_plate_takes_a_temperature_at_which_it_can_be_filled():
    study = halfstep.Optimizer(parameters={"ligand": LIGANDS, "heat": PLATE["heat"]}, seed=1)
    for _ in range(3):
        trials = study.ask_batch(6)
        assert len({tuple(trial.x) for trial in trials}) == 6
        for trial in trials:
            study.tell(trial, well(trial.params | {"dose": 0}))
    assert len({tuple(trial.x) for trial in study.trials()}) == 18


def test_a_constraint_on_one_parameter_binds_what_is_held_or_given():
    parameters = {"bias": (0, 10), "base": ["x", "y"], "room": ROOM}
    study = halfstep.Optimizer(parameters=parameters, constraints=["bias <= 6", "room <= 24"], seed=1)
    for terms in ({"context": {"room": 20}, "hold": {"bias": 7}}, {"context": {"room": 25}}):
        with pytest.raises(halfstep.InvalidInputError, match="no setting is allowed"):
            study.ask(**terms)
    study.add([{"x": [bias, bias % 2, 26], "value": bias} for bias in range(6)])
    assert study.recommendation.params["room"] <= 24 and study.recommendation.choices["base"]
