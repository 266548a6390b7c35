"""The values of several objectives as Python holds them, in the shapes that a study reads."""

from collections.abc import Collection, Mapping
from typing import Any

from halfstep_client._common.choices import plain

Several = Collection[Any]  # a dict by the objectives' names, or a list, tuple or array in their order


def is_several(thing: Any) -> bool:
    """An array of one number is that number."""
    is_array = getattr(thing, "ndim", 0) > 0 and getattr(thing, "size", None) != 1
    return is_array or isinstance(thing, Mapping | list | tuple)


def by_name(thing: Any) -> dict[Any, Any] | None:
    """A dict, a named tuple, or a pandas Series whose index is names. Other things go by their order."""
    if isinstance(thing, Mapping):
        return dict(thing)
    if isinstance(thing, tuple) and hasattr(thing, "_asdict"):
        return dict(thing._asdict())
    is_series = getattr(thing, "ndim", 0) == 1 and hasattr(thing, "to_dict")
    return thing.to_dict() if is_series and all(isinstance(name, str) for name in thing.index) else None


def _entry(thing: Any) -> Any:
    if type(thing).__name__ in ("NAType", "MaskedConstant"):  # what pandas and NumPy have for a missing number
        return None
    return thing.item() if getattr(thing, "size", None) == 1 else plain(thing)


def as_values(given: Any) -> Any:
    """A plain dict or list. What is not understood stays, for the study to refuse."""
    if (named := by_name(given)) is not None:
        return {name: _entry(one) for name, one in named.items()}
    if hasattr(given, "tolist"):
        given = given.tolist()
    return [_entry(one) for one in given] if isinstance(given, list | tuple) else given


def with_plain_values(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Of a tell, a correction or an added row. A study takes several numbers in `value` as `values`."""
    found = dict(fields)
    if "values" in found:
        found["values"] = as_values(found["values"])
    if is_several(found.get("value")):
        found["value"] = as_values(found["value"])
    return found
