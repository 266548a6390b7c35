"""Choices in worksheets, added tables and exports, also after a spreadsheet has converted them."""

import csv
import io
import json
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from tests.support.api import HttpStudy, ok, refused
from tests.support.workbooks import workbook

# Each choice, what a spreadsheet may save of it in a CSV file, and what a workbook's cell holds once it is typed there.
CONVERTED = [
    ("=A1", "'=A1", "'=A1"),
    ("007", "7", 7),
    ("1-2", "02-Jan", datetime(2026, 1, 2)),
    ("5-15", "May-15", datetime(2015, 5, 1)),
    ("3/4", "03.04.2026", datetime(2026, 4, 3)),
    ("MARCH1", "01. Mrz", datetime(2026, 3, 1)),
    ("TRUE", "WAHR", True),
    ("1.10", "1,1", 1.1),
    ("3E7", "3.00E+07", 3e7),
    ("1:2", "01:02", time(1, 2)),
    ("50:50", "50:50:00", timedelta(hours=50, minutes=50)),
    ("20%", "20.00%", 0.2),
    ("-", "'-", "-"),
    ("n/a", "N/A", "n/a"),
    ('<r>a;"b", c</r>', '<R>a;"b", c</r> ', '<r>a;"b", c</r>'),
]
NAMES = [name for name, *_ in CONVERTED]
REACTION = {
    "solvent": ["water", "toluene", "THF"],
    "soap": {"low": 0, "high": 5, "when": {"solvent": ["water"]}},
    "dose": {"choices": [0.125, 1, 1000], "unit": "mg"},
}
DRY, WET = {"solvent": "THF", "dose": 0.125}, {"solvent": "water", "soap": 2, "dose": 1}


def sheet_of(study, points, kind):
    for params in points:
        ok(study.post("enqueue", params=params))
    return study.http.post(f"{study.path}/batch/ask", params={"format": kind, "count": len(points)}).content


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode(), newline="")))


def saved(rows):
    csv.writer(out := io.StringIO(), delimiter=";").writerows(rows)
    return out.getvalue().encode()


def send(study, verb, content):
    return study.http.post(f"{study.path}/{verb}", content=content)


def told(study, row, **cells):
    row = row | {"value": 1} | {f"param:{name}": cell for name, cell in cells.items()}
    return send(study, "batch/tell", saved([row, row.values()]))


def test_a_workbook_holds_names_as_text_and_offers_them(api):
    study = HttpStudy(api, parameters={"lot": NAMES, "x": {"low": 0, "high": 1, "when": {"lot": "007"}, "unit": "g"}})
    book = openpyxl.load_workbook(io.BytesIO(sheet_of(study, [{"lot": name} for name in NAMES], "xlsx")))
    sheet = book.active
    assert [(cell.value, cell.data_type, cell.number_format) for cell in sheet["F"][2:]] == [
        (name, "s", "@") for name in NAMES
    ]
    assert [cell.value is not None for cell in sheet["G"][2:]] == [name == "007" for name in NAMES]
    rule, prompt = sheet.data_validations.dataValidation
    assert "type failed" in prompt.prompt
    lists, cells = rule.formula1.split("!")
    assert (str(rule.sqref), book[lists].sheet_state) == (f"F3:F{len(NAMES) + 2}", "hidden")
    assert [(cell.value, cell.data_type) for (cell,) in book[lists][cells]] == [(name, "s") for name in NAMES]
    for row in sheet.iter_rows(min_row=3):
        row[-1].value = 1
    sheet["F5"] = "1.10"
    book.save(data := io.BytesIO())
    assert len(ok(send(study, "batch/tell", data.getvalue()))["items"]) == len(NAMES)
    edited = {trial["trial"]: trial["actual"][0] for trial in study.listed("trials") if trial["actual"]}
    assert edited == {2: NAMES.index("1.10")}


@pytest.mark.parametrize(("write", "form"), [(saved, 0), (saved, 1), (workbook, 2)], ids=["as is", "csv", "xlsx"])
def test_a_choice_reads_back_whatever_a_spreadsheet_made_of_it(api, write, form):
    study = HttpStudy(api, parameters={"lot": NAMES})
    assert rows_of(sheet_of(study, [{"lot": name} for name in NAMES], "csv"))[0]["param:lot"] == "'=A1"
    table = write([["trial", "param:lot", "value"], *([trial, one[form], 1] for trial, one in enumerate(CONVERTED))])
    assert [one for one in ok(send(study, "batch/tell", table))["items"] if "'lot'" in one["warning"]] == []
    ok(send(study, "add", write([["lot", "value"], *([one[form], 2] for one in CONVERTED)])))
    assert [(trial["params"]["lot"], trial["actual"]) for trial in study.listed("trials")] == [
        (name, None) for name in NAMES * 2
    ]


