"""The trials as a pandas DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from halfstep_client._common.extras import needed

if TYPE_CHECKING:
    from pandas import DataFrame

_BEFORE = ("trial", "iteration", "role", "status")
_NUMBERS = ("value", "stderr")
_AFTER = ("worker", "note", "asked_at", "told_at")


def dataframe(names: Sequence[str], trials: Sequence[Any]) -> "DataFrame":
    """A parameter or an extra has its own name, unless that is taken: then it is `param:NAME` or `extra:NAME`."""
    with needed("pandas", "pandas", "dataframe()"):
        import pandas as pd

    taken = {*_BEFORE, *_NUMBERS, *_AFTER}

    def title(kind: str, name: str) -> str:
        own = f"{kind}:{name}" if name in taken or ":" in name else name
        taken.add(own)
        return own

    def numbers(values: Any) -> Any:
        return pd.Series(list(values), dtype=float)

    columns: dict[str, Any] = {field: [getattr(one, field) for one in trials] for field in _BEFORE}
    columns |= {title("param", name): [one.x[index] for one in trials] for index, name in enumerate(names)}
    columns |= {field: numbers(getattr(one, field) for one in trials) for field in _NUMBERS}
    for field in ("versus", "actual", "gradient"):
        points = [getattr(one, field) for one in trials]
        for index, name in enumerate(names) if any(points) else ():
            columns[f"{field}:{name}"] = numbers(point[index] if point else None for point in points)
    for name in dict.fromkeys(name for one in trials for name in one.extras):
        columns[title("extra", name)] = [one.extras.get(name) for one in trials]
    columns |= {field: [getattr(one, field) for one in trials] for field in _AFTER}
    for field in ("asked_at", "told_at"):
        columns[field] = pd.to_datetime(columns[field], utc=True, format="ISO8601")
    return pd.DataFrame(columns)
