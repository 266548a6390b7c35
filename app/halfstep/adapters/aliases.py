"""A tool's discrete values as choices. One that cannot be a choice, such as None or a tuple, goes by a text."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from halfstep import caps
from halfstep_client._common.choices import identity, plain

_ROOM_FOR_A_NUMBER = 8  # characters, in which two values of one name are told apart


def _is_choice(value: object) -> bool:
    if type(value) is str:
        return value == value.strip() != "" and value.isprintable() and len(value) <= caps.LABEL_CHARACTERS
    if type(value) is float:
        return math.isfinite(value) and abs(value) <= caps.LARGEST_NUMBER
    return type(value) is bool or (type(value) is int and abs(value) <= caps.LARGEST_INTEGER)


def name_of(value: object) -> str:
    """The same in every run, so it holds no address."""
    text = str(getattr(value, "__name__", "")) or repr(value)
    text = type(value).__name__ if " at 0x" in text else text
    return "".join(filter(str.isprintable, text))[: caps.LABEL_CHARACTERS - _ROOM_FOR_A_NUMBER].strip() or "?"


def _key(value: Any) -> Any:
    """Values that are equal are one, as they are to the tools."""
    if isinstance(value, float) and math.isnan(value):
        return math.nan
    try:
        hash(value)
    except TypeError:
        return "unhashable", repr(value)
    return value


class Aliases:
    def __init__(self, values: Iterable[Any]) -> None:
        distinct: dict[Any, Any] = {}
        for value in values:
            distinct.setdefault(_key(plain(value)), value)
        self._values, self.choices = list(distinct.values()), list[Any]()
        taken = {value for value in map(plain, self._values) if isinstance(value, str) and _is_choice(value)}
        for place, value in enumerate(map(plain, self._values)):
            if not _is_choice(value):
                value = name_of(value)
                while value in taken:
                    value = f"{value} #{place + 1}"
                taken.add(value)
            self.choices.append(value)
        self._index()

    def _index(self) -> None:
        self._by_value = {_key(plain(value)): one for value, one in zip(self._values, self.choices, strict=True)}
        self._by_choice = {identity(one): value for value, one in zip(self._values, self.choices, strict=True)}

    def __contains__(self, value: Any) -> bool:
        return _key(plain(value)) in self._by_value

    def choice(self, value: Any) -> Any:
        """An unknown value stays, for the study to read or refuse."""
        key = _key(plain(value))
        if key is math.nan and key not in self._by_value:  # a table has turned None into NaN
            key = None
        return self._by_value.get(key, value)

    def value(self, choice: Any) -> Any:
        return self._by_choice.get(identity(choice), choice)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A NaN that was copied is no longer the same key."""
        vars(self).update(state)
        self._index()


def as_choices(values: Mapping[str, Any], aliases: Mapping[str, Aliases]) -> dict[str, Any]:
    return {name: aliases[name].choice(one) if name in aliases else one for name, one in values.items()}


def as_values(params: Mapping[str, Any], aliases: Mapping[str, Aliases]) -> dict[str, Any]:
    return {name: aliases[name].value(one) if name in aliases else one for name, one in params.items()}


def combination(given: Any, aliases: Mapping[str, Aliases]) -> Any:
    """A `when`, or an entry of `forbid`, that is written in the tool's values."""
    if not isinstance(given, Mapping):
        return given

    def several(own: Aliases, values: Any) -> list[Any]:
        is_one = values in own or not isinstance(values, list | tuple | set | range)
        return [own.choice(one) for one in ([values] if is_one else values)]

    return {name: several(aliases[name], one) if name in aliases else one for name, one in given.items()}


def own_in_choices(name: str, own: Mapping[str, Any], aliases: Mapping[str, Aliases]) -> dict[str, Any]:
    """What the user has added to a parameter, in the tool's values."""
    found = dict(own)
    if "when" in own:
        found["when"] = combination(own["when"], aliases)
    if name in aliases and "start" in own:
        found["start"] = aliases[name].choice(own["start"])
    if name in aliases and isinstance(own.get("descriptors"), Mapping):
        found["descriptors"] = {aliases[name].choice(value): row for value, row in own["descriptors"].items()}
    return found
