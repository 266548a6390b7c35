"""The choices in a specification or a patch as Python holds them, in the shapes that a study reads."""

import os
from collections.abc import Callable, Iterator, Mapping, Set, ValuesView
from typing import Any

from halfstep_client._common.choices import identity, labels, plain, written
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.rows import is_frame, is_sequence, records

# From a parameter whose descriptors are a path, the same with the table that is there.
TableReader = Callable[[dict[str, Any]], dict[str, Any]]


def _unread(parameter: dict[str, Any]) -> dict[str, Any]:
    mend = "give pandas.read_csv(path) or a dict, or name the file in a study file for halfstep create"
    raise InvalidInputError(f"{parameter.get('name')}: descriptors: the SDK reads no table from a path; {mend}")


def as_read(fields: Mapping[str, Any], read_table: TableReader = _unread) -> dict[str, Any]:
    """What it does not understand stays as it is, for the study to refuse."""
    found, parameters = dict(fields), fields.get("parameters")
    if isinstance(parameters, Mapping):
        found["parameters"] = {name: _short_form(name, one, read_table) for name, one in parameters.items()}
    elif isinstance(parameters, list | tuple):
        found["parameters"] = [_parameter(one, read_table) if isinstance(one, Mapping) else one for one in parameters]
    if (forbid := fields.get("forbid")) is not None:
        rules = records(forbid) if is_frame(forbid) else [forbid] if isinstance(forbid, Mapping) else forbid
        found["forbid"] = [_combination(one) for one in rules] if _is_collection(rules) else rules
    return found


def _is_collection(thing: Any) -> bool:
    return is_sequence(thing) or isinstance(thing, Set | ValuesView | Iterator)


def _short_form(name: Any, given: Any, read_table: TableReader) -> Any:
    if isinstance(given, Mapping):
        return _parameter({"name": name, **given}, read_table)
    if not _is_collection(given):
        return given
    if is_sequence(given) and not isinstance(given, range) and len(given) == 2:  # two numbers are bounds
        return [plain(one) for one in given]
    return {"choices": _choices(given)}


def _parameter(given: Mapping[str, Any], read_table: TableReader) -> dict[str, Any]:
    found = dict(given)
    for field, read in (("choices", _choices), ("start", plain), ("when", _combination)):
        if field in found:
            found[field] = read(found[field])
    descriptors = found.get("descriptors")
    if isinstance(descriptors, str | os.PathLike):
        return read_table(found)
    if descriptors is not None and (is_frame(descriptors) or isinstance(descriptors, Mapping)):
        rows = _rows(descriptors, found) if is_frame(descriptors) else list(descriptors.items())
        named = labels([*(choice for choice, _ in rows), *_listed(found.get("choices"))])
        found["descriptors"] = {named[identity(choice)]: _numbers(row) for choice, row in rows}
    return found


def _listed(choices: Any) -> list[Any]:
    return [one for one in choices if isinstance(one, str | int | float)] if isinstance(choices, list) else []


def _choices(given: Any) -> Any:
    if is_frame(given):
        raise InvalidInputError("choices: this is a whole table; give one of its columns")
    if hasattr(given, "dropna"):  # a column of earlier experiments has each choice many times
        return list({identity(one): plain(one) for one in given.dropna()}.values())
    if not _is_collection(given):
        return plain(given)
    found = [plain(one) for one in given]
    if isinstance(given, set | frozenset):  # its order differs from run to run, and the next run must join the study
        found.sort(key=lambda one: (0, one) if isinstance(one, int | float) else (1, written(one)))
    return found


def _combination(given: Any) -> Any:
    return {name: _choices(one) for name, one in given.items()} if isinstance(given, Mapping) else given


def _rows(frame: Any, parameter: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    """The choices are the column named after the parameter, else an index of the user's own, else the first column."""
    name = parameter.get("name")
    is_counted = frame.index.name is None and frame.index.dtype.kind in "iu"
    if name in frame.columns:
        frame = frame.set_index(name)
    elif is_counted and frame.columns.size and not {*frame.index} >= {*_listed(parameter.get("choices"))} > set():
        frame = frame.set_index(frame.columns[0])
    choices = [plain(one) for one in frame.index]
    seen = set()
    for choice in choices:
        if identity(choice) in seen:
            raise InvalidInputError(f"{name}: descriptors: {choice!r} has two rows; remove one")
        seen.add(identity(choice))
    return list(zip(choices, records(frame.reset_index(drop=True)), strict=False))


def _numbers(row: Any) -> Any:
    return {str(name): plain(number) for name, number in row.items()} if hasattr(row, "items") else row
