"""The choices of one parameter: as they are written, as they may be typed, and as the numbers in `x`."""

import datetime
import json
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictFloat, StrictInt, StrictStr

from halfstep import caps
from halfstep.arrays import Vector
from halfstep.space.typed import folded, may_become, meaning
from halfstep.validation import has_control, listed, shown, storable

Choice: TypeAlias = str | bool | int | float


def _scalar(value: Any) -> Any:
    value = value.item() if getattr(value, "size", None) == 1 else value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str):
        return storable(str.__str__(value))
    if not isinstance(value, int | float | Decimal | Fraction):
        raise ValueError(f"got {shown(value)}, but it should be a number, or a choice as text, true or false")
    if not (isinstance(value, int) or math.isfinite(value)):
        raise ValueError(f"got {shown(value)}, but it should be a finite number")
    if not -caps.LARGEST_NUMBER <= value <= caps.LARGEST_NUMBER:
        raise ValueError(f"{shown(value)} is too large; keep within ±{caps.LARGEST_NUMBER:g}")
    return value if isinstance(value, bool) else int(value) if isinstance(value, int) else float(value)


def _offerable(choice: Choice) -> Choice:
    if isinstance(choice, str) and (not choice.strip() or has_control(choice) or len(choice) > caps.LABEL_CHARACTERS):
        mend = f"use up to {caps.LABEL_CHARACTERS} printable characters, and a word such as 'none' for nothing"
        raise ValueError(f"{shown(choice)} will not do as a choice; {mend}")
    if isinstance(choice, int) and abs(choice) > caps.LARGEST_INTEGER:
        raise ValueError(f"{choice} has more digits than a client's numbers hold; write it as text")
    return choice


def _as_list(given: Any) -> Any:
    given = given.tolist() if hasattr(given, "tolist") else given
    return [given] if isinstance(given, str | int | float) else given


def _in_order(given: Any) -> Any:
    if isinstance(given, set | frozenset):  # its order differs from one process to the next
        return sorted(given, key=repr)
    return given.tolist() if hasattr(given, "tolist") else given


def _distinct(choices: list[Choice]) -> list[Choice]:
    seen: set[Hashable] = set()
    for choice in choices:
        if identity(choice) in seen:
            raise ValueError(f"{shown(choice)} is there twice; leave one out, or give each its own name")
        seen.add(identity(choice))
    return choices


# A number or a choice, in a request. Only the study knows which its parameter takes.
Setting = Annotated[StrictBool | StrictInt | StrictFloat | StrictStr, BeforeValidator(_scalar)]
Offered = Annotated[Setting, AfterValidator(_offerable)]
Choices = Annotated[
    list[Offered], Field(max_length=caps.CHOICES), BeforeValidator(_in_order), AfterValidator(_distinct)
]
# Some choices for each of some parameters. It holds when each parameter exists, and has one of them.
Combination = dict[str, Annotated[list[Offered], Field(max_length=caps.CHOICES), BeforeValidator(_as_list)]]


def is_number(choice: object) -> bool:
    return isinstance(choice, int | float) and not isinstance(choice, bool)


def identity(choice: Choice) -> Hashable:
    """Python takes true for 1, and a study must not."""
    return isinstance(choice, bool), choice


def written(choice: Choice) -> str:
    return choice if isinstance(choice, str) else json.dumps(choice)


