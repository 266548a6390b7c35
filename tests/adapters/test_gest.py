"""`halfstep.Generator` against gest-api's own classes. `in_xopt.py` runs it inside Xopt."""

import copy
import logging
import math
import pickle
import subprocess
import sys

import gest_api
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContextualVariable, ContinuousVariable

import halfstep
from halfstep import caps

BOX = {"x": [-5, 5], "y": [0, 2]}


def vocs(**fields):
    return VOCS(**{"variables": BOX, "objectives": {"f": "MAXIMIZE"}} | fields)


def measured(points):
    return [point | {"f": 1 - (point["x"] - 1.8) ** 2 / 25 - (point["y"] - 1.35) ** 2} for point in points]


@pytest.fixture(params=["in process", "on a server"])
def where(request):
    return {"seed": 1} | ({"url": request.getfixturevalue("server").url} if request.param == "on a server" else {})


def test_it_gives_exactly_what_is_asked_and_survives_copies(where):
    generator = halfstep.Generator(vocs(constants={"lamp": "on"}), **where)
    assert isinstance(generator, gest_api.Generator) and generator.returns_id
    for count in (1, 3, None, 0, 7, 2, 5, *[4] * 10):
        points = generator.suggest(count)
        assert len(points) == (2 if count is None else count)
        assert all(point.keys() == {"x", "y", "lamp", "_id"} and point["lamp"] == "on" for point in points)
        generator = copy.deepcopy(generator) if count == 3 else pickle.loads(pickle.dumps(generator))
        generator.ingest(measured(points)[::-1])
    assert generator.recommendation.params == pytest.approx({"x": 1.8, "y": 1.35}, abs=0.2)
    generator.suggest(2)
    generator.finalize()
    assert (generator.study.measurements, generator.study.open_trials) == (60, 0)


def test_more_than_the_budget_is_refused_at_no_cost(where):
    generator = halfstep.Generator(vocs(), budget=4, **where)
    with pytest.raises(ValueError, match="budget"):
        generator.suggest(5)
    generator.ingest(measured(generator.suggest(4)))
    with pytest.raises(ValueError, match="finished"):
        generator.suggest()


def test_outside_points_failures_and_points_that_moved(where):
    generator = halfstep.Generator(vocs(constraints={"heat (K)": ["LESS_THAN", 9]}, observables=["room"]), **where)
    first, second = measured(generator.suggest(2))
    outside = {"x": 4, "y": 1, "f": 0.5, "_id": math.nan, "heat (K)": 3, "other": 1}
    for wrong in ({"_id": 99}, {"_id": "0"}, {"_id": 0.5}):
        with pytest.raises(ValueError, match="not suggested"):
            generator.ingest([outside, first | wrong])
    with pytest.raises(ValueError, match="objective"):
        generator.ingest([{"x": 1, "y": 1}])
    assert {one.status for one in generator.study.trials()} == {"open"}
    results = [outside, first | {"_id": 0.0, "x": 0.25, "room": 21}, second | {"f": math.nan}]
    generator.ingest(results)
    generator.ingest(results)
    one, two, own = generator.study.trials()
    assert (one.actual, one.extras, two.status) == ([0.25, first["y"]], {"room": 21}, "failed")
    assert (own.role, own.x, own.value, own.extras) == ("own", [4, 1], 0.5, {"heat (K)": 3})
    with pytest.raises(ValueError, match="another reading"):
        generator.ingest([first | {"f": 7}])


def test_what_vocs_can_say():
    variables = {"x": ContinuousVariable(domain=[0, 9], default_value=2, dtype="int"), "y": {0.1, 0.2, 0.3}, "z": {5}}
    limits = {"a": ["BOUNDS", -1, 1e-5], "b": ["GREATER_THAN", 0]}
    study = halfstep.Generator(vocs(variables=variables, constraints=limits), parameters={"x": {"unit": "mm"}}).study
    x, y, z = study.summary().parameters
    assert (x.integer, x.start, x.unit, y.low, y.high, y.step, z.fixed) == (True, 2, "mm", 0.1, 0.3, 0.1, True)
    assert study.summary().constraints == ["-1.0 <= `a` <= 1e-05", "`b` >= 0.0"]


