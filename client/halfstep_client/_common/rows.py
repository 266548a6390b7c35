"""Rows and points as Python holds them, in the shapes that a study reads."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import Any, Literal

from halfstep_client._common.contexts import stated
from halfstep_client._common.encoding import encode, native, single
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.goals import VALUE
from halfstep_client._common.menus import Menus
from halfstep_client._common.tells import as_told
from halfstep_client._common.values import as_values, in_order, is_several

Columns = Mapping[str, str | None]  # what each title of a table means, or None to leave it out
Repeats = Literal["pass", "new"]
Differing = Literal["pass", "new", "correct"]

_PAGE_ITEMS = 1_000


def is_frame(rows: Any) -> bool:
    return hasattr(rows, "columns") and hasattr(rows, "to_dict")


def records(frame: Any) -> list[dict[Any, Any]]:
    """Without the empty cells. An index with a name is a column like any other."""
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InvalidInputError(f"the column {twice!r} is there twice; remove one")
    cells = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return [{name: cell for name, cell in row.items() if cell is not None} for row in cells]


def _transposed(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    if len({len(column) for column in columns.values()}) > 1:
        raise InvalidInputError("the columns differ in length; give each a cell for every row")
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def is_sequence(thing: Any) -> bool:
    return isinstance(thing, list | tuple | range) or getattr(thing, "ndim", 0) > 0


def _listed(rows: Any, what: str) -> list[Any]:
    """A dict is one row, unless each of its values is a column."""
    if isinstance(rows, Mapping):
        return _transposed(rows) if rows and all(map(is_sequence, rows.values())) else [rows]
    if isinstance(rows, str | bytes) or not hasattr(rows, "__iter__"):
        raise InvalidInputError(f"{what} are a {type(rows).__name__}; give a list of dicts, or a DataFrame")
    return records(rows) if is_frame(rows) else list(rows)


def _has_one_set_of_values(rows: Any) -> bool:
    """Such as {"x": [1, 2], "values": [3, 4]}, which would pass for two columns."""
    values = rows.get("values") if isinstance(rows, Mapping) else None
    return is_several(values) and not any(map(is_several, as_values(values)))


def _is_item(row: Any) -> bool:
    """Its point is in `params` or `x`. In a flat row, `x` is one parameter."""
    if not isinstance(row, Mapping):
        return True
    return isinstance(row.get("params"), Mapping) or is_sequence(row.get("x"))


def _is_no_number(value: Any) -> bool:
    return isinstance(single(value), str | bool | None)


def _cell(value: Any) -> str:
    if not isinstance(found := single(value), str | int | float | None):
        return encode(found).decode()
    is_narrow = type(value).__name__ in ("float32", "float16")  # its own text is the number that was meant
    return "" if found is None else str(value if is_narrow else found)


def _item(row: Any, menus: Menus) -> Any:
    return as_told(row, lambda: menus) if isinstance(row, Mapping) else row


def _with_value_cells(row: Mapping[Any, Any], objectives: Sequence[str], columns: Columns) -> dict[Any, Any]:
    """A flat row, with a cell for each of its `values`. None is no empty cell, but as in a tell."""
    cells = dict(row)
    for field in ("values", VALUE) if objectives else ():
        if field not in columns and is_several(cells.get(field)):
            values = as_values(cells.pop(field))
            if isinstance(values, list) and len(values) != len(objectives):
                mend = f"give one for each of {', '.join(objectives)}, with None for one that is missing"
                raise InvalidInputError(f"{field}: a row has {len(values)}; {mend}")
            cells |= values if isinstance(values, dict) else dict(zip(objectives, values, strict=True))
    told = (title for title in cells if _meaning(title, columns) in (VALUE, *objectives))
    failed = (title for title in told if single(cells[title]) is None)
    return cells | dict.fromkeys(failed, "nan")


def _title(title: Any) -> str:
    """A frame that was made from an array has numbers for titles, and a row of those would not pass for a header."""
    return f"column {title}" if isinstance(title, Number) else str(title)


def _as_columns(given: Any) -> Columns:
    if not (hasattr(given, "items") and all(isinstance(meaning, str | None) for _, meaning in given.items())):
        mend = 'give a dict of each title and what it means, such as {"yield": "value", "initials": None}'
        raise InvalidInputError(f"columns: got {given!r:.60}; {mend}", {"field": "columns"})
    return {_title(title): meaning for title, meaning in given.items()}


def _meaning(title: Any, columns: Columns) -> Any:
    return columns.get(_title(title), title)


def _table(
    rows: Sequence[Any], header: Iterable[Any], menus: Menus, objectives: Sequence[str], columns: Columns
) -> bytes:
    """Under the rows' own titles, so that an error can name those. `header` also has the columns that are empty."""
    rows = [_with_value_cells(row, objectives, columns) for row in rows]
    empty = [title for title in header if not (objectives and title in ("values", VALUE))]
    titles = list(dict.fromkeys([*(title for row in rows for title in row), *empty]))
    meanings = [_meaning(title, columns) for title in titles]
    failed = titles[meanings.index("failed")] if "failed" in meanings else None
    if all(single(row.get(failed)) is True for row in rows) and not any(
        one in meanings for one in (VALUE, *objectives)
    ):
        titles += objectives or [VALUE]
    table = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL)
    table.writerow(_title(title) if _title(title) in columns else title for title in titles)
    for row in rows:
        table.writerow([_cell(menus.cell(_meaning(title, columns), row.get(title))) for title in titles])
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _content(rows: Any, menus: Menus, objectives: Sequence[str], columns: Columns) -> bytes | list[Any]:
    if hasattr(rows, "read") and not is_frame(rows):  # an open file
        content = rows.read()
        return content.encode("utf-8-sig") if isinstance(content, str) else bytes(content)
    if isinstance(rows, bytes):
        return rows
    if isinstance(rows, str | os.PathLike):
        return Path(rows).expanduser().read_bytes()
    is_one = objectives and "values" not in columns and _has_one_set_of_values(rows)
    given = [rows] if is_one else _listed(rows, "the rows")
    if not given or any(map(_is_item, given)):
        return [_item(row, menus) for row in given]
    return _table(given, getattr(rows, "columns", ()), menus, objectives, columns)


