"""The cells of a table's row that say how a measurement went."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from halfstep import caps
from halfstep.formats.cells import Notation, StoredNumber, check_type, read_cell
from halfstep.formats.findings import Findings
from halfstep.formats.numbers import might_be_thousands, number_or_text, read_number, tidy
from halfstep.formats.settings import SettingColumns
from halfstep.formats.tables import Table
from halfstep.space.choices import Choice

PREFIXES = ("param", "versus", "actual", "shared", "gradient", "extra")
COLUMNS = ("value", "failed", "note", "stderr")

# As people mark a column, and as spreadsheets in other languages save TRUE and FALSE.
_YES = ("x", "✓", "failed", "fail", "wahr", "vrai", "verdadero", "vero", "waar")
_NO = ("", "-", "0", "false", "no", "n", "falsch", "faux", "falso", "onwaar")


class Outcomes:
    """`columns` gives, for each prefix, for "field" and for "objective", the index of each column by its name.

    `limited` names the side readings that have a limit. Under "unprefixed" stand more columns for them, which give way.
    """

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, dict[str, int]],
        settings: SettingColumns,
        limited: Collection[str],
        findings: Findings,
    ) -> None:
        self._findings = findings
        self._unprefixed, self._limited = columns.get("unprefixed", {}), limited
        self._fields = {name: index for name, index in columns["field"].items() if name in COLUMNS}
        self._gradients, self._extras, self._actual = columns["gradient"], columns["extra"], columns["actual"]
        self._objectives, self._titles = columns["objective"], table.header
        self._settings, asked = settings, settings.numeric(columns["param"])
        self._notation = table.notation([*measured(columns), *self._gradients.values()], asked)
        self._actual_notation = table.notation(settings.numeric(self._actual), asked) if self._actual else Notation()

    def read(self, cells: list[str], *, failed: bool = False) -> tuple[dict[str, Any], str]:
        """The fields of a tell, or none if the row has not been measured, and a warning."""
        given, gradient = filled(cells, self._fields), filled(cells, self._gradients)
        mark = tidy(given.get("failed", ""))
        data: dict[str, Any] = {"failed": failed or (mark not in _NO and (mark in _YES or mark))}
        values, number = filled(cells, self._objectives), self._notation.number
        if not ("value" in given or values or gradient or data["failed"]):
            return {}, ""
        titles = {name: self._titles[self._objectives[name]].strip() for name in values}
        by_title = {titles[name]: cell for name, cell in values.items()}
        by_title |= {"value": given["value"]} if "value" in given else {}
        numbers = self._findings.values(by_title, number, has_failed=data["failed"] is True)
        if values:
            data["values"] = {name: numbers[title] for name, title in titles.items()}
        if gradient:
            data["gradient"] = [read_cell(f"gradient:{name}", number, cell) for name, cell in gradient.items()]
        if "value" in given:
            data["value"] = numbers["value"]
        if reached := filled(cells, self._actual):
            data["actual"] = read_point(self._settings, self._actual_notation, reached, "actual:")
        data["note"] = given.get("note", "").strip()
        data["extras"] = self._side_readings(filled(cells, self._unprefixed) | filled(cells, self._extras))
        data["stderr"], warning = _stderr(given["stderr"], self._notation) if "stderr" in given else (None, "")
        return data, warning

    def _side_readings(self, given: dict[str, str]) -> dict[str, float | str]:
        for name in self._limited:
            read_cell(name, check_type, given.get(name, ""))
        return {name: _extra(cell, self._notation) for name, cell in given.items()}


def measured(columns: Mapping[str, dict[str, int]]) -> list[int]:
    """The columns that hold the value, or an objective's."""
    return [*(index for name, index in columns["field"].items() if name == "value"), *columns["objective"].values()]


def meanings(columns: Mapping[str, dict[str, int]], bare: Collection[str]) -> dict[int, str | None]:
    """By index, the titles under which the columns are known. Those named in `bare` need no prefix."""
    return {
        index: f"{kind}:{name}" if kind in PREFIXES and not (kind in ("param", "extra") and name in bare) else name
        for kind, group in columns.items()
        for name, index in group.items()
    }


def filled(cells: list[str], columns: dict[str, int]) -> dict[str, str]:
    return {name: cells[index] for name, index in columns.items() if cells[index].strip()}


def read_point(
    settings: SettingColumns, notation: Notation, cells: Mapping[str, str], prefix: str
) -> dict[str, Choice]:
    """From the cells by name. A parameter that does not exist is left out."""
    read = {
        name: read_cell(prefix + name, partial(settings.read, name, notation), cell) for name, cell in cells.items()
    }
    return {name: setting for name, setting in read.items() if setting is not None}


def _stderr(cell: str, notation: Notation) -> tuple[float | None, str]:
    """With a warning where it is unreadable, which is no reason to refuse the value."""
    read_cell("stderr", check_type, cell)
    with suppress(ValueError):
        number = notation.number(cell)
        if math.isnan(number) or 0 <= number < caps.OVERLOAD:
            return None if math.isnan(number) else number, ""
    return None, "The cell under stderr holds no clear number of 0 or more, and is ignored."


def _extra(cell: str, notation: Notation) -> float | str:
    if isinstance(cell, StoredNumber):
        return read_number(cell)
    text = tidy(cell)
    if notation.marks == {","} and might_be_thousands(text):
        return read_number(text.replace(",", ".")) if "," in text else cell.strip()
    return number_or_text(str(cell).strip())
