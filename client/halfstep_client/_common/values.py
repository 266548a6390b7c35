"""The numbers of a measurement as Python holds them, in the shapes that a study reads."""

from collections.abc import Collection, Mapping
from typing import Any

from halfstep_client._common.encoding import native, single, unboxed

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


def in_order(given: Any) -> Any:
    """A list of numbers, from a row or a column of them, or from one alone."""
    if (found := native(given)) is None or isinstance(found, str | dict):
        return found
    found = unboxed(found)
    return [unboxed(one) for one in found] if isinstance(found, list) else [found]


def as_values(given: Any) -> Any:
    """A plain dict or list. What is not understood stays, for the study to refuse."""
    named = by_name(given)
    return in_order(given) if named is None else {name: single(one) for name, one in named.items()}


def as_value(given: Any) -> Any:
    """A study takes several numbers in `value` as `values`."""
    if type(given) is float:
        return given
    return unboxed(as_values(given))
