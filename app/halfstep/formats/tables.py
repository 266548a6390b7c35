"""The tables in a CSV file or a workbook: where they are, what their columns are called, and how they write numbers."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from halfstep.errors import InvalidInputError
from halfstep.formats.cells import Notation, Row, Sheet, decimal_marks, is_error
from halfstep.formats.csv_reading import read_csv, read_plain_csv
from halfstep.formats.fields import fold
from halfstep.formats.numbers import is_word_for_a_failure, number_or_text
from halfstep.formats.xlsx_reading import first_rows, read_workbook

Source = str | bytes  # delimited text, or a workbook

UNITS_LABEL = "units"

_LONGEST_TITLE = 50
_WITNESS_COLUMNS = 20
_LATEST_TITLES = 100  # the row
_MOST_CELLS = 20_000_000  # short rows under a wide header cost time but no bytes
_HUNDREDS = re.compile(r"\s*+-?[1-9][0-9]{2}\s*+")
_RUNS_ON = re.compile(r"[,;\t|] *+\"?[+-]?[0-9][0-9.]*+\"?(?:[,;\t|]|$)")  # a number among the titles
# No unit starts as a number does, except for such as 1/s.
_NO_UNIT = re.compile(r"[^\w(\[]*+\d(?!/)")


@dataclass(frozen=True, slots=True)
class Table:
    header: list[str]
    rows: list[Row]  # none is empty
    delimiter: str = ""  # a workbook has none
    sheet: str = ""  # its name, where there are several
    remarks: dict[int, str] = field(default_factory=dict)  # by row

    def place(self, number: int) -> str:
        return f"sheet {self.sheet!r}, row {number}" if self.sheet else f"row {number}"

    def named(self, names: Sequence[str]) -> dict[str, int]:
        """The columns that have one of these names, in any letter case."""
        known = {fold(name): name for name in names}
        return _unique([(known[fold(cell)], index) for index, cell in enumerate(self.header) if fold(cell) in known])

    def prefixed(self, prefix: str) -> dict[str, int]:
        """The columns that are called PREFIX:NAME, by NAME."""
        parts = ((cell.strip().partition(":"), index) for index, cell in enumerate(self.header))
        return _unique([(name, index) for (kind, colon, name), index in parts if colon and fold(kind) == prefix])

    def column(self, index: int) -> list[str]:
        return [cells[index] for _, cells in self.rows if index < len(cells)]

    def notation(self, measured: Sequence[int], others: Sequence[int]) -> Notation:
        """That of the measured columns. Where they prove none, the other columns of numbers do."""
        cells = [cell for index in measured for cell in self.column(index)]
        if marks := decimal_marks(cells):
            return Notation(marks)
        marks = decimal_marks(cell for index in others[:_WITNESS_COLUMNS] for cell in self.column(index))
        # 987 beside 1.234, from a spreadsheet that keeps the comma for decimals and may have left the rest as text.
        counts = self.delimiter in (";", "\t") and any(map(_HUNDREDS.fullmatch, cells))
        return Notation(marks, "other values are whole numbers in the hundreds" if counts else "")

    def units(self, keys: Sequence[int]) -> list[str]:
        """The first row, if these columns of numbers have neither a number there nor what is left of one."""
        first = self.rows[0][1] if self.rows else []
        cells = [first[index] for index in keys if index < len(first) and first[index].strip()]
        has_failed = bool(cells) and all(
            map(is_word_for_a_failure, cells)
        )  # beside a unit, n/a says that there is none
        return [] if has_failed or has_number(first, keys) or any(map(is_error, cells)) else first

    def records(self, key: int, units: list[str]) -> Iterator[Row]:
        """The rows, each as wide as the header, without the first if it has `units`, or any that says so at `key`."""
        for position, (number, cells) in enumerate(self.rows):
            with self.blaming(number):
                self._check_width(cells)
            whole = [*cells, *[""] * (len(self.header) - len(cells))]
            labelled = fold(whole[key]) in (UNITS_LABEL, "unit")
            if not labelled and (position or not units):
                yield number, whole

    @contextmanager
    def blaming(self, number: int) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            refusal = error.of_batch(self.place(number))
            refusal.facts = {"row": number} | {name: one for name, one in error.facts.items() if name == "mark"}
            raise refusal from None

    def _check_width(self, cells: list[str]) -> None:
        beyond = cells[len(self.header) :] if self.delimiter else []  # in a workbook no cell can be pushed aside
        # Under a header with columns after `value`, a decimal comma pushes only an empty cell over the edge.
        if any(cell.strip() for cell in beyond) or (
            beyond and self.delimiter == "," and fold(self.header[-1]) != "value" and cells[-2].strip()
        ):
            raise InvalidInputError(
                "it has more cells than the header; write a decimal comma as a point, and give every column a name"
            )


class Quota(NamedTuple):
    """How many measurements a file may hold. They are counted as its rows are split, before any cell is read."""

    most: int
    refusal: str
    counter: Callable[[list[str]], Callable[[list[str]], bool]]  # from a header, whether a row under it counts


def read_tables(source: Source, is_header: Callable[[list[str]], bool], quota: Quota | None = None) -> list[Table]:
    """Each sheet may hold one, and a later header starts another."""
    if isinstance(source, str):
        delimiter, rows = read_csv(source, is_header)
        sheets = [Sheet("", rows, {})]
    else:
        delimiter, sheets = "", read_workbook(source)
    tables, count = list[Table](), 0
    for name, rows, remarks in sheets:
        table, counts = None, None
        for number, cells in rows:
            if is_header(cells):
                tables.append(table := Table(cells, [], delimiter, name if len(sheets) > 1 else "", remarks))
                counts = quota.counter(cells) if quota else None
            elif table and "".join(cells).strip():
                table.rows.append((number, cells))
                if quota and counts and (count := count + counts(cells)) > quota.most:
                    raise InvalidInputError(quota.refusal)
    check_size(sum(len(table.header) * len(table.rows) for table in tables))
    if isinstance(source, str) and not any(table.rows for table in tables):
        _check_line_ends(source)
    return tables


def check_size(cells: int) -> None:
    if cells > _MOST_CELLS:
        raise InvalidInputError(
            f"the table has more than {_MOST_CELLS:,} cells; remove empty columns, or upload it in parts"
        )


def first_titles(source: Source) -> list[str]:
    """Of a table whose titles are unknown: the fullest row above the first row of numbers, if any."""
    rows = read_plain_csv(source)[1] if isinstance(source, str) else first_rows(source)
    texts = []
    for _, cells in rows[:_LATEST_TITLES]:
        if sum(not isinstance(number_or_text(cell), str) for cell in cells) > 1:
            break
        texts.append(cells)
    titles = max(texts, key=lambda cells: sum(bool(cell.strip()) for cell in cells), default=[])
    return titles if len(titles) > 1 else []


def has_number(cells: list[str], columns: Sequence[int]) -> bool:
    """Whether the row has a cell that starts as one in any of these columns."""
    return any(_NO_UNIT.match(cells[index]) for index in columns if index < len(cells))


def has_columns(cells: list[str], required: set[str]) -> bool:
    return len(cells) > 1 and required <= {fold(cell) for cell in cells if len(cell) < _LONGEST_TITLE}


def _unique(columns: list[tuple[str, int]]) -> dict[str, int]:
    found: dict[str, int] = {}
    for name, index in columns:
        if found.setdefault(name, index) != index:
            raise InvalidInputError(f"the header has two columns named {name[:200]}; remove or rename one")
    return found


def _check_line_ends(text: str) -> None:
    line = text.strip()
    if _RUNS_ON.search(line) and re.match(r"\W*[^\W\d]", line) and not re.search(r"[\r\n]", line):
        raise InvalidInputError(
            "the file has no line ends, so its rows run on from its header; with curl, send it by --data-binary, not -d"
        )
