"""A table of measurements that were made elsewhere, such as a lab book's or another study's export."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.as_seen import AsSeen
from halfstep.formats.cells import Notation, whole_number
from halfstep.formats.choice_cells import meant, says_nothing
from halfstep.formats.csv_writing import original_text
from halfstep.formats.findings import Findings
from halfstep.formats.flat_rows import as_table
from halfstep.formats.numbers import number_or_text, tidy
from halfstep.formats.outcomes import Outcomes, filled, meanings, measured, read_point
from halfstep.formats.own_columns import Columns, Header, bare_names, is_replaced
from halfstep.formats.settings import SettingColumns
from halfstep.formats.shared_cells import spread
from halfstep.formats.tables import Quota, Source, Table, first_titles, read_tables
from halfstep.formats.text import encoding_warning
from halfstep.formats.titles import split_prefix
from halfstep.space.choices import Choice
from halfstep.study.replies.files import RowFate
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Own
from halfstep.validation import joined, quoted, validate

_STATUSES = ("open", "expired", "superseded", "measured", "unused", "failed")  # of a trial in an export


@dataclass(frozen=True, slots=True)
class OwnTable:
    rows: list[Row] = field(default_factory=list)
    remarks: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # with their places
    # The places of rows that may be of a worksheet of this study, and whether each has the study's id.
    sheet_rows: dict[str, bool] = field(default_factory=dict)

    @property
    def warning(self) -> str:
        return " ".join(_sentence(remark, places) for remark, places in self.remarks.items() if remark)


def _sentence(remark: str, places: list[str]) -> str:
    if not places:
        return remark
    more = f" and {len(places) - 1:,} more" if len(places) > 1 else ""
    return f"{places[0][0].upper()}{places[0][1:]}{more}: {remark}"


class OwnReader:
    """Reads tables for one study, by the `columns` and the `context` of an add."""

    def __init__(
        self,
        definition: Definition,
        columns: Mapping[str, str | None],
        context: Mapping[str, Choice],
        findings: Findings | None = None,
    ) -> None:
        self._definition, self._findings = definition, findings or Findings()
        self._header, self._context = Header(definition, columns, context), context
        self._settings = SettingColumns(definition.specification.parameters)
        self._as_seen, self._limited = AsSeen(definition), definition.objective.side_names
        too_many = f"the table has more than {caps.ADDED_ROWS:,} values; add it in parts"
        self._quota = Quota(caps.ADDED_ROWS, too_many, self._header.counter)

    def read(self, source: Source) -> OwnTable | None:
        """The rows that hold a measurement. None if no header names a value and a parameter."""
        tables = read_tables(source, self._header.is_header, self._quota)
        ours = [table for table in tables if self._header.parameters_in(table.header)]
        if not ours:
            return None
        result = self._read(ours)
        for table in tables:  # such as an instrument's settings, as key and value
            if table.rows and not self._header.parameters_in(table.header):
                result.remarks["Its table has no column for a parameter, and is ignored."].append(
                    table.place(table.rows[0][0])
                )
        return result

    def read_flat(self, rows: Sequence[Mapping[str, Any]]) -> OwnTable:
        return self._read([as_table(rows, self._header, self._settings)])

    def refuse(self, source: Source) -> NoReturn:
        """Says what is wrong with a file that `read` could not use."""
        named = read_tables(source, lambda cells: len(cells) > 1 and self._header.parameters_in(cells) > 0)
        titles = max((table.header for table in named), key=self._header.parameters_in, default=None)
        if titles := titles or first_titles(source):
            self._read(read_tables(source, titles.__eq__)[:1] or [Table(titles, [])])
        needed = joined(self._header.missing(Columns()), 8)
        raise InvalidInputError(f"This file has no row of titles. Give it one above the numbers, with {needed}.")

    def _read(self, tables: Sequence[Table]) -> OwnTable:
        result = OwnTable()
        with self._asking_about(tables[0]):
            self._header.meanings.check_found([table.header for table in tables])
        for table in tables:
            with self._asking_about(table):
                columns = self._header.columns(table.header)
            self._note_columns(table, columns)
            self._read_rows(table, columns, result)
        return result

    @contextmanager
    def _asking_about(self, table: Table) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            columns, titles = self._header.guess(table.header), [cell.strip() for cell in table.header if cell.strip()]
            self._note_columns(table, columns, undecided=[index for index, *_ in columns.unknown])
            missing = self._findings.missing = self._header.missing(columns)
            raise InvalidInputError(error.detail, field="columns", titles=titles, missing=missing) from None

    def _note_columns(self, table: Table, columns: Columns, undecided: Sequence[int] = ()) -> None:
        bare = bare_names(self._definition)
        self._findings.note_columns(table, meanings(columns.of, bare) | dict.fromkeys(undecided, ""))

    def _read_rows(self, table: Table, columns: Columns, result: OwnTable) -> None:
        header, settings = self._header, self._settings
        for warning in columns.warnings:
            result.remarks.setdefault(warning, [])
        values, sides = measured(columns.of), [columns.of[kind] for kind in ("param", "versus")]
        numeric = [index for side in sides for index in settings.numeric(side)]
        units = _units(table.units([*values, *numeric]), columns, settings)
        header.check_units(columns, units)
        self._as_seen.settle(table, columns.of, units)
        outcomes = Outcomes(table, columns.of, settings, self._limited, self._findings)
        notation = table.notation(numeric + settings.numeric(columns.of["shared"]), values)
        rows = partial(table.records, values[0], units)
        point_of = spread(rows(), columns.of)
        is_sheet = "status" not in columns.of["field"] and "trial" in columns.of["export"]
        has_prefixes = any(split_prefix(title, ["param"])[0] for title in table.header)
        for number, cells in rows():
            trial, remarks, place = _trial(cells, columns), list[str](), table.place(number)
            study_id = filled(cells, columns.of["export"]).get("study_id", "").strip()
            is_ours = study_id == self._definition.study_id
            if is_sheet and trial is not None and (is_ours or (has_prefixes and not study_id)):
                result.sheet_rows[place] = is_ours
            with self._findings.row(place), table.blaming(number):
                data, remarks = _row(cells, columns, outcomes)
                if not data:
                    self._findings.rows.append(RowFate(place, "empty", None, remarks[0]))
                else:
                    other = {name: cells[index] for name, index in columns.of["versus"].items()}
                    data["params"] = self._point(notation, point_of(cells), "")
                    data["versus"] = {"params": self._point(notation, other, "versus:")} if other else None
                    data["actual"] = header.known(data.get("actual", {})) or None
                    data["note"] = original_text(data["note"]) if table.delimiter else data["note"]
                    result.rows.append(Row(place, validate(Own, data), trial))
                    remarks.append(table.remarks.get(number, ""))
            if len(result.rows) > self._quota.most:  # with the failed ones
                raise InvalidInputError(self._quota.refusal)
            for remark in filter(None, remarks):
                result.remarks[remark].append(place)

    def _point(self, notation: Notation, cells: dict[str, str], prefix: str) -> dict[str, Choice]:
        own = {name: cell for name, cell in cells.items() if name not in self._context or cell.strip()}
        return {**self._context, **read_point(self._settings, notation, own, prefix)}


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
    is_withdrawn = status == "withdrawn" and "trial" in columns.of["export"]  # elsewhere it is the lab's own word
    if is_withdrawn or is_replaced(status, given.get("old_value_of", "")):
        return {}, ["A correction replaced this value, or its trial was taken back, so it is not added."]
    data, warning = outcomes.read(cells, failed=status == "failed")
    if not data:
        return {}, ["There is no value, so the row is not added."]
    if 0 < len(data.get("gradient", ())) < len(columns.of["gradient"]) and not data["failed"]:
        raise InvalidInputError("gradient: some of its cells are empty; fill them in, or clear them all")
    remarks = [warning, encoding_warning(data["note"], *data["extras"].values())]
    if status and status not in _STATUSES:
        data["extras"]["status"] = given["status"].strip()
    for name in ("extras", "actual"):
        if name in given and (members := _object(given[name])) is not None:
            if other := [one for one, cell in data.get(name, {}).items() if _differs(cell, members.get(one, cell))]:
                remarks.append(f"The cell under {name} disagrees with the column for {quoted(other)}, and counts.")
            data[name] = data.get(name, {}) | members
        elif name in given:
            data["extras"][name] = number_or_text(given[name].strip())
            remarks.append(f"The cell under {name} is not as an export writes it, and is kept as a side reading.")
    return data, remarks


def _differs(cell: object, member: object) -> bool:
    """By more than a spreadsheet has rounded."""
    if isinstance(cell, int | float) and isinstance(member, int | float):
        return not min(cell * 0.99, cell * 1.01) <= member <= max(cell * 0.99, cell * 1.01)
    return False


def _trial(cells: list[str], columns: Columns) -> int | None:
    with suppress(KeyError, ValueError, OverflowError):  # a lab book may number its trials in any way
        return int(whole_number(cells[columns.of["export"]["trial"]]))
    return None


def _object(cell: str) -> dict[str, Any] | None:
    with suppress(InvalidInputError):
        if cell.lstrip().startswith("{"):
            return dict(lenient_json.loads(cell))
    return None
