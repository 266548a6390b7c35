"""Excel workbooks, as programs save them and as nobody should."""

import datetime
import io
import zipfile
from contextlib import closing

import openpyxl
import pytest
import xlsxwriter

from halfstep import caps
from halfstep.errors import InvalidInputError, TooLargeError
from halfstep.formats import xlsx_writing
from halfstep.formats.bodies import Body
from halfstep.formats.layouts import Column
from halfstep.formats.uploads import read_upload
from tests.support.workbooks import SHEET, repacked, workbook

HEADER = ["trial", "value", "note"]
PLAIN = workbook([HEADER, [0, 1.5]])


def told(data):
    return [(one.tell.trial, one.tell.value, one.tell.note) for one in read_upload(Body(data)).entries]


def test_a_stored_number_is_never_ambiguous_and_typed_text_is_read_as_in_csv():
    rows = [[0, 1.234, 7], [1.0, "2,5", datetime.date(2026, 3, 1)], [1234, "#N/A", None, "aside"]]
    assert told(workbook([["Plate 4"], [], HEADER, *rows])) == [
        (0, 1.234, "7"),
        (1, 2.5, "2026-03-01"),
        (1234, None, ""),
    ]


def test_a_formula_gives_its_stored_result():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_column(1, 0, [0, 1])
        sheet.write_formula(1, 1, "=AVERAGE(1,2)", None, 1.5)
        sheet.write_formula(2, 1, '=IF(TRUE,"",1)', None, "blank")
    assert told(repacked(data.getvalue(), SHEET, b"<v>blank</v>", b"<v></v>")) == [(0, 1.5, "")]


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("value", datetime.date(2026, 5, 1), "row 2: value: .*date or time 2026-05-01"),
        ("value", datetime.time(1, 5), "row 2: value: .*date or time"),
        ("trial", datetime.date(1900, 1, 7), "row 2: trial: .*date"),
        ("param:x", datetime.date(2026, 5, 1), "row 2: param:x: .*date"),
        ("value", "=1+1", "row 2: value: .*no stored result"),
        ("value", "#DIV/0!", "row 2: value: .*not a number"),
        ("value", True, "row 2: value: .*not a number"),
    ],
)
def test_what_is_no_number_is_refused_by_name(header, cell, message):
    row = {"trial": 0, "value": 1, header: cell}
    with pytest.raises(InvalidInputError, match=message):
        told(workbook([[*row], [*row.values()]]))


def test_every_sheet_with_a_worksheet_is_read():
    assert told(workbook([["about"]], [HEADER, [0, 1]], [["value", "trial"], [2, 1]])) == [(0, 1, ""), (1, 2, "")]
    with pytest.raises(InvalidInputError, match="sheet 'Plate 1', row 2"):
        told(workbook([HEADER, [0, 1]], [HEADER, [1, "high"]]))


def test_a_stated_size_hides_no_row():
    assert told(repacked(PLAIN, SHEET, b'ref="A1:C2"', b'ref="A1"')) == [(0, 1.5, "")]


@pytest.mark.parametrize(
    ("old", "new", "times"),
    [
        (b"<sheetData>", b" ", caps.WORKBOOK_BYTES),
        (b'<row r="2">', b"<c/>", caps.WORKBOOK_ELEMENTS),
        (b"<sheetData>", b'<row><c r="XFD1"/></row>', 400),
    ],
)
def test_a_workbook_that_unpacks_too_large_is_refused(old, new, times):
    with pytest.raises(TooLargeError, match="more than"):
        told(repacked(PLAIN, SHEET, old, old + new * times))


def test_a_row_far_past_the_end_of_a_sheet_is_not_waited_for():
    data = repacked(workbook([["trial", "value"], [0, 1]]), SHEET, b'<row r="2"', b'<row r="99999999999"')
    with pytest.raises(TooLargeError, match="spreads over"):
        read_upload(Body(data))


def test_other_files_are_refused_with_the_way_out():
    with zipfile.ZipFile(ods := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    entity = repacked(PLAIN, SHEET, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet')
    for data in (ods.getvalue(), b"\xd0\xcf\x11\xe0", PLAIN[:-100], entity):
        with pytest.raises(InvalidInputError, match="Save As"):
            told(data)


def test_rows_that_a_sheet_cannot_hold_go_on_the_next(monkeypatch):
    monkeypatch.setattr(xlsx_writing, "SHEET_ROWS", 3)
    with closing(xlsx_writing.Workbook("trials", [Column("trial")], None)) as book:
        book.add([trial] for trial in range(3))
        path = book.finish()
        sheets = [[row[0] for row in sheet.values] for sheet in openpyxl.load_workbook(path)]
    assert sheets == [["trial", 0, 1], ["trial", 2]] and not path.parent.exists()
