"""Descriptors in a file of their own: a row for each choice, named in the parameter's column or else the first.

Only programs on the user's own machine call this. A server never reads a path that it was sent.
"""

import locale
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.formats.as_seen import fill_merged, read_percentages
from halfstep.formats.cells import Abridged, Date, Notation, Row, is_error
from halfstep.formats.choice_cells import meant
from halfstep.formats.csv_reading import read_plain_csv
from halfstep.formats.csv_writing import original_text
from halfstep.formats.fields import fold
from halfstep.formats.numbers import number_or_text
from halfstep.formats.tables import Table
from halfstep.formats.text import decode
from halfstep.formats.xlsx_archive import is_workbook
from halfstep.formats.xlsx_reading import first_rows
from halfstep.space.choices import Choice, Menu
from halfstep.validation import quoted, shown


def each_parameter(study: Mapping[str, Any], change: Callable[[dict[str, Any], str], Any]) -> dict[str, Any]:
    """The specification with each parameter's fields changed. `change` also gets the name, in the short form."""

    def read(parameters: Any) -> Any:
        if isinstance(parameters, list):
            return [change(one, "") if isinstance(one, dict) else one for one in parameters]
        if not isinstance(parameters, dict):
            return parameters
        return {name: change(one, name) if isinstance(one, dict) else one for name, one in parameters.items()}

    return {key: read(value) if fold(key) == "parameters" else value for key, value in study.items()}


def with_table(parameter: Mapping[str, Any], folder: Path = Path(), name: str = "") -> dict[str, Any]:
    """A parameter whose `descriptors` is a path, with the table that is there. Without `choices` it gets every row."""
    keys = {fold(key): key for key in parameter}
    path = parameter.get(keys.get("descriptors", ""))
    if not isinstance(path, str | os.PathLike) or str(path).lstrip()[:1] in ("", "{"):
        return dict(parameter)
    file, listed = folder / Path(path).expanduser(), parameter.get(keys.get("choices", ""))
    with _blaming(name := name or str(parameter.get(keys.get("name", ""), "")), file):
        table = _table(file, name)
        choices = _every_choice(table, name) if listed is None else listed
        descriptors = _descriptors(table, _rows_of(table, choices, choices)) if _are_choices(choices) else None
    return {**parameter, keys.get("choices", "choices"): choices, keys["descriptors"]: descriptors}


def rows_for_a_patch(file: Path, name: str, choices: Sequence[Choice]) -> dict[str, dict[str, float]]:
    """Of those `choices` that the table has. The study knows the others, or says which it lacks."""
    with _blaming(name, file):
        table = _table(file.expanduser(), name)
        return _descriptors(table, _rows_of(table, choices, ()) or _rows_of(table, choices, choices))


@contextmanager
def _blaming(name: str, file: Path) -> Iterator[None]:
    try:
        yield
    except HalfstepError as error:
        raise InvalidInputError(f"{name}: descriptors: {file}: {error.detail}", field="descriptors") from None


def _are_choices(choices: Any) -> bool:
    """If not, the study says what is wrong with them."""
    return bool(choices) and isinstance(choices, list | tuple) and all(isinstance(one, Choice) for one in choices)


def _table(file: Path, name: str) -> Table:
    try:
        data = file.read_bytes()
    except (OSError, ValueError) as error:
        raise InvalidInputError(f"it cannot be read ({getattr(error, 'strerror', error)}); check the path") from None
    if is_workbook(data):
        delimiter, rows = "", first_rows(data)
    else:
        delimiter, rows = read_plain_csv(decode(data, locale.getencoding()))
    rows = [row for row in rows if any(cell.strip() for cell in row[1])]
    top = next((index for index, (_, cells) in enumerate(rows) if "".join(cells[1:]).strip()), len(rows))
    if len(rows) - top < 2:
        raise InvalidInputError("it holds no table; give it a header, and a row for each choice with its name first")
    (_, header), *rows = rows[top:]
    for number, cells in rows:
        if delimiter and "".join(cells[len(header) :]).strip():
            mend = "put quotes around a name that has a comma, and give every column a title"
            raise InvalidInputError(f"row {number} has more cells than the header; {mend}")
    rows = [(number, [*cells, *[""] * len(header)][: len(header)]) for number, cells in rows if cells != header]
    first = _first_column(header, rows)
    names = next((index for index, title in enumerate(header) if title and fold(title) == fold(name)), first)
    order = [names, *(index for index in range(first, len(header)) if index != names)]
    rows = [(number, [cells[index] for index in order]) for number, cells in rows]
    table = Table([header[index] for index in order], rows, delimiter)
    fill_merged(table, ())
    for index in range(1, len(table.header)):  # only the differences count, so the scale is no matter
        read_percentages(table, index)
    has_units = table.units(range(1, len(table.header))) and fold(table.rows[0][1][0]) in ("", "-", "unit", "units")
    return Table(table.header, table.rows[1:], delimiter) if has_units else table


