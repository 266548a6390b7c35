"""A filled-in worksheet, read as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from halfstep import limits
from halfstep.api.numbers import decimal_mark, might_be_thousands, tidy
from halfstep.api.shaping import fold, read_model
from halfstep.errors import InvalidInputError
from halfstep.study.events import Tell
from halfstep.study.validation import shown

_DELIMITERS = ",;\t|"
_FIELDS = {fold(name): name for name in ("trial", "value", "failed", "note", "study_id")}
_LATEST_HEADER = 100
_MOST_ROWS = 50_000  # empty ones included
# Digits in groups of three, where the rest of the cell proves that they are that.
_THOUSANDS = re.compile(r"([+-]?[1-9][0-9]{0,2}(?:([., '’])[0-9]{3})(?:\2[0-9]{3})*+)((?!\2)[.,][0-9]+)?")

Row = tuple[int, list[str]]  # its number as the spreadsheet shows it, and its cells


@dataclass(frozen=True, slots=True)
class _Sheet:
    delimiter: str
    header: list[str]
    rows: list[Row]

    def columns(self, prefix: str) -> dict[str, int]:
        named = ((cell.strip().partition(":"), index) for index, cell in enumerate(self.header))
        return {name: index for (kind, colon, name), index in named if colon and fold(kind) == prefix}

    def marks(self, columns: list[int]) -> set[str]:
        cells = (cells[index] for _, cells in self.rows for index in columns if index < len(cells))
        return {decimal_mark(tidy(cell)) for cell in cells} - {""}


def read_worksheet(text: str) -> list[tuple[str, Tell]]:
    """A tell for each row that has a value, with the name of its row."""
    sheet = _find_sheet(text)
    fields = _field_columns(sheet.header)
    gradients, extras = sheet.columns("gradient"), sheet.columns("extra")
    marks = sheet.marks([fields["value"], *gradients.values()]) or sheet.marks([*sheet.columns("param").values()][:20])
    tells = []
    for number, cells in sheet.rows[_has_units_row(sheet, fields) :]:
        try:
            _check_width(sheet, cells)
            cells = [*cells, *[""] * (len(sheet.header) - len(cells))]
            data: dict[str, Any] = {name: cells[index].strip() for name, index in fields.items()}
            data["gradient"] = [_plain(cells[index], marks) for index in gradients.values() if cells[index].strip()]
            if data["value"] or data["gradient"] or tidy(data.get("failed", "")) not in ("", "0", "false", "no"):
                data["value"], data["trial"] = _plain(data["value"], marks), _trial(data["trial"])
                data["extras"] = {name: _extra(cells[index]) for name, index in extras.items() if cells[index].strip()}
                tells.append((f"row {number}", read_model(Tell, data)))
        except InvalidInputError as error:
            raise InvalidInputError(f"row {number}: {error.detail}. Nothing was stored", row=number) from None
        if len(tells) > limits.PAGE_ITEMS:
            raise InvalidInputError(f"the worksheet has more than {limits.PAGE_ITEMS:,} values; upload it in parts")
    return tells


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    number = 0
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise InvalidInputError(
            f"row {number + 1}: a quote is not closed ({error}); save the file again as CSV"
        ) from None


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and {"trial", "value"} <= {fold(cell) for cell in cells if len(cell) < 50}


def _find_sheet(text: str) -> _Sheet:
    if text.startswith(("PK\x03\x04", "\xd0\xcf\x11")):
        raise InvalidInputError("this is a spreadsheet's own format; use Save As, choose CSV and upload that")
    for delimiter in _DELIMITERS:
        try:
            top = islice(_rows(text, delimiter, strict=False), _LATEST_HEADER)
            found = next((row for row in top if _is_header(row[1])), None)
        except InvalidInputError:
            continue
        if found:
            return _Sheet(delimiter, found[1], _body(text, delimiter, found[0]))
    raise InvalidInputError(
        "no row names the columns trial and value; keep the worksheet's header, or send JSON with a list of items"
    )


def _body(text: str, delimiter: str, header: int) -> list[Row]:
    rows = list(islice(_rows(text, delimiter, strict=False), header, _MOST_ROWS + 1))
    if len(rows) + header > _MOST_ROWS:
        raise InvalidInputError(f"the worksheet has more than {_MOST_ROWS:,} rows; upload it in parts")
    if any("\n" in cell or "\r" in cell for _, cells in rows for cell in cells):
        list(_rows(text, delimiter, strict=True))  # a stray quote would swallow the rows after it
    return [row for row in rows if any(cell.strip() for cell in row[1]) and not _is_header(row[1])]


def _field_columns(header: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, cell in enumerate(header):
        if (name := _FIELDS.get(fold(cell))) and columns.setdefault(name, index) != index:
            raise InvalidInputError(f"the header has two columns named {name}; remove or rename one")
    return columns


def _has_units_row(sheet: _Sheet, fields: dict[str, int]) -> bool:
    """Whether the first row has neither a trial nor a number for its value."""
    cells = (
        cell
        for _, row in sheet.rows[:1]
        for index, cell in enumerate(row)
        if index in (fields["trial"], fields["value"])
    )
    return not any(letter.isdigit() for cell in cells for letter in cell)


def _check_width(sheet: _Sheet, cells: list[str]) -> None:
    beyond = cells[len(sheet.header) :]
    last = fold(sheet.header[-1])
    # Under a header with columns after `value`, a decimal comma pushes only an empty cell over the edge.
    if any(cell.strip() for cell in beyond) or (
        beyond and sheet.delimiter == "," and last != "value" and cells[-2].strip()
    ):
        raise InvalidInputError(
            "it has more cells than the header; write a decimal comma as a point, and give every column a name"
        )


def _plain(cell: str, marks: set[str]) -> str:
    """A number without its grouping. The file's other numbers say what 1,234 and 1.234 mean."""
    text = tidy(cell).removeprefix("'")
    if might_be_thousands(text):
        if "," in text and marks == {","}:
            return text.replace(",", ".")
        if "." in text and marks == {","}:
            raise InvalidInputError(
                f"value: the file has decimal commas, so the point in {shown(cell)} could mark thousands; "
                f"write {text.replace('.', '')} or {text.replace('.', ',')}"
            )
    elif grouped := _THOUSANDS.fullmatch(text):
        return grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")
    return cell.strip().removeprefix("'")


def _trial(cell: str) -> str:
    """A trial is whole, so 7,000 and 7.000 are both a 7 with three decimals, or both seven thousand."""
    text = tidy(cell).removeprefix("'")
    if not text:
        raise InvalidInputError("trial: the row has a value but no trial; fill it in, or clear the value")
    if might_be_thousands(text) and text.endswith("000"):
        raise InvalidInputError(f"trial: {shown(cell)} could have decimals or thousands; format the column as General")
    return re.sub("[.,]", "", text) if might_be_thousands(text) else _plain(text, set())


def _extra(cell: str) -> float | str:
    text = tidy(cell)
    return float(text.replace(",", ".")) if re.fullmatch(r"-?[0-9]{1,30}([.,][0-9]+)?", text) else cell.strip()
