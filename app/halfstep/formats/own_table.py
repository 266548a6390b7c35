"""A table of measurements that were made elsewhere, such as a lab book's or another study's export."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.cells import Notation, whole_number
from halfstep.formats.csv_writing import original_text
from halfstep.formats.numbers import number_or_text, tidy
from halfstep.formats.outcomes import Outcomes, filled, read_cell
from halfstep.formats.own_columns import Columns, Header, is_value
from halfstep.formats.tables import Source, Table, read_tables
from halfstep.formats.text import encoding_warning
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Own
from halfstep.validation import shown, validate

_STATUSES = ("open", "expired", "superseded", "measured", "unused", "failed")  # of a trial in an export


@dataclass(frozen=True, slots=True)
class OwnTable:
    rows: list[Row] = field(default_factory=list)
    remarks: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # with their places

    @property
    def warning(self) -> str:
        return " ".join(_sentence(remark, places) for remark, places in self.remarks.items() if remark)


def _sentence(remark: str, places: list[str]) -> str:
    if not places:
        return remark
    more = f" and {len(places) - 1:,} more" if len(places) > 1 else ""
    return f"{places[0][0].upper()}{places[0][1:]}{more}: {remark}"


def read_own_table(source: Source, definition: Definition) -> OwnTable | None:
    """The rows that hold a measurement. None if the file has no column `value`."""
    header, result = Header(definition), OwnTable()

    def is_header(cells: list[str]) -> bool:
        """A note may say "value" too, but its row has numbers."""
        if len(cells) < 2 or not any(map(is_value, cells)):
            return False
        return header.names_a_parameter(cells) or all(isinstance(number_or_text(cell), str) for cell in cells)

    tables = read_tables(source, is_header)
    is_ours = [header.names_a_parameter(table.header) for table in tables]
    for table, ours in zip(tables, is_ours, strict=True):
        if ours or not any(is_ours):
            _read(table, header, result)
        elif table.rows:  # such as an instrument's settings, as key and value
            result.remarks["Its table has no column for a parameter, and is ignored."].append(
                table.place(table.rows[0][0])
            )
    return result if tables else None


def _read(table: Table, header: Header, result: OwnTable) -> None:
    columns = header.columns(table.header)
    for warning in columns.warnings:
        result.remarks.setdefault(warning, [])
    fields, settings = columns.of["field"], [*columns.of["param"].values(), *columns.of["versus"].values()]
    outcomes = Outcomes(table, columns.of)
    notation, keys = table.notation(settings, [fields["value"]]), [fields["value"], *settings]
    header.check_units(columns, table.units(keys))
    for number, cells in table.records(keys):
        with table.blaming(number):
            data, remarks = _row(cells, columns, outcomes, notation)
            if data:
                data["actual"] = header.known(data.get("actual", {})) or None
                data["note"] = original_text(data["note"]) if table.delimiter else data["note"]
                result.rows.append(Row(table.place(number), validate(Own, data), _trial(cells, columns)))
        if len(result.rows) > caps.ADDED_ROWS:
            raise InvalidInputError(f"the table has more than {caps.ADDED_ROWS:,} values; add it in parts")
        for remark in filter(None, remarks):
            result.remarks[remark].append(table.place(number))


def _row(
    cells: list[str], columns: Columns, outcomes: Outcomes, notation: Notation
) -> tuple[dict[str, Any], list[str]]:
    given = filled(cells, columns.of["field"])
    status = tidy(given["status"]) if "status" in given else ""
    if status == "superseded" or "old_value_of" in given:
        return {}, ["A correction replaced this value or took its trial back, so it is not added."]
    data, warning = outcomes.read(cells, failed=status == "failed")
    if not data:
        return {}, ["There is no value, so the row is not added."]
    remarks = [warning, encoding_warning(data["note"], *data["extras"].values())]
    if status and status not in _STATUSES:
        data["extras"]["status"] = given["status"].strip()
    for name in ("extras", "actual"):
        if name in given and (members := _object(given[name])) is not None:
            data[name] = data.get(name, {}) | members
        elif name in given:
            data["extras"][name] = number_or_text(given[name].strip())
            remarks.append(f"The cell under {name} holds no JSON object, and is kept as an extra.")
    data["params"] = _point(cells, columns.of["param"], notation, "")
    if columns.of["versus"]:
        data["versus"] = {"params": _point(cells, columns.of["versus"], notation, "versus:")}
    return data, remarks


def _trial(cells: list[str], columns: Columns) -> int | None:
    with suppress(KeyError, ValueError, OverflowError):  # a lab book may number its trials in any way
        return int(whole_number(cells[columns.of["export"]["trial"]]))
    return None


def _object(cell: str) -> dict[str, Any] | None:
    with suppress(InvalidInputError):
        if cell.lstrip().startswith("{"):
            return dict(lenient_json.loads(cell))
    return None


def _point(cells: list[str], columns: dict[str, int], notation: Notation, prefix: str) -> dict[str, float]:
    point = {}
    for name, index in columns.items():
        cell = cells[index]
        point[name] = read_cell(prefix + name, notation.number, cell) if cell.strip() else math.nan
        if not math.isfinite(point[name]):
            found = f"holds {shown(cell)}" if cell.strip() else "is empty"
            raise InvalidInputError(f"{prefix}{name}: the cell {found}; fill in the setting, or remove the row")
    return point
