"""The user's own measurements, changes and predictions, over HTTP."""

import csv
import io
import json

import openpyxl
import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters, refused

BOX = parameters(low=-2, high=2)


def send(study, verb, content, **query):
    return study.http.post(f"{study.path}/{verb}", content=content, params=query)


def counts(response):
    addition = ok(response)
    return addition["added"], addition["repeats"]


def test_a_file_that_grows_adds_only_its_new_rows(http):
    study, table = (
        HttpStudy(http, parameters=BOX, budget=10),
        "x0;x1;value;stderr\n0,5;1;2,5;0,1\n0,5;1;2,5;0,1\n1;1;\n",
    )
    first = send(study, "add", table)
    assert counts(first) == (2, 0) and "Row 4: There is no value" in first.json()["warning"]
    refused(send(study, "add", table + "0;0;1\n0;zero;1"), 422, "row 6", "x1", "Nothing was stored")
    refused(send(study, "add", table + "0;0;1", study_id="another"), 409, "study_id")
    assert counts(http.post(f"{study.path}/add", files={"file": table + "0;0;1"})) == (1, 2)
    rows = [(one["role"], one["x"], one["value"], one["stderr"]) for one in study.listed("trials")]
    assert rows == [("own", [0.5, 1], 2.5, 0.1)] * 2 + [("own", [0, 0], 1, None)]
    assert study.read()["measurements"] == 0


@pytest.mark.parametrize(
    "body",
    [
        '{"items": [{"params": {"x0": 0.5, "x1": 1}, "value": 2.5}]}',
        '[\n{"X": ["0,5", 1], "params": {}, "Value": [2.5]}\n]',
        '{"Items": {"params": {"x1": "1", "x0": [0.5]}, "value": 2.5, "extras": []}}',
        '{"x": [0.5, 1], "value": 2.5}',
        "params.x0=0,5&params.x1=1&value=2.5",
        "x=0.5&x=1&value=2.5",
    ],
)
def test_other_spellings_of_one_row(api, body):
    study = HttpStudy(api, parameters=BOX)
    assert counts(send(study, "add", body)) == (1, 0)
    assert [(one["x"], one["value"]) for one in study.listed("trials")] == [([0.5, 1], 2.5)]


def test_a_long_list_is_read_as_tolerantly_as_a_short_one(api):
    study = HttpStudy(api, parameters=BOX, gains=GAINS)
    items = [{"x": [0, 0], "value": "1,5"}] * 10_001
    refused(study.post("add", items=[*items, {"x": [0, 0], "value": "one"}]), 422, "items[10001].value")
    assert counts(study.post("add", items=[])) == (0, 0)


def test_an_export_goes_into_another_study_in_either_format(api):
    old, new = HttpStudy(api, gains=GAINS, unit="mW"), HttpStudy(api, parameters=BOX[::-1], unit="mW")
    old.tell(old.ask()["trial"], 1, note="=a;-b", extras={"lot": "7;=1"}, stderr=0.5, actual={"x1": 1.5})
    old.run(count=5)
    ok(old.post("correct", trial=3, value=9, rewind=True))
    old.tell(old.ask()["trial"], None)
    old.ask()
    log = old.listed("trials")
    standing = [one for one in log if one["status"] in ("measured", "failed") and one["old_value_of"] is None]
    assert {"open", "superseded", "failed"} < {one["status"] for one in log}
    assert counts(send(new, "add", api.get(f"{old.path}/trials.csv").content)) == (len(standing), 0)
    assert counts(send(new, "add", api.get(f"{old.path}/trials.xlsx").content)) == (0, len(standing))
    for before, after in zip(standing, new.listed("trials"), strict=True):
        assert all(before[field] == after[field] for field in ("status", "value", "stderr", "note", "extras"))
        assert (before["x"][::-1], before["actual"] and before["actual"][::-1]) == (after["x"], after["actual"])


def test_an_enqueued_point_goes_out_next_and_once_for_each_key(http):
    study = HttpStudy(http, parameters=BOX)
    for repeat in (False, True):
        response = http.post(f"{study.path}/enqueue", content="params.x0=0,25", headers={"Idempotency-Key": "k"})
        assert ok(response) == {"params": {"x0": 0.25, "x1": 1}, "x": [0.25, 1], "repeat": repeat, "waiting": 1}
    refused(study.post("enqueue", params={"x0": 3}), 422, "outside the bounds")
    assert ok(study.post("enqueue", params={}))["x"] == [1, 1]
    sheet = send(study, "batch/ask", "", format="csv", count=1).text.splitlines()[1]
    assert ",own," in sheet and sheet.endswith(",0.25,1.0,,")
    assert ok(send(study, "batch/tell", f"trial,iteration,role,study_id,seed,param:x0,param:x1,note,value\n{sheet}3"))
    assert study.listed("trials")[0]["value"] == 3 and "versus" not in study.ask()


