"""The choices, weights and context of a specification or a patch, from Python's shapes to those that a study reads."""

import os
from collections.abc import Callable, Iterator, Mapping, Set, ValuesView
from itertools import islice
from typing import Any

from halfstep_client._common.choices import identity, labels, plain, written
from halfstep_client._common.contexts import as_context
from halfstep_client._common.encoding import native
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.menus import Menus
from halfstep_client._common.rows import is_frame, is_sequence, records
from halfstep_client._common.values import as_values, by_name

# From a parameter whose descriptors are a path, the same with the table that is there.
TableReader = Callable[[dict[str, Any]], dict[str, Any]]

_TOO_MANY = 100_000  # choices, for any study. A range may be far too long to be listed
_WRITTEN_INDEX = "Unnamed: 0"  # the title under which pandas reads the row numbers that it wrote


def _unread(parameter: dict[str, Any]) -> dict[str, Any]:
    mend = "give pandas.read_csv(path) or a dict, or name the file in a study file for halfstep create"
    raise InvalidInputError(f"{parameter.get('name')}: descriptors: the SDK reads no table from a path; {mend}")


def as_read(fields: Mapping[str, Any], menus: Menus | None = None, read_table: TableReader = _unread) -> dict[str, Any]:
    """`menus` are those of the study that is patched. What is not understood stays, for the study to refuse."""

    def read(given: Any) -> Any:
        return _parameter(given, menus, read_table) if isinstance(given, Mapping) else given

    found, parameters = dict(fields), fields.get("parameters")
    if isinstance(parameters, Mapping):
        found["parameters"] = {name: read(_long_form(name, one)) for name, one in parameters.items()}
    elif isinstance(parameters, list | tuple):
        found["parameters"] = [read(one) for one in parameters]
    if (weights := by_name(fields.get("weights"))) is not None:
        found["weights"] = as_values(weights)
    if (context := by_name(fields.get("context"))) is not None:  # in a patch, None forgets a value
        found["context"] = {name: one for name, one in as_context(context).items() if menus or one is not None}
    if callable(fields.get("context")):
        mend = "give a dict here, and the function to optimize or iterate"
        raise InvalidInputError(f"context: a study cannot keep a function; {mend}", {"field": "context"})
    if (forbid := fields.get("forbid")) is not None:
        rules = records(forbid) if is_frame(forbid) else [forbid] if isinstance(forbid, Mapping) else forbid
        found["forbid"] = [_combination(one) for one in rules] if _is_collection(rules) else rules
    return {field: native(one) for field, one in found.items()}


def _is_collection(thing: Any) -> bool:
    return is_sequence(thing) or isinstance(thing, Set | ValuesView | Iterator)


def _long_form(name: Any, given: Any) -> Any:
    if isinstance(given, Mapping):
        return {"name": name, **given}
    if is_sequence(given) and not (isinstance(given, range) or is_frame(given)) and len(given) == 2:  # maybe bounds
        return [plain(one) for one in given]
    return {"name": name, "choices": given} if _is_collection(given) else given


def _parameter(given: Mapping[str, Any], menus: Menus | None, read_table: TableReader) -> dict[str, Any]:
    found = dict(given)
    for field, read in (("choices", _choices), ("start", plain), ("when", _combination)):
        if field in found:
            found[field] = read(found[field])
    table = found.get("descriptors")
    known = menus and menus.known(found.get("name"))
    choices = found.get("choices") or known
    if isinstance(table, str | os.PathLike):
        from_file = read_table(found | {"choices": choices})
        every, found["descriptors"] = from_file["choices"], from_file["descriptors"]
    elif is_frame(table) or isinstance(table, Mapping):
        rows = _rows(table, found.get("name"), _listed(choices))
        every, menu = [plain(choice) for choice, _ in rows], [*_listed(choices), *(known or ())]
        named = labels([*every, *menu])
        # The keys of JSON are text, so "90" stands for the number unless that text is a choice too.
        named |= {identity(text): text for text in {*labels(menu).values()} - {*menu}}
        found["descriptors"] = {named[identity(choice)]: _numbers(row) for choice, row in rows}
    else:
        return found
    return found if choices is not None else found | {"choices": every}


def _listed(choices: Any) -> list[Any]:
    return [one for one in choices if isinstance(one, str | int | float)] if isinstance(choices, list) else []


def _choices(given: Any) -> Any:
    if is_frame(given):
        raise InvalidInputError("choices: this is a whole table; give one of its columns")
    if hasattr(given, "dropna"):  # a column of earlier experiments has each choice many times
        return list({identity(one): plain(one) for one in given.dropna()}.values())
    if not _is_collection(given):
        return plain(given)
    if len(found := [plain(one) for one in islice(given, _TOO_MANY)]) == _TOO_MANY:
        raise InvalidInputError("choices: there are too many; keep fewer, or for numbers give low, high and step")
    if isinstance(given, set | frozenset):  # its order differs from run to run, and the next run must join the study
        found.sort(key=lambda one: (0, one) if isinstance(one, int | float) else (1, written(one)))
    return found


def _combination(given: Any) -> Any:
    return {name: _choices(one) for name, one in given.items()} if isinstance(given, Mapping) else given


def _by_choice(frame: Any, name: Any, wanted: list[Any]) -> Any:
    """Indexed by the column named after the parameter, else as it is, unless its index only numbers the rows."""
    counted = list(range(len(frame)))
    if list(frame.get(_WRITTEN_INDEX, ())) == counted:
        frame = frame.drop(columns=_WRITTEN_INDEX, errors="ignore")
    alike = [title for title in frame.columns if str(title).strip().casefold() == str(name).casefold()]
    if alike:
        return frame.set_index(name if name in alike else alike[0])
    if frame.index.name is not None or frame.index.dtype.kind not in "iu" or not frame.columns.size:
        return frame
    first = frame.iloc[:, 0]
    if wanted:
        is_own = {*wanted} <= {*frame.index} and not {*wanted} <= {*first}
    else:
        is_own = first.dtype.kind in "iuf" and list(frame.index) != counted
    return frame if is_own else frame.set_index(frame.columns[0])


def _rows(table: Any, name: Any, wanted: list[Any]) -> list[tuple[Any, Any]]:
    """Each choice, and its descriptors."""
    if isinstance(table, Mapping):
        return list(table.items())
    frame = _by_choice(table.dropna(how="all"), name, wanted)
    # A column without any number, such as one of SMILES or suppliers, describes nothing.
    frame = frame.loc[:, [any(map(_is_number, column)) for _, column in frame.items()]]
    if not frame.columns.size:
        raise InvalidInputError(f"{name}: descriptors: no column holds numbers; give each descriptor a column")
    choices = [plain(one) for one in frame.index]
    seen = set()
    for choice in choices:
        if identity(choice) in seen:
            raise InvalidInputError(f"{name}: descriptors: {choice!r} has two rows; remove one")
        seen.add(identity(choice))
    return list(zip(choices, records(frame.reset_index(drop=True)), strict=True))


def _is_number(cell: Any) -> bool:
    return isinstance(plain(cell), int | float) and cell == cell


def _numbers(row: Any) -> Any:
    """True and false count as 1 and 0."""
    if not hasattr(row, "items"):
        return row
    cells = {str(name): plain(cell) for name, cell in row.items()}
    return {name: int(cell) if isinstance(cell, bool) else cell for name, cell in cells.items()}
