"""Tables of measurements that were made elsewhere."""

import datetime

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.own_table import OwnReader
from halfstep.identity import define
from halfstep.study.specification.specification import Specification
from tests.support.workbooks import workbook

BOX = {"tilt": {"low": -5, "high": 5, "unit": "mm"}, "focus": (0, 2)}


def read(source, parameters=BOX, columns=None, context=None):
    reader = OwnReader(define(Specification(parameters=parameters, unit="mW")), columns or {}, context or {})
    return reader.read(source) or reader.refuse(source)


def points(table):
    return [(*sorted(row.params.items()), row.value) for _, row, _ in table.rows]


@pytest.mark.parametrize(
    "source",
    [
        "tilt,focus,value\n-1.234,0.5,2500.5\n2,1,3",
        ",Value,param:tilt,FOCUS \r\n0,2500.5,-1.234,0.5\r\n\r\n1,3,2,1\r\n",
        "Run of Monday\ntilt (mm);focus [µm];value (mW)\n-1,234;0,5;2.500,5\n2;1;3\n",
        "tilt\tfocus\tvalue\n[mm]\t\tmW\n−1.234\t.5\t2.5005e3\n2\t1\t3",
        "tilt,focus,value,note\n-1.234,0.5,2500.5,value\nfocus,tilt,value\n1,2,3",
        workbook([["tilt", "focus", "value"], [-1.234, 0.5, 2500.5]], [["focus", "tilt", "value"], [1, 2, 3]]),
    ],
    ids=["plain", "pandas", "German", "units", "two headers", "workbook"],
)
def test_every_way_of_saving_gives_the_same_rows(source):
    table = read(source)
    assert points(table) == [(("focus", 0.5), ("tilt", -1.234), 2500.5), (("focus", 1), ("tilt", 2), 3)]
    assert table.warning == ""


def test_other_columns_are_kept_as_extras():
    table = read("tilt,focus,value,stderr,note,lot,extra:tilts,param:pan,status\n1,1,2,0.5,dim,0012,3,4,ok")
    [(place, row, _)] = table.rows
    assert (place, row.stderr, row.note) == ("row 2", 0.5, "dim")
    assert row.extras == {"lot": "0012", "tilts": 3, "pan": 4, "status": "ok"}
    assert "'lot'" in table.warning and "'param:pan'" in table.warning and "tilts" not in table.warning


def test_an_export_gives_only_what_was_measured_and_still_stands():
    lines = [
        "trial,role,param:tilt,param:focus,status,value,note,extras,old_value_of,actual",
        '0,plus,0,1,measured,1,\'=1,"{""a"": [1]}",,"{""tilt"": 0.5, ""pan"": 1}"',
        *("1,plus,1,1,open,,,,,", "2,plus,2,1,expired,,,,,", "3,plus,3,1,superseded,4,,,,"),
        *("4,plus,4,1,unused,5,,,0,", "5,plus,5,1,failed,,,,,", "6,own,6,1,unused,7,,,,"),
    ]
    table = read("\n".join(lines))
    rows = [row for _, row, _ in table.rows]
    assert [(row.params["tilt"], row.failed) for row in rows] == [(0, False), (5, True), (6, False)]
    assert (rows[0].note, rows[0].extras, rows[0].actual) == ("=1", {"a": [1]}, {"tilt": 0.5})
    assert "Row 3 and 1 more: There is no value" in table.warning and "Row 5 and 1 more: A correction" in table.warning


def test_a_column_may_give_the_setting_that_was_reached():
    first, second = read("tilt,focus,actual:Tilt,value\n1,1,0.7,2\n2,1,,3").rows
    assert (first[1].actual, second[1].actual) == ({"tilt": 0.7}, None)


def test_names_that_could_be_confused():
    parameters = dict.fromkeys(["t", "T", "seed", "value", "note", "x1"], (0, 9))
    [(_, row, _)] = read("seed,T,t,param:seed,value,param:value,note,x1,param:x2\n9,1,2,3,4,5,6,7,8", parameters).rows
    assert row.params == {"T": 1, "t": 2, "seed": 3, "value": 5, "note": 6, "x1": 7}
    assert (row.value, row.extras) == (4, {"x2": 8})


def test_an_instruments_settings_above_the_table_are_passed_over_aloud():
    table = read("key,value\ngain,3\ntilt,focus,value\n1,1,2")
    assert len(table.rows) == 1 and table.warning.startswith("Row 2: Its table has no column")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("titl,focus,value\n1,1,1", "'titl' is nearly the parameter 'tilt'"),
        ("tilt,focus,focuss,value\n1,1,1,1", "'focuss' is nearly the parameter 'focus'.*extra:focuss"),
        ("tilt,param:focu,value\n1,1,1", "nearly the parameter 'focus'"),
        ("tilt,value\n1,1", "no column called focus. Add it"),
        ("a,b,value\n1,1,1", "no columns called tilt and focus. Which of a, b is which"),
        ("tilt,Tilt,focus,value\n1,1,1,1", "two columns for 'tilt'"),
        ("tilt (cm),focus,value\n1,1,1", "is in 'cm', but the study has 'mm'"),
        ("tilt,focus,value\nmm,,MW\n1,1,1", "is in 'MW', but the study has 'mW'"),
        ("tilt,focus,value\n1,1,1\n,1,1", "row 3: tilt: the cell is empty"),
        ("tilt,focus,value\n1,n/a,1", "row 2: focus: the cell holds 'n/a'"),
        ("tilt,focus,value\n1,1,1,5", "row 2: it has more cells"),
        ("tilt;focus;value\n1,234;1;1", "row 2: tilt: the comma"),
        ("tilt,focus,versus:tilt,value\n1,1,1,1", "differences"),
        (workbook([["tilt", "focus", "value"], [1, datetime.date(2026, 5, 1), 1]]), "row 2: focus: .* date"),
    ],
    ids=lambda one: "workbook" if isinstance(one, bytes) else None,
)
def test_a_refusal_names_its_cause(source, message):
    with pytest.raises(InvalidInputError, match=message):
        read(source)
