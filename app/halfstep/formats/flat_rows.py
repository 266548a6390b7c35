"""The items of an add as flat rows, such as {"T": 60, "yield": 81}. They are read as a table is."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from halfstep import caps
from halfstep.formats.cells import StoredNumber
from halfstep.formats.fields import fold
from halfstep.formats.lenient_json import Written
from halfstep.formats.own_columns import Header
from halfstep.formats.scalars import embedded, says_nothing, unboxed
from halfstep.formats.settings import SettingColumns
from halfstep.formats.tables import Table, check_size
from halfstep.space.choices import Menu
from halfstep.study.specification.requests import Own

_OF_A_TABLE = ("columns", "context")  # the fields of an add that say how to read its rows
_FIELDS = {fold(field) for field in Own.model_fields}
_OBJECTS = ("extras", "actual")  # as in an export


class _Rows(Table):
    def place(self, number: int) -> str:
        return f"items[{number}]"


def without_flat_rows(data: Any) -> tuple[Any, list[dict[str, Any]]]:
    """The fields of an add with no items, and its rows, if those are flat. Otherwise `data` as it is, and no rows."""
    keys = {fold(key): key for key in data} if isinstance(data, dict) else {}
    items = embedded(unboxed(data[keys["items"]])) if "items" in keys else []
    rows = [unboxed(row) for row in items] if isinstance(items, list) else [items]
    expected = any(unboxed(data[keys[field]]) for field in _OF_A_TABLE if field in keys)
    if not rows or len(rows) > caps.ADDED_ROWS or not all(_is_flat(row, expected=expected) for row in rows):
        return data, []
    return data | {keys["items"]: []}, rows


def _is_flat(row: Any, *, expected: bool) -> bool:
    """A number under `x` may be one column, or the whole point, which MATLAB has collapsed."""
    if not isinstance(row, dict):
        return False
    cells = {fold(title): unboxed(cell) for title, cell in row.items()}
    is_nested = any(cell and isinstance(cell, dict | list) for title, cell in cells.items() if title not in _OBJECTS)
    return not (is_nested or "params" in cells) and (expected or not cells.keys() <= _FIELDS)


def as_table(rows: Sequence[Mapping[str, Any]], header: Header, settings: SettingColumns) -> Table:
    titles = list(dict.fromkeys(title for row in rows for title in row))
    check_size(len(titles) * len(rows))
    meanings = header.meanings.retitled(titles)
    kinds = [(settings.menu(meaning.removeprefix("param:")), header.names_a_value([meaning])) for meaning in meanings]
    cells = (
        [_cell(unboxed(row[title]), *kind) if title in row else "" for title, kind in zip(titles, kinds, strict=True)]
        for row in rows
    )
    return _Rows(titles, list(enumerate(cells)))


def _cell(given: Any, menu: Menu | None, is_value: bool) -> str:
    if given is None:
        return "nan" if is_value else ""  # as in a tell, it has failed
    if says_nothing(given):
        return ""
    if isinstance(given, str):
        return menu.label(given) if menu else given
    if isinstance(given, int | float) and not isinstance(given, bool):
        return StoredNumber(given.text if isinstance(given, Written) else repr(given))
    return json.dumps(given, ensure_ascii=False)
