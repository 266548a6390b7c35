"""A corrected trial is one row, and the plain export has only what counts."""

import csv
import io
import re

import openpyxl
import pytest

from tests.support.api import GAINS, HttpStudy, ok, refused

HEAT = {"heat": {"low": 40, "high": 120, "unit": "°C"}}
WHOLE = {"note": "cloudy", "extras": {"pressure": 2}, "stderr": 0.3, "actual": {"heat": 77}}


def plain(study, kind="csv"):
    return study.http.get(f"{study.path}/trials.{kind}?plain=true").raise_for_status()


def rows(study):
    return list(csv.DictReader(io.StringIO(plain(study).text)))


def listed(study, query=""):
    markup = study.http.get(f"/studies/{study.name}{query}").text
    return [int(trial) for trial in re.findall(r'<th scope="row" class="number">(\d+)', markup)], markup


@pytest.mark.parametrize(
    ("fields", "left"),
    [
        ({"note": "", "extras": {}, "stderr": None}, ["cloudy", {"pressure": 2}, 0.3, [77]]),
        ({"replace": True}, ["", {}, None, None]),
    ],
)
def test_a_correction_keeps_the_rest_unless_it_replaces_it(http, fields, left):
    study = HttpStudy(http, parameters=HEAT)
    study.tell(study.ask()["trial"], 89.4, **WHOLE)
    for _ in range(2):
        ok(study.post("correct", trial=0, value=84.9, **fields))
    new, old = study.listed("trials")
    assert [new[field] for field in WHOLE] == left
    assert (old["value"], old["note"], old["old_value_of"]) == (89.4, "cloudy", 0)


def test_a_replacement_drops_an_objective_that_it_leaves_out(api):
    study = HttpStudy(api, parameters=HEAT, objectives={"a": "maximize", "b": "minimize"})
    ok(study.post("tell", trial=study.ask()["trial"], values=[1, 2]))
    ok(study.post("correct", trial=0, values={"a": 3}, replace=True))
    assert study.listed("trials")[0]["values"] == {"a": 3, "b": None}


def test_the_table_and_the_report_list_each_trial_once(http):
    study = HttpStudy(http, gains={"a": 1e-6, "c": 0.1})
    for _ in range(45):
        study.tell(trial := study.ask()["trial"], 1000.0 + trial)
        if trial % 4 == 0:
            ok(study.post("correct", trial=trial, value=float(trial)))
    real = [one["trial"] for one in study.listed("trials") if one["old_value_of"] is None]
    seen, query, pages = [], "", []
    for _ in range(3):
        found, markup = listed(study, query)
        seen, pages = seen + found, [*pages, (query, re.search(r'id="newer"[^>]*href="([^"]*)"', markup)[1])]
        query = re.search(r'id="older"[^>]*href="([^"]*)"', markup)[1]
        assert ", of 45<" in markup
    assert seen == real[::-1]
    assert listed(study, pages[2][1])[0] == listed(study, pages[1][0])[0]
    assert listed(study, "?sort=value")[0][:2] == [0, 4]
    found, report = listed(study, "/report")
    assert found == real and "45 in all" in report and "<s>1000</s>" in report


def test_a_value_that_was_set_aside_heads_no_sort(http):
    study = HttpStudy(http, gains=GAINS)
    for value in (5, 6, 99, -99):
        study.tell(study.ask()["trial"], value, extras={"side": value})
    ok(study.post("correct", trial=1, value=7))
    assert [listed(study, f"?sort={key}")[0][0] for key in ("value", "-value", "extra:side", "-extra:side")] == [
        0,
        1,
        0,
        1,
    ]
    assert [(row["trial"], row["value"]) for row in rows(study)] == [("0", "5.0"), ("1", "7.0")]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("specification", "result"),
    [
        ({"parameters": HEAT, "constraints": ["pressure <= 3"], "unit": "%"}, {"value": 8.5, **WHOLE}),
        ({"parameters": HEAT, "compare": True}, {"value": 1, "note": "=1+1"}),
        (
            {"parameters": HEAT | {"lot": {"choices": ["007", "b"]}}, "objectives": {"a": "maximize", "b": "minimize"}},
            {"values": {"b": 2}, "extras": {"well": "007", "seen": True, "colour": "red", "scan": [1, 2]}},
        ),
    ],
)
def test_the_plain_export_can_be_added_again(api, kind, specification, result):
    study, other = HttpStudy(api, **specification), HttpStudy(api, **specification)
    ok(study.post("tell", trial=study.ask()["trial"], value=99))
    ok(study.post("correct", trial=0, replace=True, **result))
    ok(study.post("tell", trial=study.ask()["trial"], failed=True))
    study.ask()
    assert [row["status"] for row in rows(study)] == ["measured", "failed"]
    file = plain(study, kind)
    for target, added in ((study, 0), (other, 2)):
        reply = api.post(
            f"{target.path}/add", content=file.content, headers={"Content-Type": file.headers["content-type"]}
        )
        assert [ok(reply)[field] for field in ("added", "repeats")] == [added, 2 - added]
    own, copied = study.listed("trials")[0], other.listed("trials")[0]
    assert copied["x"] == (own["actual"] or own["x"])
    assert all(copied[field] == own[field] for field in ("value", "values", "extras", "note", "stderr", "versus"))


def test_the_plain_export_has_a_column_for_each_reading(http):
    study = HttpStudy(http, parameters=HEAT)
    study.tell(study.ask()["trial"], 89.4, extras={"gone": 1})
    ok(study.post("correct", trial=0, value=84.9, **WHOLE))
    titles = ["trial", "param:heat", "value", "stderr", "extra:pressure", "status", "note", "worker", "told_at"]
    [row] = rows(study)
    assert list(row) == titles and [*row.values()][:7] == ["0", "77.0", "84.9", "0.3", "2", "measured", "cloudy"]
    header, _, cells = openpyxl.load_workbook(io.BytesIO(plain(study, "xlsx").content)).active.values
    assert (list(header), cells[:3]) == (titles, (0, 77, 84.9))
    assert len(http.get(f"{study.path}/trials.csv").text.splitlines()) == 3
    refused(http.get(f"{study.path}/trials.csv?plain=maybe"), 422, "true or false")


def test_a_withdrawn_row_is_shown_as_such_and_does_not_count(api):
    study = HttpStudy(api, parameters=HEAT)
    study.tell(study.ask()["trial"], 5)
    added = ok(study.post("add", items=[{"x": [50], "value": -99}]))
    ok(study.post("withdraw", import_id=added["import_id"]))
    found, markup = listed(study, "?sort=value")
    assert found == [0, 1] and "Correct trial 0" in markup and "Correct trial 1" not in markup
    assert listed(study, "?status=withdrawn")[0] == [1]
    assert [row["trial"] for row in rows(study)] == ["0"]
