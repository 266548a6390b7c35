"""An Excel workbook, written row by row through files, so that its length costs no memory."""

import json
import math
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats.digits import parameter_digits, parameter_size, step_decimals
from halfstep.formats.layouts import Cells, Column
from halfstep.formats.tables import UNITS_LABEL
from halfstep.space.parameters import Parameter
from halfstep.study.specification.fields import Gains

SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384  # Excel's limits
_TEXT_COLUMNS = ("note",)  # so that Excel leaves what is typed there as it is
_WIDEST = 40
_MOST_DECIMALS = 10
_QUIET = {"font_color": "#767676", "align": "center"}


class _Exact(float):
    """XlsxWriter writes 16 digits, and a float needs up to 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def check_fits(columns: Sequence[Column]) -> None:
    if len(columns) > _SHEET_COLUMNS:
        raise InvalidInputError(f"format: Excel holds {_SHEET_COLUMNS:,} columns, too few for this study; use CSV")


def _number_format(parameter: Parameter, gains: Gains | None) -> str:
    """It only shows fewer digits: the cell holds them all."""
    if menu := parameter.menu:
        return "General" if menu.ordered else "@"
    if parameter.integer:
        return "0"
    digits, size = parameter_digits(parameter, gains), parameter_size(parameter) or parameter.scale or 1.0
    if parameter.step and (decimals := step_decimals(parameter)) <= _MOST_DECIMALS:
        return f"0.{'0' * decimals}".removesuffix(".")
    if parameter.log or not 1e-3 <= size < 1e9:
        return f"0.{'0' * (digits - 1)}E+00"
    return f"0.{'0' * (digits - 1 - math.floor(math.log10(size)))}".removesuffix(".")


def _width(column: Column, number_format: str) -> int:
    choices = (column.parameter and column.parameter.choices) or ()
    texts = (column.title, *map(str, choices))
    return min(max(column.width, len(number_format) + 6, *(len(text) + 2 for text in texts)), _WIDEST)


def write_cells(sheet: Any, row: int, cells: Cells, *style: Any) -> None:
    for index, cell in enumerate(cells):
        if isinstance(cell, int | float):
            sheet.write_number(row, index, _Exact(cell) if isinstance(cell, float) else cell, *style)
        elif cell:
            text = json.dumps(cell, ensure_ascii=False) if isinstance(cell, dict) else cell
            if text.startswith("<r>"):  # XlsxWriter may take it for its own markup, unless it comes in pieces
                sheet.write_rich_string(row, index, text[0], text[1], text[2:], *style)
            else:
                sheet.write_string(row, index, text, *style)


class Workbook:
    """Under a frozen header, with a row of units if there are any. Rows that one sheet cannot hold go on the next."""

    def __init__(self, title: str, columns: Sequence[Column], gains: Gains | None) -> None:
        import xlsxwriter

        check_fits(columns)
        self._title, self._columns, self._gains = title, columns, gains
        self._folder = tempfile.TemporaryDirectory(prefix="halfstep-", ignore_cleanup_errors=True)
        self._path = Path(self._folder.name) / "book.xlsx"
        options = {"constant_memory": True, "tmpdir": self._folder.name, "use_zip64": True}
        self._book = xlsxwriter.Workbook(self._path, options)
        self._add_sheet()

    def add(self, rows: Iterable[Cells]) -> None:
        for cells in rows:
            if self._row == SHEET_ROWS:
                self._add_sheet()
            self._append(cells)

    def finish(self) -> Path:
        """The file, which lasts until `close`."""
        self._book.close()
        return self._path

    def close(self) -> None:
        self._folder.cleanup()

    def _add_sheet(self) -> None:
        before = len(self._book.worksheets())
        self._sheet = self._book.add_worksheet(f"{self._title} {before + 1}" if before else self._title)
        self._row = 0
        for index, column in enumerate(self._columns):
            shown = self._number_format(column)
            style = self._book.add_format({"num_format": shown} | (_QUIET if column.is_quiet else {}))
            self._sheet.set_column(index, index, _width(column, shown), style)
        self._sheet.ignore_errors(
            {"number_stored_as_text": "A1:XFD1048576"}
        )  # or Excel offers to make 7 of the choice 007
        self._append([column.title for column in self._columns], self._book.add_format({"bold": True}))
        if any(column.unit for column in self._columns):
            units = [column.unit for column in self._columns[1:]]
            self._append([UNITS_LABEL, *units], self._book.add_format({"italic": True}))
        self._top = self._row
        self._sheet.freeze_panes(self._row, 1)

    def _number_format(self, column: Column) -> str:
        if column.parameter:
            return _number_format(column.parameter, self._gains)
        return "@" if column.title in _TEXT_COLUMNS else "General"

    def _append(self, cells: Cells, *style: Any) -> None:
        write_cells(self._sheet, self._row, cells, *style)
        self._row += 1
