"""Several objectives over HTTP: in bodies, worksheets, added tables and exports."""

import csv
import io

import openpyxl
import pytest

from tests.support.api import HttpStudy, ok, refused

GOALS = {"yield": {"direction": "maximize", "unit": "%"}, "cost": {"direction": "minimize", "unit": "EUR/(g h)"}}
BOTH = {"yield": 81.5, "cost": 3}


@pytest.fixture
def create(api):
    return lambda **fields: HttpStudy(api, **{"parameters": {"x": [0, 1]}, "objectives": GOALS} | fields)


def send(study, verb, content):
    return study.http.post(f"{study.path}/{verb}", content=content)


def sheet_of(study, count, kind="csv"):
    return study.http.post(f"{study.path}/batch/ask", params={"format": kind, "count": count}).content


def values_of(study):
    return [trial["values"] for trial in study.listed("trials")]


def test_every_route_takes_values_in_every_form(create):
    study = create()
    ways = [
        ("tell", "trial=0&value=81.5,3"),
        ("tell?trial=1&values.Yield=81,5&values[COST]=3", ""),
        ("tell", "trial=2&value=81,5&extras.Cost=3"),
        ("tell", '{"trial": 3, "value": 81.5, "extras": {"cost": "3,0"}}'),
        ("batch/tell", '[{"trial": 4, "value": [81.5, 3]}]'),
        ("batch/tell", "trial=5&values=81,5;3"),
        ("next?format=text", "trial=6&values=[81.5, 3]"),
        ("tell", "trial=7&values=1;2"),
        ("add", '{"params": {"x": 0.5}, "values": {" yield": "81,5", "cost": 3}}'),
        ("correct", "trial=7&values.yield=81,5&values.cost=3"),
    ]
    sheet_of(study, 7)
    for verb, body in ways:
        assert (reply := send(study, verb, body)).is_success, reply.text
    assert values_of(study) == [*[BOTH] * 9, {"yield": 1, "cost": 2}]


def test_a_comma_that_could_mean_either_is_refused_and_the_trial_stays_open(create):
    study = create()
    study.ask()
    for verb in ("tell", "next", "correct", "batch/tell"):
        for field in ("value", "values"):
            refused(send(study, verb, f"trial=0&{field}=81,5"), 422, "one value or two", "81.5", "81, 5")
    refused(send(study, "add", '[{"x": [0.5], "value": "81,5"}]'), 422, "items[0].value", "one value or two")
    refused(send(study, "tell", "trial=0&value=1.5&extras.cost=1,234"), 422, "extras.cost", "comma")
    refused(send(study, "tell", "trial=0&values=[81,5,3,0]"), 422, "send 2 numbers")
    assert [trial["status"] for trial in study.listed("trials")] == ["open"]
    assert ok(send(study, "next", "trial=-1&value=0,0"))["action"] == "measure"


def test_a_list_in_a_study_with_one_objective_is_told_of_objectives(create):
    study = create(objectives=None)
    study.ask()
    for body in ('{"trial": 0, "value": [1.2, 3.4]}', "trial=0&value=1.2,3.4", "trial=0&values=1;2"):
        assert "decimal" not in refused(send(study, "tell", body), 422, "one objective", "objectives")["detail"]


def test_a_worksheet_has_a_column_for_each_objective_and_can_be_filled_bit_by_bit(create):
    study = create(constraints=["cost <= 9", "value >= 1", "heat <= 5"])
    header, *rows = csv.reader(io.StringIO(sheet_of(study, 5).decode()))
    assert header[-4:] == ["note", "extra:heat", "value:yield (%)", "value:cost [EUR/(g h)]"]

    def upload(*cells):
        csv.writer(out := io.StringIO(), delimiter=";").writerows(
            [header, *(row[:-2] + list(own) for row, own in zip(rows, cells, strict=True))]
        )
        return send(study, "batch/tell", out.getvalue())

    ok(upload(("81,5", "3"), ("81,5", ""), ("", "3"), ("failed", ""), ("", "")))
    assert values_of(study)[:3] == [BOTH, BOTH | {"cost": None}, BOTH | {"yield": None}]
    assert [trial["status"] for trial in study.listed("trials")] == [*["measured"] * 3, "failed", "open"]
    refused(upload(*[("81,5", "3")] * 4, ("1", "dear")), 422, "row 6: value:cost", "not a number")
    ok(upload(*[("81,5", "3")] * 3, ("failed", ""), ("n/a", "3")))
    assert values_of(study)[:3] == [BOTH] * 3 and values_of(study)[4] == BOTH | {"yield": None}


