"""Own measurements, changes, limits and comparisons, through the SDK and in process."""

import asyncio
import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import halfstep_client as sdk
from tests.client.support import measure, specification

KNOBS = {"parameters": {"x": (-5, 5), "Fokus µm": (0, 2)}, "gains": None}
ROWS = [{"x": 1.234, "Fokus µm": 0.1 + 0.2, "value": 1e-7}, {"x": -3, "Fokus µm": 1, "value": 2.5}]


def stored(study):
    return [(one.x, one.value, one.status) for one in study.trials()]


def test_every_form_of_the_same_rows(make, tmp_path):
    frame = pd.DataFrame(ROWS)
    frame.to_csv(tmp_path / "rows.csv", sep=";", decimal=",")
    frame.to_excel(tmp_path / "rows.xlsx")
    study = make(**KNOBS)
    assert (study.add(frame).added, study.add([]).added, study.add(frame[:0]).added) == (2, 0, 0)
    assert stored(study) == [([1.234, 0.1 + 0.2], 1e-7, "measured"), ([-3, 1], 2.5, "measured")]
    for rows in (
        ROWS,
        iter(ROWS),
        [{name: np.float64(number) for name, number in row.items()} for row in ROWS],
        [{"params": {"x": row["x"], "Fokus µm": row["Fokus µm"]}, "value": row["value"]} for row in ROWS],
        [{"x": np.array([row["x"], row["Fokus µm"]]), "value": row["value"]} for row in ROWS],
        frame.to_dict("list"),
        io.StringIO(frame.to_csv()),
        frame.set_index("x"),
        frame.convert_dtypes(),
        tmp_path / "rows.csv",
        (tmp_path / "rows.xlsx").read_bytes(),
    ):
        addition = study.add(rows)
        assert (addition.added, addition.repeats) == (0, 2)
    assert study.measurements == 0


def test_a_dataframe_goes_from_one_study_to_another(make):
    first, second = (make(parameters={"tilt": (-5, 5), "note": (0, 2)}, gains=None) for _ in range(2))
    one, two, _ = first.ask_batch(2) + first.ask_batch(1)
    first.tell(one, 0.5, stderr=0.1, actual={"tilt": 0.25}, extras={"room": 21.5, "lot": "B"}, note='a "b",\nc')
    first.tell(two, failed=True)
    assert second.add(first.dataframe()).added == 2
    fields = ("x", "value", "status", "stderr", "actual", "extras", "note")
    theirs, ours = ([[getattr(one, name) for name in fields] for one in study.trials()] for study in (first, second))
    assert ours == theirs[:2]


def test_rows_that_cannot_be_added(make):
    study = make(**KNOBS)
    for rows, cause in (
        ([{"x": 1, "Fokus um": 1, "value": 1}], "nearly"),
        (pd.DataFrame([*ROWS, {"x": 1, "value": 1}]), "Fokus µm"),
        (pd.DataFrame([[1, 1, 1, 1]], columns=["x", "x", "Fokus µm", "value"]), "twice"),
        ([{"x": 1, "Fokus µm": 1}], "value"),
        (7, "DataFrame"),
    ):
        with pytest.raises(ValueError, match=cause):
            study.add(rows)
    assert "no value" in study.add(pd.DataFrame([ROWS[0] | {"value": np.nan}])).warning  # an empty cell
    study.add(ROWS[1] | {"value": None})
    assert stored(study) == [([-3, 1], None, "failed")]


def test_a_loop_takes_an_enqueued_point_and_a_change_at_once(make):
    study, seen = make(**KNOBS, budget=12), []
    for trial in study:
        study.tell(trial, measure(trial.params))
        seen.append(trial)
        if len(seen) == 2:
            assert study.enqueue({"x": 4.5}).waiting == 1
        if len(seen) == 4:
            study.patch(parameters={"x": (6, 7)})
    assert (seen[2].role, seen[2].params["x"]) == ("own", 4.5)
    assert all(6 <= trial.params["x"] <= 7 for trial in seen[4:]) and len(seen) == 12
    assert [one.after["parameters"][0]["high"] for one in study.changes()] == [7]
    assert study.periods() == []


def test_a_trial_that_is_released_goes_out_again(make):
    study = make()
    study.release(trial := study.ask())
    assert (study.open_trials, study.ask().x) == (0, trial.x)


