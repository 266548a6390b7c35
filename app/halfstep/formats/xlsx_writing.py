"""An Excel workbook, written row by row through files, so that its length costs no memory."""

import json
import math
import tempfile
from collections.abc import Iterable, Sequence
from itertools import accumulate, zip_longest
from pathlib import Path
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats.digits import parameter_digits, parameter_size, step_decimals
from halfstep.formats.layouts import Cells, Column, setting_cell
from halfstep.formats.tables import UNITS_LABEL
from halfstep.space.parameters import Parameter
from halfstep.study.specification.fields import Gains

SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384  # Excel's limits
_TEXT_COLUMNS = ("note",)  # so that Excel leaves what is typed there as it is
_WIDEST = 40
_MOST_DECIMALS = 10
_MOST_LISTED = 50_000  # choices in all the drop-downs; with many more, the sheet would be too large to upload again
_LISTS = "choices"  # the hidden sheet that holds them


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


def _write(sheet: Any, row: int, cells: Cells, *style: Any) -> None:
    for index, cell in enumerate(cells):
        if isinstance(cell, int | float):
            sheet.write_number(row, index, _Exact(cell) if isinstance(cell, float) else cell)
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

    def add_drop_downs(self) -> None:
        """Offer each parameter's choices in the rows so far. A list in the rule itself could hold no comma."""
        import xlsxwriter

        menus = {at: one.parameter.menu for at, one in enumerate(self._columns) if one.parameter and one.parameter.menu}
        shortest_first = sorted(menus, key=lambda at: len(menus[at].offered))
        totals = accumulate(len(menus[at].offered) for at in shortest_first)
        listed = [at for at, total in zip(shortest_first, totals, strict=True) if total <= _MOST_LISTED]
        if not listed or self._row == self._top:
            return
        lists = [[setting_cell(menus[at], choice) for choice in menus[at].offered] for at in listed]
        sheet = self._book.add_worksheet(_LISTS)
        sheet.hide()
        for row, cells in enumerate(zip_longest(*lists)):
            _write(sheet, row, list(cells))
        for place, (at, choices) in enumerate(zip(listed, lists, strict=True)):
            first, last = (
                xlsxwriter.utility.xl_rowcol_to_cell(row, place, True, True) for row in (0, len(choices) - 1)
            )
            # Only a warning, since a withdrawn choice may be typed.
            rule = {"validate": "list", "source": f"={_LISTS}!{first}:{last}", "error_type": "warning"}
            rule["error_message"] = "This is not one of the choices on offer."
            self._sheet.data_validation(self._top, at, self._row - 1, at, rule)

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
            shown = "@" if column.title in _TEXT_COLUMNS else "General"
            shown = _number_format(column.parameter, self._gains) if column.parameter else shown
            self._sheet.set_column(index, index, _width(column, shown), self._book.add_format({"num_format": shown}))
        self._sheet.ignore_errors(
            {"number_stored_as_text": "A1:XFD1048576"}
        )  # or Excel offers to make 7 of the choice 007
        self._append([column.title for column in self._columns], self._book.add_format({"bold": True}))
        if any(column.unit for column in self._columns):
            units = [column.unit for column in self._columns[1:]]
            self._append([UNITS_LABEL, *units], self._book.add_format({"italic": True}))
        self._top = self._row
        self._sheet.freeze_panes(self._row, 1)

    def _append(self, cells: Cells, *style: Any) -> None:
        _write(self._sheet, self._row, cells, *style)
        self._row += 1