def test_an_excel_worksheet_has_the_units_in_their_row(create):
    study = create()
    book = openpyxl.load_workbook(io.BytesIO(sheet_of(study, 1, "xlsx")))
    titles, units, row = (cells[-2:] for cells in book.active.iter_rows())
    assert [cell.value for cell in (*titles, *units)] == ["value:yield", "value:cost", "%", "EUR/(g h)"]
    row[0].value, row[1].value = BOTH.values()
    book.save(saved := io.BytesIO())
    ok(send(study, "batch/tell", saved.getvalue()))
    assert values_of(study) == [BOTH]


@pytest.mark.parametrize("titles", ["Yield,COST", "value,extra:cost", "yield\uff08%\uff09,Value: cost"])
def test_other_titles_for_the_objectives(create, titles):
    study = create()
    study.ask()
    ok(send(study, "batch/tell", f"trial,{titles}\n0,81.5,3"))
    assert ok(send(study, "add", f"x,{titles}\n0.5,81.5,3")) == {
        "added": 1,
        "repeats": 0,
        "warning": "",
        "summary": "1 measurement added.",
        "import_id": 2,
    }
    assert values_of(study) == [BOTH] * 2


def test_a_table_that_could_be_misread_is_refused(create):
    study = create()
    study.ask()
    for text, words in {
        "yeild,cost\n0,1,2": "nearly the objective 'yield'",
        "value:yield,value:cots\n0,1,2": "nearly the objective 'cost'",
        "yield,cost (USD)\n0,1,2": "is in 'USD'",
        "yield,value:yield\n0,1,2": "two columns for 'yield'",
        "value,yield\n0,1,2": "both 1.0 and 2.0",
        "yield,cost\n0,81,5,": "decimal comma",
        "result,price\n0,1,2": "cost",
    }.items():
        refused(send(study, "batch/tell", f"trial,{text}"), 422, words)
        refused(send(study, "add", f"x,{text}"), 422, words)
    refused(send(study, "batch/tell", "trial,value:yield,value:??\n0,1,2"), 422, "'value:??'", "use 'value:cost'")
    assert values_of(study) == [None]


def test_objectives_may_be_named_like_other_columns(create):
    goals = dict.fromkeys(["seed", "t", "=A1;-b", "rate (1/s)", "extra:x"], "minimize")
    study, other = (create(parameters={"T": [0, 1]}, objectives=goals) for _ in range(2))
    header, row = csv.reader(io.StringIO(sheet_of(study, 1).decode()))
    csv.writer(out := io.StringIO()).writerows([header, [*row[:-5], 1, 2, 3, 4, 5]])
    ok(send(study, "batch/tell", out.getvalue()))
    ok(send(other, "add", study.http.get(f"{study.path}/trials.csv").content))
    ok(send(other, "add", "T,seed,value:seed,t,=A1;-b,rate (1/s),extra:x\n0.25,9,1,2,3,4,5"))
    assert values_of(study) + values_of(other) == [dict(zip(goals, range(1, 6), strict=True))] * 3


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_can_be_added_back_or_to_a_study_with_another_order(create, kind):
    study, other = create(constraints=["cost <= 9"]), create(objectives=dict(reversed(GOALS.items())))
    sheet_of(study, 4)
    for trial, values in enumerate([BOTH, {"cost": 2}, {"yield": 7}, [None, None]]):
        ok(study.post("tell", trial=trial, values=values, extras={"lot": "A"}))
    export = study.http.get(f"{study.path}/trials.{kind}").content
    if kind == "csv":
        first = next(csv.DictReader(io.StringIO(export.decode())))
        assert (first["value:yield"], first["value:cost"], first["extras"]) == ("81.5", "3.0", '{"lot": "A"}')
        assert first.keys().isdisjoint({"value", "extra:cost"})
    assert ok(send(study, "add", export))["repeats"] == 4
    assert ok(send(other, "add", export))["added"] == 4
    assert values_of(other) == values_of(study)


def test_the_front(create):
    study = create()
    assert ok(study.http.get(f"{study.path}/front")) == {"items": []}
    ok(send(study, "add", "x,yield,cost\n" + "".join(f"{x / 8},{x * 10},{x * x}\n" for x in range(9))))
    items = ok(study.http.get(f"{study.path}/front"))["items"]
    yields = [item["values"]["yield"] for item in items]
    assert len(items) >= 3 and yields == sorted(yields, reverse=True)
    assert [item["params"] for item in items if item["recommended"]] == [study.read()["recommendation"]["params"]]
    refused(study.http.get(f"{study.path}/front?study_id=other"), 409)
