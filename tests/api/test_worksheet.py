"""The worksheet as spreadsheets save it, and the CSV that the service writes."""

import csv
import io

import pytest

from halfstep.api.reading import Body, read_tells
from halfstep.errors import InvalidInputError
from tests.support.api import GAINS, HttpStudy, ok, refused

CLEAN = "trial,param:x,note,value\n0,0.25,20 °C,1.234\n1,0.75,,-2500.5\n2,0.5,,\n3,0.5,,NaN\n"
GERMAN = "trial;param:x;note;value\r\n0;0,25;20 °C;1,234\r\n1;0,75;;-2500,5\r\n2;0,5;;\r\n3;0,5;;#NV\r\n"
SAVED = {
    "clean": CLEAN.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "German": GERMAN.encode("cp1252"),
    "grouped": GERMAN.replace("-2500,5", "-2.500,5").encode(),
    "grouped by spaces": GERMAN.replace("-2500,5", "-2\u202f500,5").encode(),
    "quoted groups": CLEAN.replace("-2500.5", '"-2,500.50"').encode(),
    "sep line": f"sep=;\n{GERMAN}".encode(),
    "title": f'Plate 4, "Tuesday"; bench 2\n,,,\n\n{CLEAN},,,\n\n'.encode(),
    "title in brackets": f"[plate 4]\n{CLEAN}".encode(),
    "units": CLEAN.replace("value\n", "value\n-,mm,,V\n").encode(),
    "spaced": CLEAN.replace(",", " , ").encode(),
    "reordered": "Well,VALUE,Note,Trial\nA1,1.234,20 °C,0.0\n\nA2,-2.5005E+03,,1\nA3,,,2\nA4,#N/A,,3".encode(),
    "short rows": "trial,value,note\n0,1.234,20 °C\n1,-2500.5\n2\n3,ovf\n".encode(),
}
BAD = [
    (CLEAN.replace("-2500.5", "high"), "row 3: value: 'high' is not a number"),
    (CLEAN.replace("-2500.5", "#DIV/0!"), "row 3: value"),
    (CLEAN.replace("-2500.5", "-2500,5"), "row 3: .*decimal comma"),
    ("trial,value,note\n0,2,5,\n", "row 2: .*decimal comma"),
    (CLEAN.replace("1.234", '"1,234"'), "row 2: .*comma"),
    (GERMAN.replace("1,234", "1.234"), "row 2: .*thousands"),
    ("title\n\n" + CLEAN.replace("1,0.75", ",0.75"), "row 5: trial"),
    (CLEAN.replace("20 °C", '"20 °C'), "quote is not closed"),
    (CLEAN.replace("note", "Value"), "two columns named value"),
    (CLEAN.replace("value", "result"), "trial and value"),
    ("PK\x03\x04 and so on", "Save As"),
]


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_tells(data):
    tells = [(tell.trial, tell.value, tell.note, tell.is_failure) for _, tell in read_tells(Body(data, "text/csv"))]
    assert tells == [(0, 1.234, "20 °C", False), (1, -2500.5, "", False), (3, None, "", True)]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[message for _, message in BAD])
def test_a_bad_row_is_named_with_its_cause(text, message):
    with pytest.raises(InvalidInputError, match=message):
        read_tells(Body(text.encode()))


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
    for column in ("note", "worker"):
        assert [row[column] for row in rows[:7]] == [*(f"'{note}" for note in notes[:6]), notes[6]]
    assert {row["value"] for row in rows} == {"-1.5", ""}