def test_discrete_variables(where):
    variables = {"foil": {"Cu", "Al", None}, "gap": {1, 2, 8}, "slit": {0, 1}, "lamp": {"on"}, "bias": [0, 4]}
    own = {"bias": {"when": {"foil": ["Cu", None]}, "start": 1}}
    generator = halfstep.Generator(vocs(variables=variables), parameters=own, forbid={"foil": None, "slit": 1}, **where)
    for _ in range(6):
        points = (generator := pickle.loads(pickle.dumps(generator))).suggest(3)
        for point in points:
            assert all(point[name] in variables[name] for name in ("foil", "gap", "slit", "lamp"))
            assert (point["foil"], point["slit"]) != (None, 1) and (point["foil"] != "Al" or point["bias"] == 1)
        results = pd.DataFrame([point | {"f": 9 * (point["foil"] is None) + point["gap"] / 8} for point in points])
        generator.ingest(results.to_dict("records"))
    assert generator.recommendation.params["foil"] is None and not any(one.actual for one in generator.study.trials())
    generator.study.enqueue({"foil": "Al"})
    (point,) = generator.suggest(1)
    generator.ingest([point | {"foil": "Cu", "f": 0}, point | {"_id": None, "foil": None, "gap": 2.0, "f": 9}])
    moved, outside = generator.study.dataframe().iloc[-2:].to_dict("records")
    assert (moved["actual:foil"], moved["actual:bias"], outside["foil"], outside["gap"]) == ("Cu", 1, "None", 2)


def test_several_objectives_under_constraints(where):
    limits = {"f2": ["LESS_THAN", 0.7], "f3": ["GREATER_THAN", 0.2]}
    variables, objectives = {"x": [0, 1], "foil": {"Cu", None}}, {"f1": "MAXIMIZE", "f2": "MINIMIZE"}
    space = vocs(variables=variables, objectives=objectives, constraints=limits)
    generator = halfstep.Generator(space, objectives={"f1": {"weight": 20, "unit": "V"}}, **where)
    for _ in range(4):
        points = (generator := pickle.loads(pickle.dumps(generator))).suggest(4)
        generator.ingest([one | {"f1": one["x"] + (not one["foil"]), "f2": one["x"], "f3": one["x"]} for one in points])
    front, best = generator.front(), generator.recommendation
    assert len(front) > 2 and all(one.params["foil"] is None and 0.19 < one.params["x"] < 0.71 for one in front)
    assert best.params["foil"] is None and best.values == pytest.approx({"f1": 1.66, "f2": 0.66}, abs=0.05)

    first, second = (one | {"f1": math.nan, "f2": 0.5, "f3": 0.5} for one in generator.suggest(2))
    with pytest.raises(ValueError, match="lacks the objective 'f2'"):
        generator.ingest([{"x": 1, "foil": "Cu", "f1": 1}])
    generator.ingest([first, second | {"f2": math.nan}, first | {"_id": None, "f1": 1.5, "f2": None}])
    partial, failed, outside = generator.study.trials()[-3:]
    assert (partial.values, outside.values) == ({"f1": None, "f2": 0.5}, {"f1": 1.5, "f2": None})
    generator.ingest([first | {"f1": 1.25}])
    assert failed.status == "failed" and generator.study.trials()[-3].values == {"f1": 1.25, "f2": 0.5}


def test_a_set_value_and_a_constraint_that_is_called_value():
    generator = halfstep.Generator(vocs(constraints={"value": ["LESS_THAN", 0]}), match=4, seed=1)
    for _ in range(4):
        generator.ingest([one | {"f": 6 + one["x"] + one["y"], "value": one["y"] - 1} for one in generator.suggest(4)])
    x, y = generator.recommendation.x
    assert 6 + x + y == pytest.approx(4, abs=0.05) and y <= 1 and generator.recommendation.feasible


def test_a_contextual_variable_is_read_from_the_results_and_never_suggested(where):
    """It has no bounds, and its changes are small beside its level."""
    generator = halfstep.Generator(vocs(variables={"x": [-5, 5], "air": "CONTEXTUAL"}), **where)
    airs = [101_000 + 300 * math.sin(step) for step in range(20)]
    for air in airs:
        (point,) = (generator := pickle.loads(pickle.dumps(generator))).suggest(1)
        assert point.keys() == {"x", "_id"}
        generator.ingest([point | {"air": air, "f": -((point["x"] - (air - 101_000) / 100) ** 2)}])
    trials = generator.study.trials()
    assert [one.actual[1] for one in trials] == airs and [one.x[1] for one in trials[1:]] == airs[:-1]
    assert generator.context == generator.recommendation.context == {"air": airs[-1]}
    for air, best in ((100_800, -2), (101_200, 2)):
        generator.context["air"] = air
        assert generator.recommendation.params == pytest.approx({"x": best, "air": air}, abs=0.4)


