"""The trials as a pandas DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from halfstep_client._common.extras import needed
from halfstep_client._common.goals import VALUE, Goal
from halfstep_client._common.menus import Menus

if TYPE_CHECKING:
    from pandas import DataFrame

_BEFORE = ("trial", "iteration", "role", "status")
_AFTER = ("worker", "note", "asked_at", "told_at")


def dataframe(menus: Menus, goals: Sequence[Goal], trials: Sequence[Any]) -> "DataFrame":
    """A column has its own name, unless that is taken: then it is `param:NAME`, `value:NAME` or `extra:NAME`."""
    with needed("pandas", "pandas", "dataframe()"):
        import pandas as pd

    taken = {*_BEFORE, VALUE, "stderr", *_AFTER}

    def title(kind: str, name: str) -> str:
        own = f"{kind}:{name}" if name in taken or ":" in name else name
        taken.add(own)
        return own

    def numbers(values: Any) -> Any:
        return pd.Series(list(values), dtype=float)

    def setting(name: str, values: list[Any]) -> Any:
        """pandas would not take a column of nothing but None for numbers."""
        return numbers(values) if None in values and not menus.has_choices(name) else values

    columns: dict[str, Any] = {field: [getattr(one, field) for one in trials] for field in _BEFORE}
    asked = [one.x for one in trials]
    columns |= {title("param", name): setting(name, menus.column(name, asked)) for name in menus.names}
    for goal in goals:
        columns[VALUE if goal.name == VALUE else title(VALUE, goal.name)] = numbers(goal.column(trials))
    columns["stderr"] = numbers(one.stderr for one in trials)
    for field in ("versus", "actual", "gradient"):
        points = [getattr(one, field) for one in trials]
        for name in menus.names if any(points) else ():
            values = menus.column(name, points)
            columns[f"{field}:{name}"] = values if menus.has_choices(name) else numbers(values)
    for name in dict.fromkeys(name for one in trials for name in one.extras if name not in (one.values or ())):
        columns[title("extra", name)] = [one.extras.get(name) for one in trials]
    columns |= {field: [getattr(one, field) for one in trials] for field in _AFTER}
    for field in ("asked_at", "told_at"):
        columns[field] = pd.to_datetime(columns[field], utc=True, format="ISO8601")
    return pd.DataFrame(columns)
