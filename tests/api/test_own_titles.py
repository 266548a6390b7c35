"""Adding a table under its own titles."""

import json

import pytest

from tests.support.api import HttpStudy, ok, refused
from tests.support.workbooks import workbook

RIG = {"temperature": {"low": 20, "high": 120, "unit": "°C"}, "lot": {"choices": ["007", "B"], "context": True}}
TITLES, ROWS = ["T=set", "Yield (%)", "impurity", "who"], [[60, 81.5, 2, "me"], [80, 70, 3, "you"]]
CSV = "Run of May\r\nT=set;Yield (%);impurity;who\r\n60;81,5;2;me\r\n80;70;3;you\r\n"
COLUMNS, CONTEXT = {"T=set": "temperature", "yield": "value", "who": None}, {"lot": "007"}
FLAT = [dict(zip(TITLES, row, strict=True)) for row in ROWS]
AS_JSON = {"columns": json.dumps(COLUMNS), "context": json.dumps(CONTEXT)}
REPEATED = {"columns": ["T=set=temperature", "yield=value", "who="], "context": "lot=007"}


@pytest.fixture
def study(api):
    return HttpStudy(api, parameters=RIG)


def add(study, content=None, **request):
    return study.http.post(f"{study.path}/add", content=content, **request)


def stored(study):
    return [(one["params"], one["value"], one["extras"]) for one in study.listed("trials")]


def test_every_way_of_sending_gives_the_same_rows(study):
    items = [{"params": {"temperature": row[0]}, "value": row[1], "extras": {"impurity": row[2]}} for row in ROWS]
    first = ok(add(study, CSV, params=AS_JSON))
    assert first["added"] == 2 and "'impurity'" in first["warning"] and "who" not in first["warning"]
    assert stored(study) == [({"temperature": t, "lot": "007"}, y, {"impurity": i}) for t, y, i, _ in ROWS]
    for request in (
        {"content": workbook([TITLES, *ROWS]), "params": REPEATED},
        {"files": {"file": CSV.encode("utf-16")}, "data": REPEATED},
        {"content": CSV, "params": {"columns[T=set]": "temperature", "columns.yield": "value", "context.lot": "7"}},
        {"json": {"items": FLAT, "columns": COLUMNS | {"who": []}, "context": CONTEXT}},
        {"json": FLAT, "params": AS_JSON},
        {"json": {"items": items, "context": CONTEXT, "columns": []}},
    ):
        assert [ok(add(study, **request))[key] for key in ("added", "repeats")] == [0, 2], request


def test_the_context_is_only_for_rows_that_lack_it(study):
    ok(add(study, "temperature,lot,value\n60,B,1\n70,,2", params={"context": "lot=007"}))
    items = [
        {"params": {"temperature": 80, "lot": "B"}, "value": 3},
        {"params": {"temperature": 90, "lot": None}, "value": 4},
    ]
    ok(study.post("add", items=items, context=CONTEXT))
    assert [params["lot"] for params, *_ in stored(study)] == ["B", "007", "B", "007"]


@pytest.mark.parametrize(
    ("content", "missing", "detail"),
    [
        (
            "temperature,lot,yield,impurity\n60,B,1,2",
            ["value"],
            "This file has no column called value. Which of yield, impurity is it?",
        ),
        ("temperature,lot,yield\n60,B,1", ["value"], "This file has no column called value. Is it yield?"),
        ("temperature,value\n60,1", ["lot"], "If every row had the same lot, give that as the context."),
        ("temperatur,lot,yield\n60,B,1", ["temperature", "value"], "nearly the parameter 'temperature'"),
        ("T;sample;y\n60;B;1,5", ["temperature", "lot", "value"], "Which of T, sample, y is which?"),
    ],
)
def test_a_refusal_says_what_is_needed_to_ask_which_column_is_which(study, content, missing, detail):
    header, row = (line.replace(";", ",", 2).split(",", line.count(";") or -1) for line in content.splitlines())
    flat = json.dumps([dict(zip(header, row, strict=True))])
    for body in (content, workbook([["Lab book"], [], header, row]), flat):
        problem = refused(add(study, body), 422, detail)
        assert (problem["titles"], problem["missing"]) == (header, missing)


def test_what_columns_and_context_get_wrong_is_refused_with_the_nearest(study):
    def problem(*words, context="lot=B", **columns):
        return refused(
            add(study, CSV, params={"columns": json.dumps(COLUMNS | columns), "context": context}), 422, *words
        )

    assert problem("no column called 'impuriy'", "'impurity'?", impuriy="note")["titles"] == TITLES
    problem("'impurity' cannot be 'stder'", "'stderr'?", impurity="stder")
    problem("two columns for 'value'", impurity="value")
    assert not problem("'B'?", context="lot=BB")["detail"].startswith("row")
    refused(study.post("add", items=[{"x": [60, 0], "value": 1}], columns=COLUMNS), 422, "flat rows")
    refused(study.post("add", items=[FLAT[0], FLAT[1] | {"T=set": "hot"}], **AS_JSON), 422, "items[1]", "'hot'")
    refused(add(study, "60,1\n70,2"), 422, "no row of titles", "temperature, lot and value")
    refused(add(study, "temperature,lot,yield60,B,170,B,2"), 422, "no line ends")
    assert stored(study) == []


def test_objectives_and_another_unit(api):
    study = HttpStudy(api, parameters=RIG, objectives={"yield": "maximize", "cost": "minimize"})
    table, columns = "T (K),lot,y,EUR\n60,B,1,2", {"T": "temperature", "y": "yield", "EUR": "cost"}
    assert refused(add(study, table), 422)["missing"] == ["temperature", "yield", "cost"]
    assert (
        "'T (K)' is taken as temperature in °C"
        in ok(add(study, table, params={"columns": json.dumps(columns)}))["warning"]
    )
    assert study.listed("trials")[0]["values"] == {"yield": 1, "cost": 2}
