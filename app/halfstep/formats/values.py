"""The values of several objectives, as clients write them. A comma may divide two of them, or be a decimal mark."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats.cells import is_grouped
from halfstep.formats.names import Names
from halfstep.formats.numbers import might_be_thousands, read_number, tidy
from halfstep.formats.scalars import ABSENT, embedded, says_nothing, scalar, unboxed
from halfstep.objective.goals import EXAMPLE
from halfstep.objective.objective import Objective
from halfstep.study.specification.requests import Result
from halfstep.validation import shown

_LONGEST_LIST = 1_000  # characters
_RUN_OF_NUMBERS = re.compile("[0-9][, ][0-9]")
_COMMA = re.compile(",")
# The first that leaves only numbers is the one. A space after an exponent's letter is a plus that a form has lost.
_DIVIDERS = (re.compile(r"\r\n|[;|\t\r\n]"), re.compile(", "), re.compile(r"(?<![0-9.][ed]) ++(?!,)"), _COMMA)


def read_values(given: Any, path: str) -> Any:
    """For the field `value` or `values`: a number, a list or an object. The study says which of those it can take."""
    value = unboxed(embedded(unboxed(given)))
    if says_nothing(value):
        return ABSENT
    if isinstance(value, dict):
        said = {name: unboxed(one) for name, one in value.items() if not says_nothing(unboxed(one))}
        return {name: scalar(float, one, f"{path}.{name[:200]}") for name, one in said.items()} or ABSENT
    if isinstance(value, str):
        value = _listed(value) or _lone(value, path)
    if isinstance(value, list):
        places = enumerate(map(unboxed, value[: caps.PARAMETERS]))
        return [None if says_nothing(one) else scalar(float, one, f"{path}[{index}]") for index, one in places]
    return [value] if path.endswith("values") and given is not None else value


def _lone(text: str, path: str) -> float:
    try:
        return read_number(text)
    except ValueError as error:
        several = ". Between the values of several objectives, put a comma and a space"
        raise InvalidInputError(
            f"{path}: {error}{several if _RUN_OF_NUMBERS.search(text) else ''}", field=path
        ) from None


def _listed(written: str) -> list[str] | None:
    """The numbers in such as 1.2,3.4 or 1,5;2. None unless it can only be a list: 1,5 and 1,234.5 may be one number."""
    text = tidy(written)
    if len(text) > _LONGEST_LIST or is_grouped(text) or _is_one(text):
        return None
    for divider in _DIVIDERS:
        parts = [part.strip() for part in divider.split(text)]
        is_in_doubt = divider is _COMMA and "." not in text and re.search("[0-9],[0-9]", text)
        if len(parts) > 1 and any(parts) and not is_in_doubt and all(_is_one(part) for part in parts if part):
            return parts
    return None


def _is_one(text: str) -> bool:
    try:
        read_number(text)
    except ValueError:
        return might_be_thousands(text)
    return True


@dataclass(frozen=True, slots=True)
class Comma:
    """A value with a comma, which its sender may have meant otherwise than it was read. The study settles that."""

    path: str
    text: str
    count: int  # of the values that it was read as
    extras: Collection[str]

    @classmethod
    def of(cls, path: str, given: object, read: object, extras: Collection[str]) -> "Comma | None":
        """A list of two whole numbers has one too: [2,5] is what a decimal comma makes of [2.5]."""
        text, numbers = tidy(given) if isinstance(given, str) else "", read if isinstance(read, list) else [read]
        is_divided = len(numbers) == 2 and all(type(number) is int for number in numbers)
        return cls(path, text, len(numbers), extras) if is_divided or ("," in text and text[0] != "{") else None

    def check(self, objective: Objective) -> None:
        if not objective.names and self.count > 1:
            raise InvalidInputError(
                f"{self.path}: it holds {self.count} values, but this study has one objective; send one number, "
                f"with no comma in it. To weigh several, create a study with objectives such as {EXAMPLE}",
                field=self.path,
            )
        is_the_first = any(map(Names(objective.names[1:]).find, self.extras))  # since another stands beside it
        if objective.names and self.count == 1 and not is_the_first:
            one, two = self.text.replace(",", "."), self.text.replace(",", ", ")
            raise InvalidInputError(
                f"{self.path}: {shown(self.text)} could be one value or two; send {one} as the value of "
                f"{shown(objective.names[0])} alone, or {two} with a space for two values",
                field=self.path,
            )


def under_their_names(objective: Objective, told: Result, path: str) -> dict[str, Any]:
    """The fields that hold objectives, with the study's own spelling, and with a number for each text."""
    names = Names(objective.names)
    extras = names.respelt(told.extras)
    numbers = {name: _number(extras[name], f"{path}extras.{name}") for name in objective.names if name in extras}
    read: dict[str, Any] = {"extras": extras | numbers} if numbers else {}
    return read | ({"values": names.respelt(told.values)} if isinstance(told.values, Mapping) else {})


def _number(extra: object, path: str) -> object:
    if not isinstance(extra, str):
        return extra
    try:
        return number if extra.strip() and math.isfinite(number := read_number(extra)) else None
    except ValueError as error:
        raise InvalidInputError(f"{path}: {error}", field=path) from None
