"""What reading a file finds besides its measurements: what each column is, and the rows that give none."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.formats.cells import Date, Percentage, StoredNumber, Uncalculated, read_cell
from halfstep.formats.numbers import is_word_for_a_failure, tidy
from halfstep.formats.tables import Table
from halfstep.study.replies.files import ColumnMeaning, RowFate
from halfstep.validation import shown

_MOST_UNREADABLE = 10_000  # rows, after which a preview gives up
_LONGEST_MARK, _LONGEST_EXAMPLE = 100, 40
_EXAMPLE_ROWS = 20
_STARTS_AS_NUMBER = re.compile(r"'?[+-]?[.,]?[0-9]")  # as 1,5 V does, which is a slip and no mark


def _as_shown(cell: str) -> str:
    """A spreadsheet shows 15 digits of a number, and holds more."""
    if isinstance(cell, StoredNumber | Percentage) and "." in cell:
        return f"{float(cell.removesuffix('%')):.15g}{'%' * cell.endswith('%')}"
    return cell.strip()


class Findings:
    """A preview is `lenient`: it goes on after a row that would have the file refused."""

    def __init__(self, failed_marks: Iterable[str] = (), *, lenient: bool = False) -> None:
        self._failed_marks, self.is_lenient = {tidy(mark) for mark in failed_marks}, lenient
        self.columns: dict[str, ColumnMeaning] = {}
        self.missing: list[str] = []
        self.marks = Counter[str]()
        self.rows: list[RowFate] = []
        self.refusals: list[HalfstepError] = []

    @contextmanager
    def row(self, place: str) -> Iterator[None]:
        """Around the work on one row, whose errors name that place."""
        try:
            yield
        except HalfstepError as error:
            if not self.is_lenient or len(self.refusals) >= _MOST_UNREADABLE:
                raise
            self.refusals.append(error)
            cause = error.plain.removeprefix(f"{place}: ").removesuffix(" Nothing was stored")
            self.rows.append(RowFate(place, "unreadable", None, cause))

    def note_columns(self, table: Table, meanings: Mapping[int, str | None]) -> None:
        """By index. A column that has no meaning is left out."""
        first = Table(table.header, table.rows[:_EXAMPLE_ROWS])
        for index, title in enumerate(map(str.strip, table.header)):
            if title:
                example = _as_shown(next(filter(str.strip, first.column(index)), ""))
                self.columns.setdefault(title, ColumnMeaning(title, meanings.get(index), example[:_LONGEST_EXAMPLE]))

    def values(self, cells: Mapping[str, str], number: Callable[[str], float], *, has_failed: bool) -> dict[str, float]:
        """Of a row's cells under these titles. A mark is NaN if it counts as failed, or the row says that it has."""
        marks = {title: cell.strip() for title, cell in cells.items() if self._is_mark(cell)}
        self.marks.update(marks.values())
        for title, mark in marks.items():
            if not (has_failed or tidy(mark) in self._failed_marks):
                mend = f"if the measurement failed, write failed there, or have {shown(mark)} count as failed"
                raise InvalidInputError(f"{title}: {shown(mark)} is not a number; {mend}", mark=mark)
        return {title: math.nan if title in marks else read_cell(title, number, cell) for title, cell in cells.items()}

    def _is_mark(self, cell: str) -> bool:
        text = tidy(cell)
        if text in self._failed_marks:
            return True
        if _STARTS_AS_NUMBER.match(text) or isinstance(cell, Date | Uncalculated):
            return False
        return len(text) <= _LONGEST_MARK and not is_word_for_a_failure(text.removeprefix("'"))