def test_a_limit_on_a_side_reading(make):
    study = make(**KNOBS, constraints=["loss <= 100"], budget=20)
    best = study.optimize(lambda params: {"value": measure(params), "extras": {"loss": params["x"]}})
    assert best.feasible and best.constraints["loss"].probability > 0.9
    assert study.predict([best])[0].constraints["loss"].value == pytest.approx(best.params["x"], abs=0.1)
    assert "limit holds" in study._repr_html_()


@pytest.mark.parametrize("on_executor", [False, True])
def test_a_comparison_gets_both_sides(make, on_executor):
    study = make(compare=True, budget=6)
    with pytest.raises(ValueError, match=r"measure\(params, versus\)"):
        study.optimize(measure)
    trial = next(iter(study))
    study.tell(trial, measure(trial.params) - measure(trial.versus.params))
    with ThreadPoolExecutor(1) as threads:
        study.optimize(
            lambda params, versus: measure(params) - measure(versus), executor=threads if on_executor else None
        )
    differences = [measure(dict(enumerate(one.x))) - measure(dict(enumerate(one.versus))) for one in study.trials()]
    assert [one.value for one in study.trials()] == differences and len(differences) == 6
    assert "comparisons" in study._repr_html_() and "versus:x0" in study.dataframe()
    assert make(compare=True).add(study.dataframe()).added == 6


def test_asyncio_has_it_all(server):
    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study = await client.create_study(**specification(**KNOBS))
            await study.add(pd.DataFrame(ROWS))
            await study.enqueue({"x": 1})
            await study.patch(method="guided")
            await study.optimize(measure)
            assert (await study.predict([{"x": 1}]))[0].params["x"] == 1
            later = await client.create_study(continues=study)
            return list((await study.dataframe())["role"][:3]), len(await later.trials())

    assert asyncio.run(main()) == (["own"] * 3, 10)


def test_a_study_counts_nothing_twice_from_its_own_export(make):
    study = make(**KNOBS, budget=6)
    study.add(ROWS)
    study.optimize(measure)
    frame = study.dataframe()
    study.correct(3, 99)
    assert (study.add(frame).repeats, study.add(study.dataframe()).added) == (8, 0)
    longer = pd.concat([frame, frame[4:5], frame[5:6].assign(value=7.0), frame[6:7].assign(trial="new")])
    addition = study.add(longer)
    assert (addition.added, addition.repeats, study.add(longer).added) == (3, 8, 0)


def test_lone_rows_and_points(make):
    study = make(**KNOBS, name=(name := specification()["name"]))
    assert (study.name, study.study_id) == (name, study.summary().study_id)
    assert study.add({"x": 1, "Fokus µm": 1, "failed": True}).added == study.add({"x": [1, 2], "value": 3}).added == 1
    with pytest.raises(ValueError, match="differ in length"):
        study.add({"x": [1, 2], "Fokus µm": [1], "value": [1, 2]})
    assert [one.x for one in study.predict(study.recommendation)] == [study.recommendation.x]
    for point in ({"x": [1, 2]}, {"x": 1, "Fokus µm": 2}, [pd.Series({"Fokus µm": 2, "x": 1})]):
        assert [one.x for one in study.predict(point)] == [[1, 2]]


def test_a_loop_drops_the_trial_that_it_fetched_ahead_if_someone_else_rules_it_out(client, api, monkeypatch):
    monkeypatch.setattr("halfstep_client._worker._FRESH_SECONDS", -1)
    study, seen = client.create_study(**KNOBS, budget=6), []
    for trial in study:
        study.tell(trial, measure(trial.params))
        seen.append(trial.params["x"])
        api.patch(f"/v1/studies/{study.name}", json={"parameters": {"x": [6, 7]}}).raise_for_status()
    assert len(seen) == 6 and seen[0] < 6 <= min(seen[1:])


def test_renewing_a_trial_that_is_ruled_out_warns(make, caplog):
    study = make(**KNOBS)
    trial = study.ask()
    study.patch(parameters={"x": (6, 7)})
    assert study.renew(trial) and f"would no longer hand out trial {trial.trial}" in caplog.text


def test_the_time_of_the_last_measurement(make):
    study = make()
    assert study.last_measured_at is None
    study.tell(study.ask(), 1.0)
    assert study.last_measured_at == study.trials()[0].told_at
