"""A filled-in worksheet, read as spreadsheets save it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import outcomes
from halfstep.formats.cells import whole_number
from halfstep.formats.csv_writing import original_text
from halfstep.formats.edits import Setting, settings_of
from halfstep.formats.fields import fold
from halfstep.formats.outcomes import Outcomes, filled, measured, read_cell
from halfstep.formats.settings import SettingColumns
from halfstep.formats.shared_cells import SharedCell, shared_cells
from halfstep.formats.tables import Source, Table, has_columns, read_tables
from halfstep.formats.value_columns import ValueColumns
from halfstep.formats.xlsx_reading import is_workbook
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Tell
from halfstep.validation import validate

_FIELDS = ("trial", "study_id", *outcomes.COLUMNS)
_RESERVED = {fold(title) for title in (*_FIELDS, "iteration", "role", "seed")}


@dataclass(frozen=True, slots=True)
class Entry:
    """One tell of a batch, with what else its row says."""

    place: str  # such as "row 3", for an error
    tell: Tell
    settings: dict[str, Setting] = field(default_factory=dict)  # its param: cells
    versus: dict[str, Setting] = field(default_factory=dict)
    gradient_names: tuple[str, ...] = ()
    warning: str = ""
    others: dict[str, float | str] = field(default_factory=dict)  # the cells of unknown columns, by title
    shared: tuple[SharedCell, ...] = ()  # those of its table


def read_worksheet(source: Source, definition: Definition | None) -> list[Entry] | None:
    """An entry for each row that has a value. None if the file holds no worksheet."""
    values, settings = (
        ValueColumns(definition),
        SettingColumns(definition.specification.parameters if definition else ()),
    )

    def is_header(cells: list[str]) -> bool:
        return has_columns(cells, {"trial"}) and (has_columns(cells, {"value"}) or values.is_among(cells))

    tables = read_tables(source, is_header)
    entries: list[Entry] = []
    for table in tables:
        for entry in _entries(table, settings, values):
            entries.append(entry)
            if len(entries) > caps.PAGE_ITEMS:
                raise InvalidInputError(f"the worksheet has more than {caps.PAGE_ITEMS:,} values; upload it in parts")
    return entries if tables else None


def asked_settings(sheet: bytes) -> list[dict[str, str]]:
    """Of a worksheet as halfstep wrote it: each row's param: cells, by the name in their title."""
    source = sheet if is_workbook(sheet) else sheet.decode("utf-8-sig")
    rows = []
    for table in read_tables(source, lambda cells: has_columns(cells, {"trial", "seed"})):
        columns = table.prefixed("param")
        for _, cells in table.records(table.named(["trial"])["trial"], []):
            rows.append({title: original_text(cell) for title, cell in filled(cells, columns).items()})
    return rows


def _entries(table: Table, reader: SettingColumns, values: ValueColumns) -> Iterator[Entry]:
    fields, objectives = table.named(_FIELDS), values.columns(table.header, _RESERVED)
    columns = {prefix: table.prefixed(prefix) for prefix in outcomes.PREFIXES}
    columns["extra"] = {name: index for name, index in columns["extra"].items() if index not in objectives.values()}
    columns |= {"field": fields, "objective": objectives}
    results = Outcomes(table, columns, reader)
    settings, versus = (settings_of(table, prefix, columns[prefix], reader) for prefix in ("param", "versus"))
    known = {index for group in columns.values() for index in group.values()}
    unknown = {title.strip(): index for index, title in enumerate(table.header) if index not in known}
    values.check_spelling(unknown, objectives)
    values.check_claims(unknown, objectives)
    rows = partial(table.records, fields["trial"], table.units([fields["trial"], *measured(columns)]))
    shared = tuple(shared_cells(table, rows(), columns, reader))
    for number, cells in rows():
        with table.blaming(number):
            data, warning = results.read(cells)
            if not data:
                continue
            given = filled(cells, fields)
            if "trial" not in given:
                raise InvalidInputError("trial: the row has a value but no trial; fill it in, or clear the value")
            data["trial"] = read_cell("trial", whole_number, given["trial"])
            tell = validate(Tell, data | {"study_id": given.get("study_id", "").strip()})
            slopes, others = tuple(columns["gradient"]), results.side_readings(cells, unknown)
            yield Entry(table.place(number), tell, settings(cells), versus(cells), slopes, warning, others, shared)