def _first_column(header: list[str], rows: list[Row]) -> int:
    """Past empty ones, and past the row numbers that pandas and R write before the names."""
    for index, title in enumerate(header[:-1]):
        cells = [cells[index].strip() for _, cells in rows]
        counts = cells in ([str(start + row) for row in range(len(rows))] for start in (0, 1))
        before_names = any(isinstance(number_or_text(cells[index + 1]), str) for _, cells in rows)
        if title.strip() or (any(cells) and not (counts and before_names)):
            return index
    return 0


def _every_choice(table: Table, parameter: str) -> list[Any]:
    if all(isinstance(number_or_text(title), float) for title in table.header[1:]):
        raise InvalidInputError("its first row holds numbers; put a header above it, with a title for each column")
    for number, (name, *_) in table.rows:
        if isinstance(name, Date) or not name.strip():
            found = f"the date {name}" if name.strip() else "no name"
            raise InvalidInputError(f"row {number} begins with {found}; type the choice there as text")
    names = [original_text(cell).strip() for cell in table.column(0)]
    if fold(names[-1]) in ("total", "totals"):
        raise InvalidInputError(f"its last row is {shown(names[-1])}; remove it, or list the choices")
    numbers = [number_or_text(name) for name in names]
    is_exact = all(
        not isinstance(number, str) and name == repr(number) for name, number in zip(names, numbers, strict=True)
    )
    has_names = any(
        all(cell.strip() and not _is_number(cell) for cell in table.column(at)) for at in range(1, len(table.header))
    )
    if is_exact and has_names and fold(table.header[0]) != fold(parameter):
        raise InvalidInputError(f"its first column holds numbers; call the column with the choices {shown(parameter)}")
    return numbers if is_exact else [*names]


def _rows_of(table: Table, choices: Sequence[Choice], needed: Sequence[Choice]) -> dict[str, Row]:
    """By label. The table may be a catalogue, with rows for many others, so CO is not Co where both have a row."""
    menu, found = Menu(choices, choices), dict[str, Row]()
    exact = {cell for cell in table.column(0) if menu.is_label(cell)}
    for row in table.rows:
        cell = row[1][0]
        labels = [cell] if cell in exact else [menu.label(menu.choice(code)) for code in meant(menu, cell)]
        labels = [label for label in labels if label == cell or label not in exact]
        if len(labels) > 1:
            raise InvalidInputError(f"row {row[0]}: {shown(str(cell))} could be {quoted(labels)}; write it exactly")
        if labels and (earlier := found.setdefault(str(labels[0]), row))[1][1:] != row[1][1:]:
            raise InvalidInputError(f"rows {earlier[0]} and {row[0]} are both for {shown(labels[0])}; remove one")
    if lacking := [label for label in map(menu.label, needed) if label not in found]:
        raise InvalidInputError(f"no row begins with {quoted(lacking)}; add one for each choice, or mend the spelling")
    return found


def _descriptors(table: Table, rows: dict[str, Row]) -> dict[str, dict[str, float]]:
    used = Table(table.header, [*rows.values()], table.delimiter)
    columns = dict(_numeric_columns(used))
    if not columns:
        raise InvalidInputError("no column after the first holds numbers; give each descriptor a column")
    notation = table.notation([*columns.values()], [])
    return {
        label: {title: _number(cells[index], notation, number, title) for title, index in columns.items()}
        for label, (number, cells) in rows.items()
    }


def _numeric_columns(table: Table) -> Iterator[tuple[str, int]]:
    """A column without any number, such as one of SMILES or suppliers, describes nothing."""
    seen = set()
    for index, title in enumerate(map(str.strip, table.header)):
        if index and any(
            _is_number(cell) or is_error(cell) or isinstance(cell, Abridged) for cell in table.column(index)
        ):
            if not title or title in seen:
                found = f"repeats the title {shown(title)}" if title else "has no title"
                raise InvalidInputError(f"column {index + 1} {found}; give it one of its own, or remove it")
            seen.add(title)
            yield title, index


def _is_number(cell: str) -> bool:
    for marks in (".", ","):
        with suppress(ValueError):
            return math.isfinite(Notation(frozenset(marks)).number(cell))
    return False


def _number(cell: str, notation: Notation, row: int, title: str) -> float:
    try:
        if cell.strip() and math.isfinite(number := notation.number(cell)):
            return number
    except ValueError as error:
        raise InvalidInputError(f"row {row}: {title}: {error}") from None
    raise InvalidInputError(f"row {row}: {title}: there is no number; fill it in, or remove the column")