def test_changes_are_read_tolerantly_and_listed(http):
    study = HttpStudy(http, parameters=BOX, unit="mW")
    for body in (
        '{"Parameters": {"Name": "x0", "High": "3,5"}}',
        '{"parameters": {"x1": [-4, "4"]}}',
        "method=Guided&unit=",
    ):
        summary = ok(http.patch(study.path, content=body))
    assert [(one["low"], one["high"]) for one in summary["parameters"]] == [(-2, 3.5), (-4, 4)]
    assert (summary["method"], summary["unit"]) == ("guided", "")
    refused(http.patch(study.path, json={"parameters": [{"name": "x0", "high": "far"}]}), 422, "x0: high")
    first = ok(http.get(f"{study.path}/changes?limit=2"))
    changes = first["items"] + ok(http.get(f"{study.path}/changes?after={first['next']}"))["items"]
    assert changes == study.listed("changes") and len(changes) == 3
    assert (changes[2]["before"]["method"], changes[2]["after"]["method"]) == ("spsa1a", "guided")
    assert study.listed("periods") == []


def test_a_prediction_follows_the_measurements_and_changes_nothing(api):
    study = HttpStudy(api, parameters=BOX)
    grid = [[a / 2, b / 2] for a in range(-3, 4) for b in range(-3, 4)]
    ok(study.post("add", items=[{"x": x, "value": bowl(x)} for x in grid]))
    before, place = study.read(), {"params": {"x0": 0.75, "x1": -0.25}}
    for body in ({"items": [place]}, [place], place, {"x": ["0,75", -0.25]}):
        [prediction] = ok(send(study, "predict", json.dumps(body)))["items"]
        assert prediction["value"] == pytest.approx(bowl([0.75, -0.25]), abs=0.1)
        assert prediction["value_low"] <= prediction["value"] <= prediction["value_high"]
    assert study.read() == before


def test_a_worksheet_has_short_steps_and_a_column_for_each_limited_reading(api):
    knobs = {"a": {"low": 0.1, "high": 3, "step": 0.05}, "b": (0, 1)}
    study = HttpStudy(api, parameters=knobs, constraints=["loss <= 0.1", "a + b <= 3"])
    header, *lines = send(study, "batch/ask", "", format="csv", count=8).text.splitlines()
    assert header.endswith("param:a,param:b,note,extra:loss,value")
    assert all(len(line.split(",")[5]) <= len("1.55") for line in lines)
    book = openpyxl.load_workbook(io.BytesIO(send(study, "batch/ask", "", format="xlsx").content))
    assert book.active["F2"].number_format == "0.00"
    receipts = ok(send(study, "batch/tell", "trial;Extra:LOSS;actual:B;value\n0;0,05;0,25;1\n1;;;2"))["items"]
    assert ["loss" in one["warning"] for one in receipts] == [False, True]
    assert "loss" not in ok(send(study, "add", "a,b,Loss,value\n1,1,0.2,3"))["warning"].lower()
    export = list(csv.DictReader(io.StringIO(api.get(f"{study.path}/trials.csv").text)))
    assert [export[row]["extra:loss"] for row in (0, 1, -1)] == ["0.05", "", "0.2"]
    assert json.loads(export[0]["actual"]) == {"b": 0.25}
    assert ok(send(study, "batch/tell", "trial;well;Loss;value\n2;A3;0,07;1"))["items"][0]["warning"] == ""
    assert study.listed("trials")[2]["extras"] == {"loss": 0.07}
    for kind in ("csv", "xlsx"):
        assert counts(send(study, "add", api.get(f"{study.path}/trials.{kind}").content)) == (0, 4)
    assert ok(api.patch(study.path, json={"constraints": []}))["constraints"] == []


def test_both_sides_of_a_comparison_are_in_every_format(api):
    study, other = (HttpStudy(api, parameters=BOX, compare=True) for _ in range(2))
    line = send(study, "ask", "", format="text").text
    [row] = csv.DictReader(io.StringIO(send(study, "batch/ask", "", format="csv", count=1).text))
    assignment, (first, second, third) = study.ask(), study.listed("trials")
    assert line.split() == [*map(str, ["measure", 0, *first["x"], "versus", *first["versus"]])]
    assert [float(row[f"versus:x{index}"]) for index in (0, 1)] == second["versus"] != second["x"]
    assert assignment["versus"]["x"] == third["versus"]
    edited = row | {"versus:x1": "-1.75", "value": "1"}
    [receipt] = ok(send(study, "batch/tell", f"{','.join(edited)}\n{','.join(edited.values())}"))["items"]
    assert "versus: cell of 'x1' was edited" in receipt["warning"]
    assert counts(send(other, "add", api.get(f"{study.path}/trials.xlsx").content)) == (1, 0)
    assert [(one["x"], one["versus"]) for one in other.listed("trials")] == [(second["x"], second["versus"])]
    refused(send(other, "add", "x0,x1,value\n0,0,1"), 422, "called versus:x0 and versus:x1")
