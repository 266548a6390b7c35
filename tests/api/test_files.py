"""Worksheets and exports over HTTP."""

import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters, refused


def upload(study, content, **query):
    return study.http.post(f"{study.path}/batch/tell", content=content, params=query)


def rows_of(response):
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def saved(rows):
    out = io.StringIO()
    writer = csv.DictWriter(out, rows[0], delimiter=";")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue().encode("utf-16")


def test_download_fill_in_and_upload(http):
    named = [{"name": 'value; "µm"', "start": 1}, {"name": "trial", "start": 2}]
    study, other = (HttpStudy(http, gains=GAINS, parameters=named) for _ in range(2))
    rows = rows_of(http.post(f"{study.path}/batch/ask?format=csv&count=4"))
    points = [[float(row['param:value; "µm"']), float(row["param:trial"])] for row in rows]
    assert points == [trial["x"] for trial in study.listed("trials")]
    for row, value in zip(rows, ["1,5", "2,25", "", "3"], strict=True):
        row.update({"value": value, "extra:room": "21,5"})
    refused(http.post(f"{other.path}/batch/tell", content=saved(rows)), 409, "row 2", "study_id")
    refused(http.post(f"{study.path}/batch/tell", content=saved([*rows, rows[0] | {"trial": 9}])), 404, "row 6")
    assert study.read()["measurements"] == 0
    assert len(ok(http.post(f"{study.path}/batch/tell", files={"file": ("plate.csv", saved(rows))}))["items"]) == 3
    log = study.listed("trials")
    assert [trial["value"] for trial in log] == [1.5, 2.25, None, 3]
    assert (log[2]["status"], log[0]["extras"]) == ("open", {"room": 21.5})


def test_the_worksheet_of_rm_has_columns_for_the_gradient(http):
    study = HttpStudy(http, gains=GAINS, method="rm")
    rows = rows_of(http.post(f"{study.path}/batch/ask?format=csv&count=1"))
    ok(http.post(f"{study.path}/batch/tell", content=saved([rows[0] | {"gradient:x0": "1", "gradient:x1": "-2"}])))
    assert rows_of(http.get(f"{study.path}/trials.csv"))[0]["gradient:x1"] == "-2.0"