@pytest.mark.parametrize(
    ("choices", "cell", "actual", "warning"),
    [
        (["007", "7"], "7", None, "could be another choice"),
        (["7", "007"], "007", [1], "was edited"),
        (["Co", "CO"], "CO", [1], "was edited"),
        (["1-2", "2-1"], "2-1", [1], "was edited"),
        (["1", 1, True], "1", [1], "was edited"),
        (["β-pinene", "δ-pinene"], "?-pinene", None, ""),
        (["β-pinene", "δ-pinene"], "Î²-pinene", None, ""),
        (["123456789012", "123456789013"], "1.23457E+11", None, ""),
        (["(5)", "(6)"], "-5", None, ""),
        (["1,000", "many"], "1000", None, ""),
        ([1.5, 2], "01. Mai", None, ""),
        ([0.125, 0.1], "0,13", None, ""),
        ([0.125, 0.1], "0,1", [0.1], "was edited"),
        ([1000, 2], "1,000", None, ""),
    ],
)
def test_the_asked_choice_decides_what_a_spreadsheet_has_blurred(api, choices, cell, actual, warning):
    study = HttpStudy(api, parameters={"p": {"choices": choices}})
    (row,) = rows_of(sheet_of(study, [{"p": choices[0]}], "csv"))
    said = ok(told(study, row, p=cell))["items"][0]["warning"]
    assert study.listed("trials")[0]["actual"] == actual
    assert warning in said and ("'p'" in said) == bool(warning)


@pytest.mark.parametrize(
    ("choices", "cell", "cause"),
    [
        (["XPhos", "SPhos"], "XPhoss", "did you mean 'XPhos'"),
        (["1-2", "3-4"], "2-1", "not one of its choices"),
        (["2024-01-02", "b"], "2025-01-02", "not one of its choices"),
        (["2024-01-02", "b"], "2024-02-01", "not one of its choices"),
        (["1-2", "2-1"], datetime(2026, 1, 2), "could be '1-2' or '2-1'"),
        (["1-5", "5-15"], datetime(2015, 5, 1), "could be '1-5' or '5-15'"),
        (["0.1%", "10%"], 0.1, "could be '0.1%' or '10%'"),
        (["007", "7"], 7, "could be '007' or '7'"),
        (["Co", "CO"], "co", "could be 'Co' or 'CO'"),
        ([0.1, 10], "10%", "without a unit"),
        ([60, 90], 85, "the nearest is 90"),
        (["a", "b"], None, "empty"),
    ],
)
def test_an_added_cell_that_is_not_clearly_one_choice_is_refused(api, choices, cell, cause):
    study = HttpStudy(api, parameters={"p": {"choices": choices}})
    refused(send(study, "add", workbook([["p", "value"], [choices[0], 1], [cell, 2]])), 422, "row 3: p:", cause)
    assert study.listed("trials") == []


def test_a_row_follows_the_choice_that_was_really_used(api):
    study = HttpStudy(api, parameters=REACTION)
    dry, wet, other = rows_of(sheet_of(study, [DRY, WET, DRY | {"dose": 1}], "csv"))
    assert (dry["param:soap"], wet["param:soap"]) == ("", "2.0")
    refused(told(study, dry, solvent="tolene"), 422, "row 2", "param:solvent", "did you mean 'toluene'")
    refused(told(study, dry, solvent="water"), 422, "row 2", "param:soap", "fill it in")
    ok(told(study, dry, solvent="water", soap="2,5"))
    ok(told(study, wet | {"actual:solvent": "thf", "actual:soap": "-"}))
    assert "'soap' does not exist" in ok(told(study, other, soap="3"))["items"][0]["warning"]
    exported = rows_of(api.get(f"{study.path}/trials.csv").content)
    assert [json.loads(row["actual"] or "{}") for row in exported] == [
        {"solvent": "water", "soap": 2.5},
        {"solvent": "THF"},
        {},
    ]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_can_be_added_to_another_study(api, kind):
    lots = [*NAMES, "7", 1, "1", False]
    study, other = (HttpStudy(api, parameters=REACTION | {"lot": lots}) for _ in range(2))
    items = [{"params": [DRY, WET][row % 2] | {"lot": lot}, "value": row} for row, lot in enumerate(lots)]
    items[0]["actual"] = WET
    ok(study.post("add", items=items))
    export = api.get(f"{study.path}/trials.{kind}").content
    assert (ok(send(other, "add", export))["added"], ok(send(study, "add", export))["added"]) == (len(lots), 0)
    copied, own = other.listed("trials"), study.listed("trials")
    assert json.dumps([one["params"]["lot"] for one in copied]) == json.dumps(lots)
    assert [(one["x"], one["actual"]) for one in copied] == [(one["x"], one["actual"]) for one in own]


def test_a_first_row_without_a_number_is_not_taken_for_units(api):
    study = HttpStudy(api, parameters={"base": ["KOH", "NaH"]}, unit="%")
    refused(send(study, "add", b"base,value\nKOHH,failed\nNaH,3\n"), 422, "row 2", "did you mean 'KOH'")
    assert ok(send(study, "add", b"base,value\nKOH,failed\nNaH,3\n"))["added"] == 2
    assert ok(send(study, "add", b"base,value\n(name),%\nNaH,4\n"))["added"] == 1


def test_a_name_says_nothing_of_how_the_file_writes_numbers(api):
    study = HttpStudy(api, parameters={"isomer": ["1,2", "1,3", "1,4"]})
    refused(send(study, "add", b'isomer,value\n"1,4","1,234"\n'), 422, "thousands")
    (row,) = rows_of(sheet_of(study, [{"isomer": "1,4"}], "csv"))
    ok(send(study, "batch/tell", saved([row, (row | {"value": "1.234"}).values()])))
    assert study.listed("trials")[0]["value"] == 1.234


def test_a_table_needs_no_column_for_a_parameter_that_none_of_its_rows_has(api):
    study = HttpStudy(api, parameters=REACTION)
    assert ok(send(study, "add", b"solvent,dose,value\nTHF,1,3\n"))["added"] == 1
    refused(send(study, "add", b"solvent,dose,value\nwater,1,3\n"), 422, "row 2", "'soap' is missing")