def test_a_result_that_lacks_its_context():
    generator = halfstep.Generator(vocs(variables=BOX | {"room": ContextualVariable(domain=[15, 30])}), seed=1)
    first, second = measured(generator.suggest(2))
    outside = {"x": 1, "y": 1, "f": 0.5, "room": 19}
    with pytest.raises(ValueError, match="lacks the contextual variable 'room'"):
        generator.ingest([outside, first])
    generator.ingest([first | {"xopt_error": True}, outside | {"f": math.nan, "room": math.nan}, outside])
    with pytest.raises(ValueError, match="lacks the variable 'room'"):
        generator.ingest([outside | {"room": math.nan}])
    with pytest.raises(ValueError, match="lacks the contextual variable 'room'"):
        generator.ingest([second])  # it was chosen for a guess
    generator.ingest([measured(generator.suggest(1))[0] | {"room": math.nan}])
    stored = [(one.status, one.params["room"]) for one in generator.study.trials()]
    assert stored == [("failed", 22.5), ("open", 22.5), ("measured", 19), ("measured", 19)]


def test_a_variable_that_is_marked_as_context_or_as_shared_stays_in_the_points(monkeypatch):
    monkeypatch.setattr(caps, "PAGE_ITEMS", 3)
    own = {"lot": {"context": True}, "y": {"per_batch": True}}
    generator = halfstep.Generator(vocs(variables=BOX | {"lot": {1, 2, 3}}), parameters=own, context={"lot": 2}, seed=1)
    generator.ingest(measured([{"x": x, "y": 1, "lot": 1} for x in range(4)]))
    points = generator.suggest(7)
    assert {(one["lot"], one["y"]) for one in points} == {(2, points[0]["y"])}
    generator.context["lot"] = 3
    assert generator.suggest(1)[0]["lot"] == 3


def test_outside_points_put_nothing_on_the_console(where, caplog, capfd):
    generator = halfstep.Generator(vocs(), **where)
    generator.ingest(measured([{"x": x, "y": x / 3} for x in range(5)]))
    assert "level" not in str(generator.recommendation) and not capfd.readouterr().err
    assert not [one for one in caplog.records if one.levelno >= logging.WARNING]
    generator.ingest(measured(generator.suggest(2)))
    assert not [one for one in generator.study.warnings if "level" in one]


@pytest.mark.parametrize(
    ("fields", "keywords", "cause"),
    [
        ({"objectives": {"f": "MINIMIZE", "g": "EXPLORE"}}, {}, "explore"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, {"method": "spsa1a"}, "only guided"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, {"objectives": {"g": "maximize"}}, "is to minimize"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, {"objectives": {"h": {"weight": 2}}}, "one of: f, g"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, {"objectives": ["minimize"] * 2}, "by name"),
        ({}, {"objectives": {"f": {"match": 1}}}, "only one"),
        ({"objectives": {}}, {}, "one objective"),
        ({"objectives": {"f": "EXPLORE"}}, {}, "explore"),
        ({"variables": {"x": {"red", "blue"}}}, {"method": "spsa1a"}, "guided"),
        ({"variables": {"x": {1, 2, 4}}}, {"parameters": {"x": {"choices": [1, 2]}}}, "the tool gives"),
        ({"variables": BOX | {"room": "CONTEXTUAL"}}, {"method": "spsa1a"}, "guided"),
        ({}, {"direction": "minimize"}, "direction"),
        ({}, {"compare": True}, "one point at a time"),
        ({}, {"parameters": {"x": (0, 1)}}, "bounds"),
        ({}, {"parameters": {"w": {"start": 1}}}, "'w'"),
    ],
)
def test_what_cannot_be_served_is_refused(fields, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        halfstep.Generator(vocs(**fields), **keywords)


def test_a_missing_extra_gives_the_install_line():
    script = """
import sys, halfstep
sys.modules.update(gest_api=None, optuna=None)
for name in ("Generator", "OptunaSampler"):
    try:
        getattr(halfstep, name)
    except ImportError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "pip install gest-api" in printed and "pip install optuna" in printed


def test_more_points_than_one_batch_holds():
    assert len(halfstep.Generator(vocs(), gains={"a": 0.1, "c": 0.1}).suggest(1003)) == 1003
