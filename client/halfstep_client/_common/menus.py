"""A study's parameters with their choices: between what Python holds, and the numbers and cells that stand for it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from halfstep_client._common.choices import identity, labels, written
from halfstep_client._common.encoding import single
from halfstep_client._common.fields import field_of


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value)


class Menus:
    def __init__(self, parameters: Sequence[Any]) -> None:
        self._places = {field_of(one, "name"): index for index, one in enumerate(parameters)}
        self.names = list(self._places)
        self.context = [field_of(one, "name") for one in parameters if field_of(one, "context")]
        self.per_batch = [field_of(one, "name") for one in parameters if field_of(one, "per_batch")]
        self._by_code: dict[str, dict[float, Any]] = {}
        self._labels: dict[str, dict[Hashable, str]] = {}
        for name, parameter in zip(self.names, parameters, strict=True):
            if known := field_of(parameter, "indexed") or field_of(parameter, "choices"):
                is_ordered = not any(isinstance(one, str | bool) for one in known)
                self._by_code[name] = {one if is_ordered else index: one for index, one in enumerate(known)}
                self._labels[name] = labels(known)
        self._when = {
            field_of(one, "name"): {other: self._meant(other, typed) for other, typed in when.items()}
            for one in parameters
            if (when := field_of(one, "when"))
        }

    def has_choices(self, name: str) -> bool:
        return name in self._by_code

    def known(self, name: Any) -> list[Any] | None:
        """Its choices, with those that are withdrawn."""
        return list(self._by_code[name].values()) if isinstance(name, str) and name in self._by_code else None

    def value(self, name: str, x: Sequence[float]) -> Any:
        """The number or the choice that stands at `x`, whether or not the parameter exists there."""
        number = x[self._places[name]]
        return self._by_code[name].get(number, number) if name in self._by_code else number

    def exists(self, name: str, x: Sequence[float]) -> bool:
        return all(
            self.exists(other, x) and identity(self.value(other, x)) in wanted
            for other, wanted in self._when.get(name, {}).items()
        )

    def _meant(self, name: str, typed: Sequence[Any]) -> set[Hashable]:
        """A `when` may name a choice in other case, or a number as text."""
        known = self._labels[name]
        loose = {written(one).strip().casefold() for one in typed if identity(one) not in known}
        return {*map(identity, typed), *(choice for choice, label in known.items() if label.casefold() in loose)}

    def column(self, name: str, points: Sequence[Sequence[float] | None]) -> list[Any]:
        """None where there is no point, or the parameter does not exist."""
        return [self.value(name, x) if x and self.exists(name, x) else None for x in points]

    def params(self, given: Any) -> Any:
        """As a study takes them. In a row of a table, a parameter that does not exist is NaN or None."""
        given = given.to_dict() if hasattr(given, "to_dict") else given
        if not isinstance(given, Mapping):
            return given
        found = {name: single(value) for name, value in given.items()}
        return {name: value for name, value in found.items() if not (name in self._when and _is_empty(value))}

    def cell(self, title: Any, value: Any) -> Any:
        """A choice as its label, since a table cannot tell a text from a number."""
        name = title if title in self._places else str(title).removeprefix("param:").removeprefix("actual:")
        if name in self._when and _is_empty(single(value)):
            return None
        if name in self._labels and isinstance(choice := single(value), str | int | float):
            return self._labels[name].get(identity(choice), value)
        return value
