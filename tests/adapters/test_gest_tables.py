"""`halfstep.Generator` and its tool's table: outputs that are lists, earlier data, and rows that are removed."""

import math
from decimal import Decimal
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS

import halfstep

GAINS = {"gains": {"a": 0.1, "c": 0.1}}


def made(constraints=None, objectives=("f",), **keywords):
    goals = dict.fromkeys(objectives, "MINIMIZE")
    space = VOCS(variables={"x1": [-2, 2]}, objectives=goals, constraints=constraints or {})
    return halfstep.Generator(space, **{"seed": 1} | keywords)


def measured(point):
    return point | {"f": (point["x1"] - 1 / 3) ** 2, "xopt_error": False}


def run(generator, count):
    rows = []
    for _ in range(count):
        rows += map(measured, generator.suggest(1))
        generator.ingest(rows[-1:])
    return pd.DataFrame(rows)


def counted(generator):
    return sorted(one.value for one in generator.study.trials() if one.status == "measured")


def test_the_rows_of_one_evaluation_are_one_measurement():
    generator = made({"heat": ["LESS_THAN", 9]})
    traced, shot = generator.suggest(2)
    rows = [traced | {"f": 1.0, "heat": 2, "trace": sample} for sample in range(3)]
    rows += [shot | {"f": f, "heat": heat} for f, heat in ((1.0, 2), (math.nan, 3), (3.0, 7))]
    rows += [{"x1": 1, "f": 5.0, "heat": 1, "xopt_runtime": took} for took in (0.1, 0.1, 0.2, 0.2)]  # two evaluations
    generator.ingest(rows)
    stored = [(one.value, one.stderr, one.extras["heat"]) for one in generator.study.trials()]
    assert stored == [(1, None, 2), (2, pytest.approx(1), 4), (5, None, 1), (5, None, 1)]


@pytest.mark.parametrize("cell", [[1, 3], np.array([[2.0]]), np.array(2), np.float32(2), Decimal(2), (2, None)])
def test_a_cell_may_hold_a_number_in_any_shape(cell):
    generator = made({"heat": ["LESS_THAN", 9]})
    generator.ingest([generator.suggest(1)[0] | {"f": cell, "heat": cell}])
    assert [(one.value, one.extras) for one in generator.study.trials()] == [(2, {"heat": 2})]


def test_an_overload_among_the_shots_is_not_averaged():
    generator = made()
    generator.ingest([generator.suggest(1)[0] | {"f": [1, 9.9e37, 1]}])
    assert generator.study.trials()[0].status == "failed"


def test_an_infinite_constraint_and_one_that_is_named_like_a_variable():
    generator = made({"x2": ["GREATER_THAN", 0]})
    broken, kept = map(measured, generator.suggest(2))
    generator.ingest([broken | {"x2": -math.inf}, kept | {"x2": math.inf}])
    first, second = generator.study.trials()
    assert first.status == "failed" and second.extras["x2 (constraint)"] > 0
    assert generator.suggest(1)[0]["x1"] != broken["x1"]


@pytest.mark.parametrize("how", ["add_data", "ingest"])
def test_the_ids_of_another_run_mean_nothing(how):
    earlier, generator = run(made(), 5), made(parameters={"x1": {"start": 1}})
    own = run(generator, 2)
    for _ in range(2):
        generator.add_data(earlier) if how == "add_data" else generator.ingest(earlier.to_dict("records"))
    assert counted(generator) == sorted([*earlier["f"], *own["f"]]) and generator.study.measurements == 2


def test_a_dump_that_comes_back_to_its_study_adds_only_what_is_new(tmp_path):
    where = {"database": tmp_path / "halfstep.db", "name": "beam"}
    (generator := made(**where)).add_data(outside := pd.DataFrame([measured({"x1": 1 / 7})]))
    table = pd.concat([outside, run(generator, 4), pd.DataFrame(map(measured, generator.suggest(1)))])
    (generator := made(**where)).add_data(pd.read_json(StringIO(table.reset_index(drop=True).to_json())))
    assert counted(generator) == pytest.approx(sorted(table["f"])) and generator.study.measurements == 5


def test_a_refused_result_does_not_cost_the_others():
    generator = made()
    first, second = generator.suggest(2)
    generator.ingest([first | {"f": 1}])
    with pytest.raises(ValueError, match="another reading"):
        generator.ingest([first | {"f": 2}, second | {"f": 3}])
    assert counted(generator) == [1, 3]


@pytest.mark.parametrize("fields", [{}, GAINS, {"method": "guided"}, "server"], ids=str)
def test_rows_that_are_removed_count_no_more_and_can_come_back(request, fields):
    generator = made(**{"url": request.getfixturevalue("server").url} if fields == "server" else fields)
    generator.ingest([wrong := measured({"x1": -1.5}) | {"f": -50.0}])
    table = pd.concat([pd.DataFrame([wrong]), run(generator, 8)], ignore_index=True)
    generator.study.add([{"params": {"x1": 2}, "value": 3}])  # never in the tool's table
    generator.data = kept = table.drop([0, 2])
    assert counted(generator) == sorted([*kept["f"], 3]) and list(generator.data["f"]) == list(kept["f"])
    assert "failed" not in {one.status for one in generator.study.trials()}
    assert (generator.recommendation.value or 0) > -5
    more = run(generator, 3)
    generator.ingest(table.iloc[[0, 2]].to_dict("records"))
    assert counted(generator) == sorted([*table["f"], *more["f"], 3]) and generator.study.open_trials == 0


def test_a_removed_failure_and_a_table_that_is_reset():
    generator = made(objectives=("f", "g"))
    rows = [measured(point) | {"g": point["x1"]} for point in generator.suggest(3)]
    generator.ingest([rows[0] | {"xopt_error": True}, *rows[1:]])
    generator.data = pd.DataFrame(rows[1:])
    assert [one.status for one in generator.study.trials()][:3] == ["unused", "measured", "measured"]
    generator.data = pd.DataFrame()
    assert not counted(generator) and not generator.front() and generator.suggest(1)


def test_the_last_batch_of_libensemble(caplog):
    generator = made()
    first, second, third = generator.suggest(3)
    columns = [("x1", float), ("f", float), ("_id", int), ("sim_id", int), ("sim_ended", bool)]
    ran = ((first, 1, True), (second, 2, True), (third, 0, False))
    history = np.array([(one["x1"], f, one["_id"], one["_id"], ended) for one, f, ended in ran], columns)
    generator.ingest([first | {"f": 1}])
    generator.finalize()
    assert "never came back: 2" in caplog.text and "final_gen_send" in caplog.text
    generator.add_data(history)
    assert counted(generator) == [1, 2] and generator.study.measurements == 2