@dataclass(frozen=True)
class Upload:
    """What `add` sends: items, or a table, which the study reads as it reads a file."""

    content: bytes | list[Any]
    beside: dict[str, Any]  # how to read it, as far as that was said

    @property
    def body(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else encode({"items": self.content} | self.beside)

    @property
    def query(self) -> dict[str, str]:
        beside = self.beside if isinstance(self.content, bytes) else {}
        return {field: one if isinstance(one, str) else encode(one).decode() for field, one in beside.items()}


def file_terms(rows: Any, failed_marks: Iterable[str], repeats: str | None, differing: str | None) -> dict[str, Any]:
    marks = [failed_marks] if isinstance(failed_marks, str) else [str(mark) for mark in failed_marks]
    name = Path(rows).name.encode(errors="replace").decode()[:200] if isinstance(rows, str | os.PathLike) else ""
    return {"failed_marks": marks, "repeats": repeats, "differing": differing, "file_name": name}


def upload(
    rows: Any, columns: Any, context: Any, menus: Menus, objectives: Sequence[str], terms: Mapping[str, Any]
) -> Upload:
    meanings = {} if columns is None else _as_columns(columns)
    beside = {field: one for field, one in {"columns": meanings, **stated(context=context), **terms}.items() if one}
    return Upload(_content(rows, menus, objectives, meanings), beside)


def pages_of_places(points: Any, menus: Menus) -> list[list[Any]]:
    """For `predict`: each point is a dict of parameters, a list of them in order, or has `params` as a trial does."""

    def place(point: Any) -> Any:
        if hasattr(point, "to_dict"):  # a DataFrame's row goes by its names, not by its order
            point = point.to_dict()
        if isinstance(point, Mapping):
            return _item(point if _is_item(point) else {"params": point}, menus)
        if getattr(point, "params", None):  # an older server's history has only x
            return {"params": point.params}
        point = native(getattr(point, "x", point))
        if is_sequence(point) and len(point) == len(menus.names) and any(map(_is_no_number, point)):
            return {"params": menus.params(dict(zip(menus.names, point, strict=True)))}
        return {"x": in_order(point)}

    if isinstance(points, Mapping):
        is_one = points.keys() == {"x"} and _is_item(points)
    else:
        is_one = not is_frame(points) and hasattr(points, "params")
    places = [place(point) for point in ([points] if is_one else _listed(points, "the points"))]
    return [places[start : start + _PAGE_ITEMS] for start in range(0, len(places), _PAGE_ITEMS)]
