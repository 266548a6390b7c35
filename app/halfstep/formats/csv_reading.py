"""The rows of delimited text, as spreadsheets save it and people type it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats.cells import Row

_DELIMITERS = ",;\t|"
_LATEST_HEADER = 100
_MOST_COMPARED = 50
_NUMERIC = re.compile(r"\s*+[+-]?[0-9][0-9.,]*+\s*+")


def read_csv(text: str, is_header: Callable[[list[str]], bool]) -> tuple[str, Iterator[Row]]:
    """The delimiter, and the rows from the header on, read as they are taken. There are none if no row is a header."""
    for delimiter in _DELIMITERS:
        try:
            top = islice(_records(text, delimiter), _LATEST_HEADER)
            header = next((number for (number, cells), _ in top if is_header(cells)), None)
        except InvalidInputError:
            continue
        if header is not None:
            return delimiter, _checked_rows(text, delimiter, header)
    return "", iter(())


def read_plain_csv(text: str) -> tuple[str, list[Row]]:
    """For a table whose titles are unknown. The delimiter is the one that makes the most rows equally wide."""

    def evenness(delimiter: str) -> tuple[int, int]:
        with suppress(InvalidInputError):
            widths = Counter(len(cells) for (_, cells), _ in islice(_records(text, delimiter), _LATEST_HEADER))
            return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))
        return 0, 0

    delimiter = max(reversed(_DELIMITERS), key=lambda one: evenness(one)[0])  # names and numbers have commas too
    width = evenness(delimiter)[1]
    top = islice(_records(text, delimiter), _LATEST_HEADER)
    header = next((number for (number, cells), _ in top if len(cells) >= width and "".join(cells[1:]).strip()), None)
    return delimiter, [] if header is None else list(_checked_rows(text, delimiter, header))


def _records(text: str, delimiter: str) -> Iterator[tuple[Row, list[str]]]:
    """Each row, with the lines that it was read from."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            taken.append(line)
            yield line

    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1):
            yield (number, cells), taken.copy()
            taken.clear()
    except csv.Error:
        raise _refusal(number + 1, "a quote is not closed, or a cell is far too long") from None


def _checked_rows(text: str, delimiter: str, header: int) -> Iterator[Row]:
    if '"' not in text:  # so each line is a row
        _check_length(text.count("\n"))
    # The csv module's strict mode would also refuse a space after a closing quote, and a title with quotes.
    cell = rf' *+(?:"(?:[^"]++|"")*+" *+|(?!")[^{delimiter}\r\n]*+)'
    well_quoted = re.compile(rf"{cell}(?:[{delimiter}]{cell})*+[\r\n]*+")
    width = 0
    for (number, cells), lines in islice(_records(text, delimiter), header - 1, None):
        _check_length(number)
        if '"' in lines[0] and not well_quoted.fullmatch("".join(lines)):
            raise _refusal(number, "a quote is not closed, or text follows the closing one")
        if width and _swallows_a_row(lines, delimiter, width):
            raise _refusal(number, "a quote is not closed until a later row, which would become part of this one")
        width = width or len(cells)
        yield number, cells


def _check_length(rows: int) -> None:
    if rows > caps.TABLE_ROWS:
        raise InvalidInputError(f"the file has more than {caps.TABLE_ROWS:,} rows; upload it in parts")


def _swallows_a_row(lines: list[str], delimiter: str, width: int) -> bool:
    """Two stray quotes, such as ditto marks, are valid CSV: one cell with a line break. But its lines look alike."""
    if len(lines) < 2:
        return False
    first, *others = (line.split(delimiter) for line in lines)
    numeric = [index for index, cell in enumerate(first) if _NUMERIC.fullmatch(cell)]
    if len(first) < width:  # the cells after a note's line break may fall under the row's later numbers by chance
        numeric = numeric[:1]
    ditto = any(cell.strip() == '"' for cell in first)
    return any(
        (len(cells) == len(first) or (ditto and len(cells) > 1))
        and any(index < len(cells) and _NUMERIC.fullmatch(cells[index]) for index in numeric[:_MOST_COMPARED])
        for cells in others
    )


def _refusal(number: int, cause: str) -> InvalidInputError:
    return InvalidInputError(
        f"row {number}: {cause}; remove the quote, or save the file from a spreadsheet. Nothing was stored", row=number
    )
