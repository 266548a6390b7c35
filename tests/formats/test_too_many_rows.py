"""A file past a limit is refused before its rows are read: a bad first row, which reading would find, is not found."""

import json

import pytest

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body
from halfstep.formats.uploads import read_own_upload, read_upload
from halfstep.identity import define
from halfstep.study.specification.specification import Specification
from tests.support.workbooks import SHEET, repacked, workbook

STUDY = define(Specification(parameters={"x": (0, 9)}))


def csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def add(data):
    return read_own_upload(Body(data), STUDY).rows


def tell(data):
    return read_upload(Body(data), lambda: STUDY).entries


@pytest.fixture
def three_at_most(monkeypatch):
    for cap in ("ADDED_ROWS", "PAGE_ITEMS"):
        monkeypatch.setattr(caps, cap, 3)


@pytest.mark.usefixtures("three_at_most")
@pytest.mark.parametrize("saved", [csv, workbook])
@pytest.mark.parametrize("read", [add, tell])
def test_the_values_of_a_table_are_counted_first(read, saved):
    rows = [["trial", "x", "value"], [0, 1, "1 kg"], [1, 1, 2], [2, 1, 2], [3, 1, 2]]
    with pytest.raises(InvalidInputError, match="more than 3 values"):
        read(saved(rows))
    with pytest.raises(InvalidInputError, match="row 2"):
        read(saved(rows[:-1]))


@pytest.mark.usefixtures("three_at_most")
def test_only_the_rows_that_would_be_stored_count():
    rows = [["trial", "x", "value", "status"], ["units", "mm", "mW"], [0, 1, ""], *([one, 1, 2] for one in range(3))]
    assert len(tell(csv(rows))) == len(add(csv([*rows, [4, 1, 2, "superseded"]]))) == 3
    for read in (add, tell):
        with pytest.raises(InvalidInputError, match="more than 3 values"):
            read(csv([*rows, [4, 1, "failed"]]))


@pytest.mark.usefixtures("three_at_most")
def test_the_rest_of_the_file_is_not_even_split():
    rows = [["trial", "value"], *([one, 1] for one in range(4))]
    broken = repacked(workbook([*rows, [4, 777]]), SHEET, b"<v>777</v>", b"<v>seven</v>")
    for data in (csv([*rows, [4, '"']]), broken):
        with pytest.raises(InvalidInputError, match="more than 3 values"):
            tell(data)


def test_the_lines_of_a_file_are_counted_first():
    with pytest.raises(InvalidInputError, match="more than 250,000 rows"):
        tell(b"trial,value\n" + b"0,1\n" * (caps.TABLE_ROWS + 1))


def test_the_items_of_json_are_counted_first(monkeypatch):
    checked = []
    monkeypatch.setattr("halfstep.formats.fields.validate", lambda model, data: checked.append(model))
    with pytest.raises(InvalidInputError, match="items: it is past the limit of 1,000"):
        tell(json.dumps([{"trial": 0, "value": 1}] * (caps.PAGE_ITEMS + 1)).encode())
    assert checked == []
