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


class _Exact(float):
    """XlsxWriter writes 16 digits, and a float needs up to 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def check_fits(columns: Sequence[Column]) -> None:
    if len(columns) > _SHEET_COLUMNS:
        raise InvalidInputError(f"format: Excel holds {_SHEET_COLUMNS:,} columns, too few for this study; use CSV")


def _number_format(parameter: Parameter, gains: Gains | None) -> str:
    """It only shows fewer digits: the cell holds them all."""
    if parameter.integer:
        return "0"
    digits, size = parameter_digits(parameter, gains), parameter_size(parameter) or parameter.scale or 1.0
    if parameter.step and (decimals := step_decimals(parameter)) <= _MOST_DECIMALS:
        return f"0.{'0' * decimals}".removesuffix(".")
    if parameter.log or not 1e-3 <= size < 1e9:
        return f"0.{'0' * (digits - 1)}E+00"
    return f"0.{'0' * (digits - 1 - math.floor(math.log10(size)))}".removesuffix(".")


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
            self._write(cells)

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
            width = min(max(column.width, len(column.title) + 2, len(shown) + 6), _WIDEST)
            self._sheet.set_column(index, index, width, self._book.add_format({"num_format": shown}))
        self._write([column.title for column in self._columns], self._book.add_format({"bold": True}))
        if any(column.unit for column in self._columns):
            units = [column.unit for column in self._columns[1:]]
            self._write([UNITS_LABEL, *units], self._book.add_format({"italic": True}))
        self._sheet.freeze_panes(self._row, 1)

    def _write(self, cells: Cells, *style: Any) -> None:
        for index, cell in enumerate(cells):
            if isinstance(cell, int | float):
                self._sheet.write_number(self._row, index, _Exact(cell) if isinstance(cell, float) else cell)
            elif cell:
                text = json.dumps(cell, ensure_ascii=False) if isinstance(cell, dict) else cell
                if text.startswith("<r>"):  # XlsxWriter may take it for its own markup, unless it comes in pieces
                    self._sheet.write_rich_string(self._row, index, text[0], text[1], text[2:], *style)
                else:
                    self._sheet.write_string(self._row, index, text, *style)
        self._row += 1
