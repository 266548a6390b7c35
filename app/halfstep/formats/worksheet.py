"""A filled-in worksheet, read as spreadsheets save it."""

from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats import outcomes
from halfstep.formats.as_seen import AsSeen
from halfstep.formats.cells import read_cell, whole_number
from halfstep.formats.csv_writing import original_text
from halfstep.formats.edits import Setting, settings_of
from halfstep.formats.fields import fold
from halfstep.formats.findings import Findings
from halfstep.formats.meanings import Meanings
from halfstep.formats.names import Names
from halfstep.formats.outcomes import Outcomes, filled, measured
from halfstep.formats.settings import SettingColumns
from halfstep.formats.shared_cells import SharedCell, shared_cells
from halfstep.formats.tables import Quota, Source, Table, first_titles, has_columns, has_number, read_tables
from halfstep.formats.value_columns import ValueColumns
from halfstep.formats.xlsx_archive import is_workbook
from halfstep.study.replies.files import RowFate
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
    shared: tuple[SharedCell, ...] = ()  # those of its table


def read_worksheet(
    source: Source,
    definition: Definition | None,
    columns: Mapping[str, str | None],
    findings: Findings,
    only: Container[str] | None = None,
) -> list[Entry] | None:
    """An entry for each row that has a value, or `only` for those at these places. None if it holds no worksheet."""
    reader, entries = _Reader(definition, Meanings(columns), findings), list[Entry]()
    too_many = f"the worksheet has more than {caps.PAGE_ITEMS:,} values; upload it in parts"
    tables = read_tables(source, reader.is_header, Quota(caps.PAGE_ITEMS, too_many, reader.counter))
    if not tables:
        reader.note_titles(source)
        return None
    reader.meanings.check_found([table.header for table in tables])
    for table in tables:
        for entry in reader.entries(table, only):
            entries.append(entry)
            if len(entries) > caps.PAGE_ITEMS:  # with the failed ones, and those that have only a gradient
                raise InvalidInputError(too_many)
    return entries


def needed_titles(definition: Definition | None) -> list[str]:
    values = [f"value:{name}" for name in definition.objective.names] if definition else []
    return ["trial", *(values or ["value"])]


def asked_settings(sheet: bytes) -> dict[int, dict[str, str]]:
    """Of a worksheet as halfstep wrote it: each trial's param: cells, by the name in their title."""
    source = sheet if is_workbook(sheet) else sheet.decode("utf-8-sig")
    rows = {}
    for table in read_tables(source, lambda cells: has_columns(cells, {"trial", "seed"})):
        columns, trial = table.prefixed("param"), table.named(["trial"])["trial"]
        for _, cells in table.records(trial, []):
            rows[int(cells[trial])] = {title: original_text(cell) for title, cell in filled(cells, columns).items()}
    return rows


class _Reader:
    def __init__(self, definition: Definition | None, meanings: Meanings, findings: Findings) -> None:
        self.meanings, self._findings = meanings, findings
        self._values, self._as_seen = ValueColumns(definition), AsSeen(definition)
        self._settings = SettingColumns(definition.specification.parameters if definition else ())
        self._limited = definition.objective.side_names if definition else ()

    def is_header(self, cells: list[str]) -> bool:
        cells = self.meanings.retitled(cells)
        return has_columns(cells, {"trial"}) and (has_columns(cells, {"value"}) or self._values.is_among(cells))

    def counter(self, header: list[str]) -> Callable[[list[str]], bool]:
        """Whether a row under this header has a number to tell. A unit may start as one does, but has no trial."""
        header = self.meanings.retitled(header)
        fields = Table(header, []).named(("trial", "value"))
        values = measured({"field": fields, "objective": self._values.columns(header, _RESERVED)})
        return lambda cells: has_number(cells, values) and has_number(cells, [fields["trial"]])

    def note_titles(self, source: Source) -> None:
        """Of a file that is no worksheet as it stands, so that a person can say which column is which."""
        if not self._findings.is_lenient or not (titles := first_titles(source)):
            return
        known = {fold(title): title for title in (*_FIELDS, *self._limited, *self._values.units)}
        meant = [known.get(fold(title), "") for title in self.meanings.retitled(titles)]
        tables = read_tables(source, titles.__eq__)
        self._findings.note_columns(tables[0] if tables else Table(titles, []), dict(enumerate(meant)))
        self._findings.missing = [name for name in ("trial", *(self._values.units or ["value"])) if name not in meant]

    def entries(self, written: Table, only: Container[str] | None) -> Iterator[Entry]:
        table, reader = replace(written, header=self.meanings.retitled(written.header)), self._settings
        try:
            columns = self._columns(table)
        except InvalidInputError:
            self._findings.note_columns(written, dict.fromkeys(range(len(table.header)), ""))
            raise
        self._findings.note_columns(written, outcomes.meanings(columns, self._limited))
        fields, slopes = columns["field"], tuple(columns["gradient"])
        units = table.units([fields["trial"], *measured(columns)])
        self._as_seen.settle(table, columns, units)
        results = Outcomes(table, columns, reader, self._limited, self._findings)
        settings, versus = (settings_of(table, prefix, columns[prefix], reader) for prefix in ("param", "versus"))
        rows = partial(table.records, fields["trial"], units)
        shared = tuple(shared_cells(table, rows(), columns, reader))
        for number, cells in rows():
            place, given = table.place(number), filled(cells, fields)
            if only is not None and place not in only:
                continue
            with self._findings.row(place), table.blaming(number):
                data, warning = results.read(cells)
                if not data:
                    with suppress(KeyError, ValueError, OverflowError):
                        self._findings.rows.append(RowFate(place, "empty", int(whole_number(given["trial"]))))
                    continue
                if "trial" not in given:
                    raise InvalidInputError("trial: the row has a value but no trial; fill it in, or clear the value")
                data["trial"] = read_cell("trial", whole_number, given["trial"])
                tell = validate(Tell, data | {"study_id": given.get("study_id", "").strip()})
                warning = f"{warning} {table.remarks.get(number, '')}".strip()
                yield Entry(place, tell, settings(cells), versus(cells), slopes, warning, shared)

    def _columns(self, table: Table) -> dict[str, dict[str, int]]:
        """As `Outcomes` takes them."""
        objectives, limited = self._values.columns(table.header, _RESERVED), Names(self._limited)
        columns = {prefix: table.prefixed(prefix) for prefix in outcomes.PREFIXES}
        extras = {title: index for title, index in columns["extra"].items() if index not in objectives.values()}
        columns |= {
            "field": table.named(_FIELDS),
            "objective": objectives,
            "extra": limited.respelt(extras, units=True),
        }
        known = {index for group in columns.values() for index in group.values()}
        unknown = {title.strip(): index for index, title in enumerate(table.header) if index not in known}
        self._values.check_spelling(unknown, objectives)
        self._values.check_claims(unknown, objectives)
        found = {name: index for title, index in unknown.items() if (name := limited.find_with_unit(title))}
        return columns | {"unprefixed": found}