def test_the_export_is_whole_and_holds_no_formula(http):
    study = HttpStudy(http, gains=GAINS)
    notes = ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", 'a;=1,"b"\nc']
    for note in notes:
        study.tell(study.ask(worker=note)["trial"], -1.5, note=note)
    ok(study.post("batch/ask", count=600))
    response = http.get(f"{study.path}/trials.csv")
    rows = rows_of(response)
    assert [float(row["param:x1"]) for row in rows] == [trial["x"][1] for trial in study.listed("trials")]
    escaped = [*(f"'{note}" for note in notes[:5]), "'\t'=1", notes[6].replace("=", "'=")]
    for column in ("note", "worker"):
        assert [row[column] for row in rows[:7]] == escaped
    assert {row["value"] for row in rows} == {"-1.5", ""}


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_delimiter_finds_a_formula_in_the_export(api, delimiter):
    study = HttpStudy(api, gains=GAINS, parameters=[{"name": "a;=1", "start": 0}])
    texts = ["a;=1+1;", "first\n=2+2\nlast", "a\t@b", 'a;"=1"', "a\r =1", "a,=1"]
    for text in texts:
        study.tell(study.ask(worker=text)["trial"], 1, note=text, extras={text: text})
    response = api.get(f"{study.path}/trials.csv")
    cells = [cell for row in csv.reader(io.StringIO(response.text, newline=""), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@"))]
    assert [json.loads(row["extras"]) for row in rows_of(response)] == [{text: text} for text in texts]
    row = rows_of(api.post(f"{study.path}/batch/ask?format=csv"))[0]
    assert ok(upload(study, saved([row | {"value": 1}])))["items"][0]["warning"] == ""


def test_gradient_columns_go_by_their_names(api):
    study = HttpStudy(api, gains=GAINS, method="rm")
    study.ask()
    ok(upload(study, "trial,gradient:x1,gradient:x0,value\n0,2,1,\n"))
    assert study.listed("trials")[0]["gradient"] == [1, 2]


def test_the_order_of_rows_changes_only_that_of_the_receipts(api):
    ends = []
    for step in (1, -1):
        study = HttpStudy(api)
        for _ in range(3):
            trials = ok(study.post("batch/ask", count=24))["items"][::step]
            receipts = ok(upload(study, saved([{"trial": one["trial"], "value": bowl(one["x"])} for one in trials])))
            assert [one["trial"] for one in receipts["items"]] == [one["trial"] for one in trials]
        ends.append(study.read()["current"])
    assert ends[0] == ends[1]


def test_changed_cells_foreign_columns_and_garbled_text_are_not_passed_over(api):
    study = HttpStudy(api, gains=GAINS)
    x = [one["x"][0] for one in ok(study.post("batch/ask", count=6))["items"]]
    refused(upload(study, "trial,param:volts,value\n0,0.58,1\n"), 409, "row 2", "param:volts", "another study")
    rows = [f"0,{x[0]:.2f},,,1", "1,1.5,,,1", "2,###,,,1", f"3,{x[3]},2,,1", "4,,,мутный,1"]
    sheet = "\n".join(["trial,param:X0,param:volts,note,value", *rows]).encode("cp1251")
    clean, edited, unread, foreign, garbled = (one["warning"] for one in ok(upload(study, sheet))["items"])
    assert (clean, "'x0'" in edited, "no clear number" in unread, "volts" in foreign) == ("", True, True, True)
    assert [one["actual"] and one["actual"][0] for one in study.listed("trials")[:4]] == [None, 1.5, None, None]
    assert json.loads(rows_of(api.get(f"{study.path}/trials.csv"))[1]["actual"]) == {"x0": 1.5}
    assert ok(upload(study, sheet))["items"][1]["repeat"]
    single = ok(api.post(f"{study.path}/tell", content="trial=5&value=1&note=шум".encode("cp1251")))
    assert "UTF-8" in garbled and "UTF-8" in single["warning"]


def test_a_standard_error_and_an_actual_setting_are_read_as_other_numbers_are(api):
    study = HttpStudy(api, gains=GAINS)
    ok(study.post("batch/ask", count=4))
    receipts = ok(upload(study, "trial;value;StdErr\n0;1,5;0,25\n1;1,5;small\n2;1,5;n/a"))["items"]
    assert ["under stderr" in one["warning"] for one in receipts] == [False, True, False]
    ok(api.post(f"{study.path}/tell", content="trial=3&value=1&actual.x1=1,25"))
    assert [one["stderr"] for one in rows_of(api.get(f"{study.path}/trials.csv"))] == ["0.25", "", "", ""]
    assert study.listed("trials")[3]["actual"][1] == 1.25


def test_every_route_honours_a_study_id(api):
    study, other = HttpStudy(api, gains=GAINS), {"study_id": "another"}
    own, item = {"study_id": study.created["study_id"]}, {"trial": study.ask()["trial"], "value": 1}
    for response in (
        study.post("batch/tell", items=[item], **other),
        study.post("batch/tell", items=[], **other),
        upload(study, json.dumps([item]), **other),
        upload(study, saved([item]), **other),
        api.post(f"{study.path}/batch/tell", files={"file": saved([item])}, data=other),
        api.post(f"{study.path}/batch/ask", params={"format": "xlsx", **other}),
        *(study.post(verb, trial=0, **other) for verb in ("renew", "release")),
        *(study.post(verb, **item, **other) for verb in ("tell", "next", "correct")),
        *(api.get(study.path + tail, params=other) for tail in ("", "/trials", "/iterations", "/trials.xlsx")),
        api.delete(study.path, params=other),
    ):
        refused(response, 409, "study_id")
    assert ok(study.post("batch/tell", items=[], **own)) == {"items": []}
    assert ok(upload(study, saved([item]), **own))["items"][0]["repeat"] is False


@pytest.mark.parametrize(
    ("specification", "query", "hours"),
    [
        ({}, "format=csv", 168),
        ({}, "format=xlsx", 168),
        ({}, "format=json", 1),
        ({}, "format=csv&lease_seconds=7200", 2),
        ({"lease_seconds": 3600}, "format=csv", 1),
        ({"lease_seconds": 3600, "worksheet_lease_seconds": 36_000}, "format=csv", 10),
    ],
)
def test_a_worksheet_keeps_its_trials_for_a_week_unless_told_otherwise(api, specification, query, hours):
    study = HttpStudy(api, **specification)
    api.post(f"{study.path}/batch/ask?{query}").raise_for_status()
    ends, asked = ok(study.post("renew", trial=0))["expires_at"], study.listed("trials")[0]["asked_at"]
    assert round((datetime.fromisoformat(ends) - datetime.fromisoformat(asked)).total_seconds() / 3600) == hours


def book_of(response):
    assert response.headers["content-type"].endswith("spreadsheetml.sheet"), response.text
    return openpyxl.load_workbook(io.BytesIO(response.content))


def test_a_workbook_goes_out_comes_back_and_is_exported(http):
    knobs = [
        {"name": "=temp", "low": 20, "high": 40, "unit": "°C"},
        {"name": "dose", "low": 1e-9, "high": 1e-3, "log": True, "unit": "=1+1"},
        {"name": "turns", "low": 0, "high": 50, "integer": True},
    ]
    study = HttpStudy(http, parameters=knobs, unit="10^3 cells", gains=GAINS)
    response = http.post(f"{study.path}/batch/ask?format=xlsx&count=6")
    assert (response.headers["halfstep-action"], response.headers["halfstep-count"]) == ("measure", "6")
    sheet = (book := book_of(response)).active
    header, units, *rows = sheet.values
    assert header[5:] == ("param:=temp", "param:dose", "param:turns", "note", "stderr", "value")
    assert units[5:] == ("°C", "=1+1", None, None, "10^3 cells", "10^3 cells") and sheet.freeze_panes == "B3"
    assert [cell.number_format for cell in sheet[3][5:8]] == ["0.0000", "0.0000E+00", "0"]
    assert [list(row[5:8]) for row in rows] == [one["x"] for one in study.listed("trials")]
    for row, value in zip((3, 4, 5), (1.234, "2,5", "failed"), strict=True):
        sheet.cell(row, 11, value)
    book.save(filled := io.BytesIO())
    receipts = ok(http.post(f"{study.path}/batch/tell", files={"file": filled.getvalue()}))["items"]
    assert [(one["outcome"], one["warning"]) for one in receipts[:2]] == [("recorded", ""), ("applied", "")]
    notes = ["=1+1", "<r><t>a</t></r>", "0012"]
    for trial, note in enumerate(notes, 3):
        study.tell(trial, 0.1 + 0.2, note=note)
    export = book_of(http.get(f"{study.path}/trials.xlsx")).active
    columns = {cells[0]: list(cells[2:]) for cells in zip(*export.values, strict=True)}
    assert columns["value"] == [1.234, 2.5, None, *[0.1 + 0.2] * 3] and columns["note"][3:] == notes
    assert "f" not in {cell.data_type for one in (sheet, export) for row in one.rows for cell in row}


def test_a_study_too_wide_for_excel_is_refused_before_trials_are_spent(api):
    study = HttpStudy(api, gains=GAINS, method="rm", parameters=parameters(8200))
    refused(api.post(f"{study.path}/batch/ask?format=xlsx"), 422, "columns", "CSV")
    assert study.listed("trials") == []
