"""A choice as a person may have typed it, or as a spreadsheet may have turned it into a number, a date or a time."""

import math
import re
import unicodedata
from collections.abc import Hashable
from typing import NamedTuple

_MONTHS = (
    *("january janvier", "february février", "march märz mrz mars", "april avril", "may mai", "june juni juin"),
    *("july juli juillet", "august août", "september", "october oktober", "november", "december dezember décembre"),
)
_TRUTHS = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar"), "true")
_TRUTHS |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), "false")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?)( ?%)?")
_TIME = re.compile(r"(?:(\d{1,3}) days?, )?(\d{1,4}):(\d\d?)(?::(\d\d?))?(?: ?([ap])m)?")
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[t ]00?:00(?::00)?)?")
_LOCAL_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)(?:[-/.](\d{4}|\d\d))?")
_NAMED_DATE = re.compile(r"(\d\d?)?[-/. ]*([^\W\d]{3,9})[-/. ]*(\d\d?)?")


class _Day(NamedTuple):
    numbers: tuple[int, int]
    month_first: bool  # otherwise the order is that of an unknown country
    year: int | None  # of its century


def folded(text: str) -> str:
    """Without regard to case, outer spaces, or the way in which an accent is encoded."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def meaning(text: str) -> Hashable:
    """What folded text shares with all that a spreadsheet may make of it, or None if that leaves it alone."""
    if (found := _NUMBER.fullmatch(text)) and math.isfinite(number := float(found[1].replace(",", "."))):
        return ("%", number) if found[2] else float(f"{number:.15g}")
    if found := _TIME.fullmatch(text):  # the ratio 1:2 becomes 01:02:00
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups()[:4])
        return 24 * days + (hours % 12 + 12 * (found[5] == "p") if found[5] else hours), minutes, seconds
    return frozenset(day.numbers) if (day := _day(text)) else _TRUTHS.get(text)


def may_become(choice: str, typed: str) -> bool:
    """For two texts that mean the same. 1-2 may come back as 2-Jan or 1-Feb, but 2-1 is another name."""
    choice, typed = folded(choice), folded(typed)
    was, now = _day(choice), _day(typed)
    if choice == typed or was is None or now is None or isinstance(meaning(typed), float):
        return True
    if not (now.month_first or now.year is not None) or len({was.year, now.year} - {None}) > 1:
        return False
    is_comparable = was.month_first == now.month_first and (was.month_first or was.year is not None)
    return was.numbers == now.numbers or not is_comparable


def _day(text: str) -> _Day | None:
    if found := _ISO_DATE.fullmatch(text):
        return _Day((int(found[2]), int(found[3])), True, int(found[1]) % 100)
    if found := _LOCAL_DATE.fullmatch(text):
        return _Day((int(found[1]), int(found[2])), False, int(found[3]) % 100 if found[3] else None)
    if (found := _NAMED_DATE.fullmatch(text)) and bool(found[1]) != bool(found[3]):
        for month, names in enumerate(_MONTHS, 1):
            if any(name.startswith(found[2]) for name in names.split()):
                return _Day((month, int(found[1] or found[3])), True, None)
    return None
