"""The generator inside Xopt. `make test-xopt` runs this file; its name keeps it out of `make test`."""

import math
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest
import yaml
from xopt import VOCS, AsynchronousXopt, Evaluator, Xopt
from xopt.stopping_conditions import MaxEvaluationsCondition

import halfstep
from halfstep_client import Client


def vocs(**fields):
    box = {"x": [-2, 2], "y": [-2, 2]}
    return VOCS(variables=box, objectives={"f": "MINIMIZE"}, constants={"shift": 1.0}, **fields)


def evaluate(inputs):
    return {"f": (inputs["x"] - inputs["shift"]) ** 2 + (inputs["y"] - 1) ** 2, "heat": inputs["x"] + inputs["y"]}


@pytest.mark.parametrize("method", ["spsa1a", "guided"])
def test_constraints_constants_and_outside_points(method):
    generator = halfstep.Generator(vocs(constraints={"heat": ["LESS_THAN", 1]}), method=method, seed=1)
    stop = MaxEvaluationsCondition(max_evaluations=80)
    xopt = Xopt(generator=generator, evaluator=Evaluator(function=evaluate), stopping_condition=stop)
    xopt.random_evaluate(5, seed=1)
    xopt.run()
    best = xopt.generator.recommendation
    assert best.feasible and best.x == pytest.approx([0.5, 0.5], abs=0.15)
    assert [one.value for one in xopt.generator.study.trials()] == list(xopt.data["f"])
    assert xopt.generator.study.measurements == 75 and "halfstep" in repr(xopt)


def test_on_a_server_with_workers_and_errors(server):
    def shaky(inputs):
        if inputs["_id"] == 4:
            raise OSError("no beam")
        return evaluate(inputs)

    generator = halfstep.Generator(vocs(), url=server.url, name="beam", seed=1)
    with ThreadPoolExecutor(3) as threads:
        evaluator = Evaluator(function=shaky, executor=threads, max_workers=3)
        xopt = Xopt(generator=generator, evaluator=evaluator, strict=False)
        for _ in range(20):
            xopt.step()
    study = Client(server.url).get_study("beam")
    assert study.measurements == 60 and "no beam" in study.trials()[4].note
    assert generator.recommendation.x == pytest.approx([1, 1], abs=0.1)


def test_discrete_variables():
    def transmit(inputs):
        return {"f": (inputs["foil"] != 29) + (inputs["gap"] - 2) ** 2 / 9 + inputs["x"] ** 2}

    space = VOCS(variables={"foil": {13, 29, 74}, "gap": {1, 2, 8}, "x": [-1, 1]}, objectives={"f": "MINIMIZE"})
    generator = halfstep.Generator(space, seed=1, forbid={"foil": 13, "gap": 8})
    xopt = Xopt(generator=generator, evaluator=Evaluator(function=transmit))
    for _ in range(20):
        xopt.step()
    assert xopt.generator.recommendation.x == pytest.approx([29, 2, 0], abs=0.2)
    assert xopt.data.query("foil == 13 and gap == 8").empty


def test_several_objectives():
    def trade(inputs):
        x, y = inputs["x1"], inputs["x2"]
        return {"y1": x + y**2, "y2": 1 - x + y**2, "c1": x}

    objectives, limits = {"y1": "MINIMIZE", "y2": "MINIMIZE"}, {"c1": ["GREATER_THAN", 0.2], "y1": ["LESS_THAN", 0.8]}
    space = VOCS(variables={"x1": [0, 1], "x2": [-1, 2]}, objectives=objectives, constraints=limits)
    xopt = Xopt(generator=halfstep.Generator(space, seed=1), evaluator=Evaluator(function=trade))
    xopt.random_evaluate(4, seed=1)
    for _ in range(20):
        xopt.step()
    front = xopt.generator.front()
    assert len(front) > 4 and all(0.19 < point.x[0] < 0.81 and abs(point.x[1]) < 0.3 for point in front)
    assert [one.values for one in xopt.generator.study.trials()] == xopt.data[["y1", "y2"]].to_dict("records")


@pytest.mark.parametrize("drawn_first", [0, 3])
def test_a_contextual_variable(drawn_first):
    rooms = (21 + 3 * math.sin(step) for step in count())

    def drift(inputs):
        room = next(rooms)
        return {"f": (inputs["x"] - (room - 21) / 3) ** 2, "room": room}

    space = VOCS(variables={"x": [-2, 2], "room": "CONTEXTUAL"}, objectives={"f": "MINIMIZE"})
    xopt = Xopt(generator=halfstep.Generator(space, seed=1), evaluator=Evaluator(function=drift))
    if drawn_first:
        xopt.random_evaluate(drawn_first, seed=1)
    for _ in range(25):
        xopt.step()
    study = xopt.generator.study
    assert [(one.actual or one.x)[1] for one in study.trials()] == list(xopt.data["room"])
    assert [study.recommend(context={"room": one}).x[0] for one in (19, 23)] == pytest.approx([-2 / 3, 2 / 3], abs=0.15)


def test_the_asynchronous_loop():
    with ThreadPoolExecutor(2) as threads:
        evaluator = Evaluator(function=evaluate, executor=threads, max_workers=2)
        xopt = AsynchronousXopt(generator=halfstep.Generator(vocs(), seed=1), evaluator=evaluator)
        for _ in range(10):
            xopt.step()
    assert xopt.generator.study.measurements == len(xopt.data) >= 10


@pytest.mark.parametrize("workers", [1, 2])
def test_outputs_that_are_lists(workers):
    def traced(inputs):
        value = evaluate(inputs)["f"]
        return {"f": [value - 1, value, value + 1], "trace": [0, 1, 2]}

    with ThreadPoolExecutor(workers) as threads:
        evaluator = Evaluator(function=traced, executor=threads, max_workers=workers)
        xopt = Xopt(generator=halfstep.Generator(vocs(), seed=1), evaluator=evaluator)
        xopt.random_evaluate(2, seed=1)
        for _ in range(3):
            xopt.step()
    assert [one.value for one in xopt.generator.study.trials()] == pytest.approx(list(xopt.data["f"][1::3]))


def test_data_that_is_dumped_loaded_and_removed(tmp_path):
    def run(steps, **fields):
        generator = halfstep.Generator(vocs(), seed=1, **fields.pop("where", {}))
        xopt = Xopt(generator=generator, evaluator=Evaluator(function=evaluate), **fields)
        for _ in range(steps):
            xopt.step()
        return xopt

    def assert_they_agree(xopt):
        ours = sorted(one.value for one in xopt.generator.study.trials() if one.status == "measured")
        assert ours == pytest.approx(sorted(xopt.data["f"]))

    where, dump = {"database": tmp_path / "halfstep.db", "name": "beam"}, tmp_path / "dump.yaml"
    run(8, where=where, xopt_dump_file=str(dump), data=None)
    for place in (where, {}):
        xopt = run(4, where=place, data=yaml.safe_load(dump.read_text())["data"])
        assert_they_agree(xopt)
        xopt.remove_data([1, 9])
        xopt.step()
        assert_they_agree(xopt)


def test_the_example_in_the_docs():
    page = (Path(__file__).parents[2] / "docs/guides/adapters.md").read_text()
    (example,) = re.findall(r"^```py\n(from xopt.*?)^```", page, re.DOTALL | re.MULTILINE)
    exec(example, names := {})
    assert names["xopt"].generator.recommendation.feasible
