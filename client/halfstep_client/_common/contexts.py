"""What cannot be chosen freely, as Python holds it: the context of an ask, and the values that it holds."""

import threading
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from halfstep_client._common.calling import Mode
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.values import as_values, by_name

Named = Mapping[str, Any]  # or a pandas Series, or a named tuple
Sensor = Callable[[], Named | Awaitable[Named]]


def as_context(given: Any) -> dict[str, Any]:
    """With Python's own numbers and texts, and None for NaN and whatever else stands for a missing one."""
    return {name: None if isinstance(one, float) and one != one else one for name, one in as_values(given).items()}


def _named(field: str, given: Any) -> dict[str, Any]:
    """A sensor that has failed must not pass for one that was left out, or an older value would stand in for it."""
    if by_name(given) is None:
        raise InvalidInputError(f"{field}: got {given!r:.60}; give a dict of names and values", {"field": field})
    found = as_context(given)
    for name in (name for name, one in found.items() if one is None):
        raise InvalidInputError(f"{field}: {name!r} is None or NaN; give its value, or leave it out", {"field": field})
    return found


def stated(**fields: Any) -> dict[str, Any]:
    """For a request. Those that are None are left out, since an older server would refuse them."""
    return {field: _named(field, given) for field, given in fields.items() if given is not None}


class Terms:
    """The `context` and `hold` of each ask of a loop. Workers may share it."""

    def __init__(self, context: Named | Sensor | None = None, hold: Named | None = None) -> None:
        self._context, self._hold = context, hold
        self._turn = threading.Lock()  # an instrument answers one caller at a time

    def __bool__(self) -> bool:
        return self._context is not None or self._hold is not None

    async def now(self, mode: Mode) -> dict[str, Any]:
        """The fields of an ask that is about to be made."""
        if not callable(sensor := self._context):
            return stated(context=sensor, hold=self._hold)

        def sense() -> Any:
            with self._turn:
                return sensor()

        with mode.calling(sense) as call:
            return {"context": _named("context", await call())} | stated(hold=self._hold)
