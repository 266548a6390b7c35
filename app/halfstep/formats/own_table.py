"""A table of measurements that were made elsewhere, such as a lab book's or another study's export."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.cells import whole_number
from halfstep.formats.choice_cells import meant, says_nothing
from halfstep.formats.csv_writing import original_text
from halfstep.formats.numbers import number_or_text, tidy
from halfstep.formats.outcomes import Outcomes, filled, measured, read_point
from halfstep.formats.own_columns import Columns, Header
from halfstep.formats.settings import SettingColumns
from halfstep.formats.tables import Source, Table, read_tables
from halfstep.formats.text import encoding_warning
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Own
from halfstep.validation import validate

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
    """The rows that hold a measurement. None if the file has no column for a value."""
    header, settings, result = Header(definition), SettingColumns(definition.specification.parameters), OwnTable()

    def is_header(cells: list[str]) -> bool:
        """A note may say "value" too, but its row has numbers."""
        if len(cells) < 2 or not header.names_a_value(cells):
            return False
        return header.names_a_parameter(cells) or all(isinstance(number_or_text(cell), str) for cell in cells)

    tables = read_tables(source, is_header)
    is_ours = [header.names_a_parameter(table.header) for table in tables]
    for table, ours in zip(tables, is_ours, strict=True):
        if ours or not any(is_ours):
            _read(table, header, settings, result)
        elif table.rows:  # such as an instrument's settings, as key and value
            result.remarks["Its table has no column for a parameter, and is ignored."].append(
                table.place(table.rows[0][0])
            )
    return result if tables else None


def _read(table: Table, header: Header, settings: SettingColumns, result: OwnTable) -> None:
    columns = header.columns(table.header)
    for warning in columns.warnings:
        result.remarks.setdefault(warning, [])
    values, sides = measured(columns.of), (columns.of["param"], columns.of["versus"])
    numeric = [index for side in sides for index in settings.numeric(side)]
    outcomes, notation = Outcomes(table, columns.of, settings), table.notation(numeric, values)
    units = _units(table.units([*values, *numeric]), columns, settings)
    header.check_units(columns, units)
    for number, cells in table.records(values[0], units):
        with table.blaming(number):
            data, remarks = _row(cells, columns, outcomes)
            if data:
                point, other = ({name: cells[index] for name, index in side.items()} for side in sides)
                data["params"] = read_point(settings, notation, point, "")
                data["versus"] = {"params": read_point(settings, notation, other, "versus:")} if other else None
                data["actual"] = header.known(data.get("actual", {})) or None
                data["note"] = original_text(data["note"]) if table.delimiter else data["note"]
                result.rows.append(Row(table.place(number), validate(Own, data), _trial(cells, columns)))
        if len(result.rows) > caps.ADDED_ROWS:
            raise InvalidInputError(f"the table has more than {caps.ADDED_ROWS:,} values; add it in parts")
        for remark in filter(None, remarks):
            result.remarks[remark].append(table.place(number))


def _units(first: list[str], columns: Columns, settings: SettingColumns) -> list[str]:
    """A first row without a number need not be one of units: it may have choices, and have failed."""
    cells = defaultdict(str, enumerate(first))
    failed = all(says_nothing(cells[index]) for index in measured(columns.of))
    for name, index in columns.of["param"].items():
        menu = settings.menu(name)
        if menu and (meant(menu, cells[index]) or (failed and not menu.ordered and not says_nothing(cells[index]))):
            return []
    return first


def _row(cells: list[str], columns: Columns, outcomes: Outcomes) -> tuple[dict[str, Any], list[str]]:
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
