"""A workbook's number under its format, which may show another number than the cell holds."""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from halfstep.formats.cells import Abridged, Percentage, StoredNumber, WithUnit

_LITERAL = r'"[^"]*+"|[\\_*].|\[[^\[\]]*+\]'  # text, a space or a filler, and a colour, a currency or a condition
_SECTION = re.compile(rf"(?:^|;)((?:{_LITERAL}|[^;])*+)")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *+(-?[0-9]++(?:\.[0-9]++)?)\]")
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<>": operator.ne, "<": operator.lt, ">": operator.gt}
_DIVIDING = re.compile(r"[0#?](,++)(?![0#?])")  # each comma after the digits divides by 1000
_SUFFIXES = {1: ("k", "K"), 2: ("M",), 3: ("B", "G")}  # they say so, as in 1.5M
_LONGEST = 255  # format, in Excel


class _Section(NamedTuple):
    condition: tuple[str, str] | None
    is_percentage: bool
    thousands: int  # how often it divides by them without saying so
    unit: str
    width: int  # to which zeros fill a whole number


def number_cell(number: float, number_format: str) -> str:
    """With all its digits, however few are shown."""
    text, section = repr(number).removesuffix(".0"), _section_for(number, _sections(number_format[:_LONGEST]))
    if section.is_percentage:
        return Percentage(f"{Decimal(text).scaleb(2):f}%")
    if section.thousands and number:
        return Abridged(text)
    if section.unit:
        return WithUnit.of(text, section.unit)
    return StoredNumber(text.zfill(section.width) if text.isdecimal() else text)


def _section_for(number: float, sections: tuple[_Section, ...]) -> _Section:
    """Without conditions of their own, they are for positive numbers, negative numbers and zero."""
    if not any(section.condition for section in sections):
        place = 0 if number > 0 else 1 if number < 0 else 2
        return sections[place if place < len(sections) else 0]
    for section in sections:
        sign, bound = section.condition or ("", "")
        if not sign or _COMPARISONS.get(sign, operator.eq)(number, float(bound)):
            return section
    return _section("")


@lru_cache(maxsize=256)
def _sections(number_format: str) -> tuple[_Section, ...]:
    return tuple(_section(text) for text in _SECTION.findall(number_format) if "@" not in text) or (_section(""),)


def _section(text: str) -> _Section:
    condition, digits = _CONDITION.search(text), re.sub(_LITERAL, "", text)
    thousands = sum(map(len, _DIVIDING.findall(digits)))
    words = "".join(one.strip('"').removeprefix("\\") for one in re.findall(_LITERAL, text) if one[0] in '"\\').strip()
    if (words or digits[-1:]) in _SUFFIXES.get(thousands, ()):
        thousands, words = 0, ""
    unit = words if any(map(str.isalpha, words)) else ""
    width = len(text) if set(text) == {"0"} else 0
    return _Section(condition and (condition[1], condition[2]), "%" in digits, thousands, unit, width)
