"""The cells that can be read only once it is known what their column is: percentages, units and merged cells."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal

from halfstep.formats.cells import Merged, Percentage, StoredNumber, WithUnit
from halfstep.formats.names import Names
from halfstep.formats.numbers import read_number
from halfstep.formats.outcomes import measured
from halfstep.formats.tables import Table
from halfstep.formats.titles import is_other_unit
from halfstep.objective.limits import SideLimits
from halfstep.space.parameters import Parameter
from halfstep.study.specification.definition import Definition
from halfstep.validation import shown

_SETTINGS = ("param", "versus", "actual", "shared")
_NUMERIC_FIELDS = ("value", "stderr")
_IN_PERCENT = re.compile(r"[%\uff05]|(?<![a-z])(?:per ?cent(?:age)?|pct)(?![a-z])", re.IGNORECASE)
_PERCENTAGE = re.compile(r"\s*+([+\-−]?[0-9.,]++(?:[eE][+-]?[0-9]++)?)\s*+[%\uff05]\s*+")


class AsSeen:
    """Puts into the tables for one study what their reader saw there."""

    def __init__(self, definition: Definition | None) -> None:
        self._parameters = {one.name: one for one in definition.specification.parameters} if definition else {}
        self._names = Names(self._parameters)
        self._limited = definition.objective.side_names if definition else ()
        limits = definition.objective.limits if definition else SideLimits()
        self._limits = dict(zip(limits.names, zip(limits.low, limits.high, strict=True), strict=True))
        goals = definition.objective.goals if definition and definition.objective.names else ()
        first = goals[0].unit if goals else definition.specification.unit if definition else ""
        self._units = {("objective", goal.name): goal.unit for goal in goals}  # by kind and name, as columns are
        self._units |= {("field", name): first for name in _NUMERIC_FIELDS}

    def settle(self, table: Table, columns: Mapping[str, dict[str, int]], units: list[str]) -> None:
        """`columns` is as for `Outcomes`, and `units` is the table's row of them. What is in doubt stays as it is."""
        fill_merged(table, measured(columns))
        with_signs = _columns_with_signs(table)
        for kind, group in columns.items():
            for name, index in group.items():
                parameter = self._parameters.get(self._names.find(name) or "") if kind in _SETTINGS else None
                unit = parameter.unit if parameter else self._units.get((kind, name), "")
                if unit and not table.delimiter:
                    _remark_on_units(table, index, unit)
                if index not in with_signs or (kind == "field" and name not in _NUMERIC_FIELDS):
                    continue
                stated = " ".join([table.header[index], *units[index : index + 1]])
                if parameter:
                    _settle_settings(table, index, parameter, stated)
                elif kind not in _SETTINGS and _IN_PERCENT.search(unit or stated):
                    read_percentages(table, index)
                elif name in self._limited:
                    _settle_limited(table, index, name, self._limits[name])


def _settle_limited(table: Table, index: int, name: str, limits: Iterable[float]) -> None:
    """A limit such as 3 is no fraction, so 2.5% is 2.5. A cell that holds 0.025 and only shows so stays in doubt."""
    if any(isinstance(cell, Percentage) for cell in table.column(index)):
        return
    is_in_percent = any(1 < limit <= 100 for limit in limits)
    as_text = f"has a percent sign, so it is kept as text. Remove the signs, or call the column {name} (%)"
    remark = f"{shown(name)} {'is in percent, since its limit is above 1' if is_in_percent else as_text}."
    for number, cells in table.rows:
        if index < len(cells) and _PERCENTAGE.fullmatch(cells[index]):
            _remark(table, number, remark)
    if is_in_percent:
        read_percentages(table, index)


def _remark(table: Table, number: int, remark: str) -> None:
    table.remarks[number] = f"{table.remarks.get(number, '')} {remark}".lstrip()


def _remark_on_units(table: Table, index: int, unit: str) -> None:
    for number, cells in table.rows:
        if index < len(cells) and isinstance(cell := cells[index], WithUnit) and is_other_unit(cell.unit, unit):
            remark = f"A cell shows the unit {shown(cell.unit)}, and is taken to be in {unit}. Nothing is converted."
            _remark(table, number, remark)


def fill_merged(table: Table, values: Collection[int]) -> None:
    """A value is one measurement, however many rows its cell spans. A title that reaches down is no cell's content."""
    for _, cells in () if table.delimiter else table.rows:
        for index, cell in enumerate(cells):
            if isinstance(cell, Merged) and index not in values and cell.row >= table.rows[0][0]:
                cells[index] = cell.content


def _columns_with_signs(table: Table) -> set[int]:
    rows = (cells for _, cells in table.rows if "%" in (text := "".join(cells)) or "\uff05" in text)
    return {index for cells in rows for index, cell in enumerate(cells) if _PERCENTAGE.fullmatch(cell)}


def _settle_settings(table: Table, index: int, parameter: Parameter, stated: str) -> None:
    if parameter.menu and not parameter.menu.ordered:  # 20% is a name
        return
    low, high = parameter.bounds
    numbers = _percentages(table.column(index))
    as_shown, as_held = ([low <= number / scale <= high for number in numbers if number] for scale in (1, 100))
    if _IN_PERCENT.search(parameter.unit):
        read_percentages(table, index)
    elif high <= 1 and as_held and all(as_held) and not any(as_shown):
        read_percentages(table, index, as_fractions=True)
    elif not parameter.unit and (_IN_PERCENT.search(stated) or (all(as_shown) and not any(as_held))):
        read_percentages(table, index)


def _percentages(cells: Iterable[str]) -> list[float]:
    numbers: list[float] = []
    for found in filter(None, map(_PERCENTAGE.fullmatch, cells)):
        with suppress(ValueError):
            numbers.append(read_number(found[1]))
    return numbers


def read_percentages(table: Table, index: int, *, as_fractions: bool = False) -> None:
    """Makes 85 of each 85% in this column, or else 0.85."""
    for _, cells in table.rows:
        if index < len(cells) and (found := _PERCENTAGE.fullmatch(cells[index])):
            if as_fractions:
                with suppress(ValueError):
                    cells[index] = StoredNumber(Decimal(repr(read_number(found[1]))).scaleb(-2))
            else:
                cells[index] = StoredNumber(found[1]) if isinstance(cells[index], Percentage) else found[1]