class Menu:
    """`known` has the withdrawn choices too. A choice's code is its place there, or itself if all are numbers."""

    def __init__(self, offered: Sequence[Choice], known: Sequence[Choice]) -> None:
        self.offered, self.known = offered, known
        self.ordered = all(map(is_number, known))
        self.codes: Vector = np.array(known, float) if self.ordered else np.arange(len(known), dtype=float)
        self._codes = dict(zip(map(identity, known), self.codes.tolist(), strict=True))
        self._choices = dict(zip(self.codes.tolist(), known, strict=True))
        self.offered_codes = self.codes_of(offered)
        self._on_offer = set(self.offered_codes.tolist())

    def codes_of(self, choices: Iterable[Choice]) -> Vector:
        """In rising order."""
        return np.sort(np.array([self.code(choice) for choice in choices], float))

    def has(self, code: float) -> bool:
        return code in self._choices

    def offers(self, code: float) -> bool:
        return code in self._on_offer

    def choice(self, code: float) -> Choice:
        """The nearest, so that a point need not be rounded first."""
        return self._choices[code] if self.has(code) else self.known[int(np.abs(self.codes - code).argmin())]

    def label(self, choice: Choice) -> str:
        """As text that no other choice has."""
        return json.dumps(choice, ensure_ascii=False) if choice in self._not_texts else written(choice)

    @cached_property
    def _not_texts(self) -> set[str]:
        return {written(choice) for choice in self.known if not isinstance(choice, str)}

    @cached_property
    def _labels(self) -> dict[str, float]:
        return {self.label(choice): code for code, choice in self._choices.items()}

    def is_label(self, text: str) -> bool:
        return text in self._labels

    def code_of_label(self, label: str) -> float:
        """For text that halfstep wrote, or that cannot be anything but text, as the key of a table."""
        return self._labels[label] if label in self._labels else self.code(label)

    @cached_property
    def _spellings(self) -> tuple[Mapping[Hashable, list[float]], ...]:
        """From the closest reading of typed text to the loosest."""
        found: tuple[dict[Hashable, list[float]], ...] = defaultdict(list), defaultdict(list), defaultdict(list)
        for code, choice in self._choices.items():
            for table, spelling in zip(found, _spelt(written(choice)), strict=True):
                table[spelling].append(code)
        return found

    def candidates(self, typed: Choice) -> list[float]:
        """The codes of the choices that may be meant."""
        if (code := self._codes.get(identity(typed))) is not None:
            return [code]
        if isinstance(typed, str) and typed in self._labels:
            return [self._labels[typed]]
        spellings = list(zip(self._spellings, _spelt(written(typed)), strict=True))
        # A number may have been any of the texts that a spreadsheet turns into it.
        found = (table.get(one) for table, one in spellings[-1 if is_number(typed) else 0 :] if one is not None)
        return [one for one in next(filter(None, found), []) if may_become(written(self._choices[one]), written(typed))]

    def code(self, typed: Choice) -> float:
        """Of a choice as it was written, or as it may have been typed. It raises a ValueError that gives the mend."""
        if len(codes := self.candidates(typed)) == 1:
            return codes[0]
        if codes:
            either = " or ".join(shown(self._choices[code]) for code in codes[:3])
            raise ValueError(f"{shown(typed)} could be {either}; write it exactly, as text")
        raise ValueError(f"{shown(typed)} is not one of its choices; {self._mend(typed)}")

    def _mend(self, typed: Choice) -> str:
        text = folded(written(typed))[: caps.LABEL_CHARACTERS]
        if self.ordered and isinstance(number := meaning(text), float):
            return f"the nearest is {self.choice(number)}"
        names = {folded(written(choice)): choice for choice in self.known}
        close = get_close_matches(text, names, n=1, cutoff=0.5)
        every = listed([shown(choice) for choice in self.offered])
        return f"did you mean {shown(names[close[0]])}?" if close else f"use one of: {every}"


class _Lists(tuple[Sequence[Choice], Sequence[Choice]]):
    """A key that is the same for the very same lists. Comparing ten thousand choices would cost as much as a menu."""

    def __hash__(self) -> int:
        return id(self[0])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Lists) and self[0] is other[0] and self[1] is other[1]


@lru_cache(64)
def _menu(lists: _Lists) -> Menu:
    return Menu(*lists)


def menu_of(offered: Sequence[Choice], known: Sequence[Choice] | None) -> Menu:
    return _menu(_Lists((offered, known or offered)))


def _spelt(text: str) -> tuple[Hashable, ...]:
    return text.strip(), folded(text), meaning(folded(text))
