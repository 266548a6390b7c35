"""The rows of an Excel workbook. openpyxl reads the cells, and what it leaves out is taken from the markup."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import repeat
from typing import Any

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.formats.cells import Date, Merged, Row, Sheet, Uncalculated
from halfstep.formats.xlsx_archive import SAVE_AS, too_large, unpacked
from halfstep.formats.xlsx_numbers import number_cell

_TAG = rb"<(?:\w++:)?"
_FORMULA = re.compile(_TAG + rb"f[\s>/]")
# openpyxl reports the first of these as set wherever a file does not mention it.
_NOT_CALCULATED = re.compile(_TAG + rb"calcPr\s[^<>]*?(?:fullCalcOnLoad=.(?:1|true)|calcOnSave=.(?:0|false))")
_HIDDEN_ROW = re.compile(_TAG + rb"row(?=[^<>]*?\shidden=.(?:1|true))[^<>]*?\sr=.([0-9]{1,9})")
_MERGE = re.compile(_TAG + rb"mergeCell\s++ref=.([A-Z]{1,3}[0-9]{1,9}):[A-Z]{1,3}([0-9]{1,9})")
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")  # how a workbook stores a control character
_MOST_PLACES = 5_000_000  # cells and the gaps between them, which cost time but no bytes
_ROW_PLACES = 4  # what a row costs by itself; a sheet that is formatted down to its last row still fits

_IS_HIDDEN = "It is hidden or filtered out in the workbook, and counts like any other row."
# LibreOffice keeps the 0 that a program gave its formulas, and drops the mark that it is no result.
_ALL_ZERO = "Every formula of its sheet gives 0. If that is wrong, they were never calculated, so correct it."


def read_workbook(data: bytes) -> list[Sheet]:
    """The visible sheets. Their rows are read as they are taken, and the empty ones are left out."""
    with _or_damaged():
        return _Workbook(data).sheets()


def first_rows(data: bytes) -> list[Row]:
    """Of the first sheet that has any."""
    return next(filter(None, (list(sheet.rows) for sheet in read_workbook(data))), [])


@contextmanager
def _or_damaged() -> Iterator[None]:
    try:
        yield
    except HalfstepError:
        raise
    except Exception as error:  # zipfile and openpyxl raise nearly every kind for a broken file
        raise InvalidInputError(f"the file is a damaged workbook, or another kind of archive; {SAVE_AS}") from error


class _Workbook:
    def __init__(self, data: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader  # slow to load

        self._archive, self._places = unpacked(data), 0
        self._reader = reader = ExcelReader(self._archive, read_only=True, data_only=True, keep_links=False)
        reader.read()
        self._parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        self._has_placeholders = _NOT_CALCULATED.search(self._markup(reader.parser.workbook_part_name)) is not None

    def sheets(self) -> list[Sheet]:
        return [self._sheet(sheet) for sheet in self._reader.wb.worksheets if sheet.sheet_state == "visible"]

    def _markup(self, part: str) -> bytes:
        return self._reader.archive.read(part).replace(b"\0", b"")  # it may be UTF-16

    @cached_property
    def _formulas(self) -> Any:
        """openpyxl gives either results or formulas."""
        from openpyxl import load_workbook

        return load_workbook(self._archive, read_only=True, keep_links=False)

    def _sheet(self, sheet: Any) -> Sheet:
        markup = self._markup(self._parts[sheet.title])
        remarks = dict.fromkeys(map(int, _HIDDEN_ROW.findall(markup)), _IS_HIDDEN)
        sources = _cells(self._formulas[sheet.title]) if _FORMULA.search(markup) else repeat(())
        rows = self._rows(zip(_cells(sheet), sources, strict=False), _Merges(markup), remarks)
        return Sheet(sheet.title, rows, remarks)

    def _rows(self, pairs: Iterator[tuple[Any, Any]], merges: "_Merges", remarks: dict[int, str]) -> Iterator[Row]:
        results: list[tuple[int, str]] = []  # of the formulas, with their rows
        with _or_damaged():
            for number, (cells, sources) in enumerate(pairs, 1):
                texts = [self._text(cell, source) for cell, source in zip(cells, sources or cells, strict=True)]
                results += [(number, texts[at]) for at, source in enumerate(sources) if source.data_type == "f"]
                if is_filled := any(texts):
                    merges.mark(number, texts)
                self._places += len(texts) + _ROW_PLACES
                if self._places > _MOST_PLACES:
                    raise too_large(f"spreads over more than {_MOST_PLACES:,} cells")
                if is_filled:
                    yield number, texts
        if len(results) > 1 and all(text in ("0", "0%") for _, text in results):
            remarks |= {number: _ALL_ZERO for number, _ in results}

    def _text(self, cell: Any, source: Any) -> str:
        value = cell.value
        is_placeholder = self._has_placeholders and value == 0 and cell.data_type == "n"  # as XlsxWriter stores
        if source.data_type == "f" and (is_placeholder or (value is None and cell.data_type != "str")):
            return Uncalculated(getattr(source.value, "text", source.value))
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return number_cell(value, cell.number_format if cell.has_style else "")
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            return Date(str(value).removesuffix(" 00:00:00"))
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state too small a size, which would hide rows
    yield from sheet.iter_rows()


class _Merges:
    """The cells of a sheet that reach down over later rows."""

    def __init__(self, markup: bytes) -> None:
        from openpyxl.utils import coordinate_to_tuple

        self._starting = defaultdict[int, dict[int, int]](dict)  # by the first row and the column, the last row
        self._open: dict[int, tuple[int, Merged]] = {}  # by the column, the last row and the cell
        for corner, last in _MERGE.findall(markup):
            row, column = coordinate_to_tuple(corner.decode())
            self._starting[row][column - 1] = int(last)

    def mark(self, number: int, texts: list[str]) -> None:
        """Puts them into this row. The rows come from the top down."""
        self._open = {at: (last, cell) for at, (last, cell) in self._open.items() if number <= last}
        for at, (_, cell) in self._open.items():
            texts += [""] * (at + 1 - len(texts))
            texts[at] = cell
        for at, last in self._starting.get(number, {}).items():
            if at < len(texts):
                self._open[at] = last, Merged.under(number, texts[at])
