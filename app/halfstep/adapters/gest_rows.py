"""From a tool's rows to one for each evaluation. Xopt makes several rows of an output that is a list."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from statistics import fmean
from typing import Any

from halfstep import caps
from halfstep.errors import InvalidInputError

Row = Mapping[str, Any]


def rows_of(table: Any) -> list[Row]:
    """Of a DataFrame, a list of dicts, or libEnsemble's history, where a point that never ran reads 0."""
    if hasattr(table, "columns"):
        table = table.to_dict("records")
    elif names := getattr(getattr(table, "dtype", None), "names", None):
        table = [dict(zip(names, row, strict=True)) for row in table]
    return [row for row in (() if table is None else table) if row.get("sim_ended", True)]


def is_from_a_tool(row: Row) -> bool:
    """Xopt and libEnsemble keep `_id` in their tables, and bring it back in a later run, to another generator."""
    return "xopt_error" in row or "sim_id" in row


def id_of(row: Row) -> int | None:
    """In a table that has outside points too, the ids are floats and theirs are NaN. libEnsemble's are −1."""
    given = row.get("_id")
    if given is None or (isinstance(given, Real) and (math.isnan(given) or given == -1)):
        return None
    if not isinstance(given, Real) or given % 1:
        raise unknown_id(given)
    return round(float(given))


def unknown_id(given: object) -> InvalidInputError:
    return InvalidInputError(f"_id {given!r} was not suggested by this generator; leave out _id for an outside point")


def evaluations(rows: Iterable[Row], chosen: Collection[str], objectives: Collection[str]) -> list[list[Row]]:
    """The rows of each. `chosen` are the variables that a point sets."""
    groups: list[list[Row]] = []
    for row in rows:
        if groups and _are_one(groups[-1][0], row, chosen, objectives):
            groups[-1].append(row)
        else:
            groups.append([row])
    return groups


def _are_one(first: Row, row: Row, chosen: Collection[str], objectives: Collection[str]) -> bool:
    """Without an id, only Xopt's own columns can tell the rows of one evaluation from repeats of it."""

    def agree(names: Iterable[str]) -> bool:
        return all(str(first.get(name)) == str(row.get(name)) for name in names)

    if id_of(first) != id_of(row) or not agree([*chosen, "xopt_runtime"]):
        return False
    is_timed = any(samples(row.get("xopt_runtime")))
    return id_of(row) is not None or is_timed or (row.get("xopt_error") in (True, False) and agree(objectives))


def samples(cell: Any) -> list[Any]:
    """What a cell holds, be it a number, a list, an array or a tensor. What was not read is left out."""
    cell = cell.tolist() if hasattr(cell, "tolist") else cell
    if isinstance(cell, list | tuple):
        return [one for part in cell for one in samples(part)]
    cell = float(cell) if isinstance(cell, Decimal) else cell
    is_missing = cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, Real) and math.isnan(cell))
    return [] if is_missing else [cell]


def shots(rows: Sequence[Row], name: str) -> list[Any]:
    return [one for row in rows for one in samples(row.get(name))]


def mean(numbers: Sequence[Any]) -> Any:
    """None of none. An overload or a text stands for all, since it would spoil their mean unseen."""
    if all(one == numbers[0] for one in numbers):
        return numbers[0] if numbers else None
    spoilers = [one for one in numbers if not isinstance(one, Real) or abs(float(one)) >= caps.OVERLOAD]
    return spoilers[0] if spoilers else fmean(numbers)
