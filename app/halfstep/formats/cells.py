"""What a table's cell holds. A cell is its text, and a workbook says more about some."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeVar

from halfstep.errors import InvalidInputError
from halfstep.formats.numbers import decimal_mark, might_be_thousands, read_number, tidy
from halfstep.validation import shown

T = TypeVar("T")
Row = tuple[int, list[str]]  # its number as the spreadsheet shows it, and its cells

# Digits in groups of three, where the rest of the cell proves that they are that.
_THOUSANDS = re.compile(r"([+-]?[1-9][0-9]{0,2}(?:([., '’])[0-9]{3})(?:\2[0-9]{3})*+)((?!\2)[.,][0-9]+)?")
# Such as #DIV/0!, #NAME?, #N/D, ##### and Err:502, in any language. The unit #/mL is none.
_ERROR = re.compile(r"#(?:[^!?]++[!?]|N/?[A-Z]|#++)|Err: ?[0-9]++|=\D.*", re.DOTALL)
_OTHER_MARK = {".": ",", ",": "."}


class Sheet(NamedTuple):
    name: str
    rows: Iterator[Row]
    remarks: dict[int, str]  # by row. They are complete once all the rows have been taken


class StoredNumber(str):
    """A workbook's number, whose point is a decimal point."""


class Abridged(StoredNumber):
    """A workbook's number that is shown in thousands or millions."""


class WithUnit(StoredNumber):
    """A workbook's number whose format adds a word, as in 5 mg."""

    unit: str

    @classmethod
    def of(cls, text: str, unit: str) -> Self:
        cell = cls(text)
        cell.unit = unit
        return cell


class Percentage(str):
    """A workbook's number that is shown as one: 85% where the cell holds 0.85."""


class Merged(str):
    """An empty cell that a merged one covers from above."""

    row: int  # where that begins
    content: str

    @classmethod
    def under(cls, row: int, content: str) -> Self:
        cell = cls()
        cell.row, cell.content = row, content
        return cell


class Date(str):
    """A workbook's date or time."""


class Uncalculated(str):
    """A workbook's formula without a stored result."""


def check_type(cell: str) -> None:
    """Raises ValueError for a cell that a workbook knows to be no number, or not the one that it shows."""
    if isinstance(cell, Date):
        raise ValueError(
            f"the cell holds the date or time {cell}, not a number; format it as a number, and type the number again"
        )
    if isinstance(cell, Uncalculated):
        raise ValueError(
            f"the formula {shown(str(cell))} has no stored result, since it was never calculated; write numbers "
            "in its place, or open the file in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
        )
    if isinstance(cell, Percentage):
        whole = float(cell[:-1])
        raise ValueError(
            f"the cell shows {whole:g}%, which could mean {whole:g} or {whole / 100:g}; for {whole:g}, give the column "
            f"the unit %, and for {whole / 100:g}, format its cells as General"
        )
    if isinstance(cell, Abridged):
        raise ValueError(
            f"the cell holds {cell}, but its format shows it in thousands or millions; "
            "format the column as General, and check its numbers"
        )


def read_cell(column: str, reader: Callable[[str], T], cell: str) -> T:
    try:
        return reader(cell)
    except ValueError as error:
        raise InvalidInputError(f"{column}: {error}") from None


def is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet leaves of a formula that gave no result."""
    return isinstance(cell, Uncalculated) or _ERROR.fullmatch(cell.strip()) is not None


def _bare(cell: str) -> str:
    return tidy(cell).removeprefix("'")


def is_grouped(text: str) -> bool:
    """Whether this tidy text could be one number with its digits in groups."""
    return _THOUSANDS.fullmatch(text) is not None


def _proven_mark(text: str) -> str:
    if not might_be_thousands(text) and (grouped := _THOUSANDS.fullmatch(text)):
        return grouped[3][0] if grouped[3] else _OTHER_MARK.get(grouped[2], "")
    return decimal_mark(text)


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """Those that these cells prove to be in use."""
    return frozenset(_proven_mark(_bare(cell)) for cell in cells if not isinstance(cell, StoredNumber)) - {""}


@dataclass(frozen=True, slots=True)
class Notation:
    """How a file writes its numbers. That says what 1,234 and 1.234 mean."""

    marks: frozenset[str] = frozenset()
    doubt: str = ""  # why the point in 1.234 could mark thousands, if it could

    def plain(self, cell: str) -> str:
        """The cell without its grouping, for `read_number`. Raises ValueError with the cause and the mend."""
        check_type(cell)
        text = _bare(cell)
        if isinstance(cell, StoredNumber):
            return text
        if might_be_thousands(text):
            if "," in text and self.marks == {","}:
                return text.replace(",", ".")
            if "." in text and (doubt := "the file has decimal commas" if self.marks == {","} else self.doubt):
                raise ValueError(
                    f"{doubt}, so the point in {shown(cell)} could mark thousands; "
                    f"write {text.replace('.', '')}, or {text.replace('.', ',')}0 for a decimal"
                )
        elif grouped := _THOUSANDS.fullmatch(text):
            return grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")
        return cell.strip().removeprefix("'")

    def number(self, cell: str) -> int | float:
        return read_number(self.plain(cell))


def whole_number(cell: str) -> int | float:
    """Where only a whole number belongs, 7,001 has thousands. But 7,000 could be a 7 with three decimals."""
    text = _bare(cell)
    if isinstance(cell, StoredNumber) or not might_be_thousands(text):
        return Notation().number(cell)
    if text.endswith("000"):
        raise ValueError(f"{shown(cell)} could have decimals or thousands; format the column as General")
    return int(re.sub("[.,]", "", text))
