"""The fields of a tell, a correction or an added row, from Python's shapes to those that a study reads."""

from collections.abc import Callable, Mapping
from typing import Any

from halfstep_client._common.encoding import native, single
from halfstep_client._common.menus import Menus
from halfstep_client._common.values import as_value, as_values, by_name, in_order

NO_VALUE: Any = object()  # since None is a failed measurement


def _extras(given: Any) -> Any:
    named = by_name(given)
    return native(given if named is None else named)


def _gradient(given: Any, menus: Menus) -> Any:
    """Slopes that bear the parameters' names go by those."""
    named = by_name(given)
    return in_order([named[name] for name in menus.names] if named and named.keys() == {*menus.names} else given)


_ALONE: dict[str, Callable[[Any], Any]] = {"value": as_value, "values": as_values, "extras": _extras, "x": in_order}
_BY_PARAMETER: dict[str, Callable[[Any, Menus], Any]] = {
    "gradient": _gradient,
    "actual": lambda given, menus: menus.params(given),
    "params": lambda given, menus: menus.params(given),
    "versus": lambda given, menus: as_told(given, lambda: menus) if isinstance(given, Mapping) else given,
}


def as_told(fields: Mapping[str, Any], menus: Callable[[], Menus]) -> dict[str, Any]:
    """Less those that are left out or missing. `menus` is called only if they are needed, as it takes time."""
    found = {}
    for field, given in fields.items():
        if given is (NO_VALUE if field == "value" else None):
            continue
        one = _BY_PARAMETER[field](given, menus()) if field in _BY_PARAMETER else _ALONE.get(field, single)(given)
        if one is not None or field == "value":
            found[field] = one
    return found
