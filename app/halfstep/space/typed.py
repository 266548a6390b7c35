"""A choice as a person or a spreadsheet may have written it. Two texts that share a spelling may mean the same."""

import math
import re
import unicodedata
from collections.abc import Hashable

_MONTHS = "january february march april may june july august september october november december"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?")
_ISO_DATE = re.compile(r"\d{4}-(\d\d)-(\d\d)([t ]00:00(:00)?)?")
_FULL_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}")
_SHORT_DATE = re.compile(r"(\d\d?)[-/](\d\d?)")
_NAMED_DATE = re.compile(r"(?P<before>\d\d?)?[-/. ]*(?P<month>[a-z]{3,9})[-/. ]*(?P<after>\d\d?)?")


def folded(text: str) -> str:
    """Without regard to case, outer spaces, or the way in which an accent is encoded."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def meaning(text: str) -> Hashable:
    """The number, or the day and month, that a spreadsheet makes of folded text. Otherwise None."""
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
        return float(f"{number:.15g}")
    if found := _ISO_DATE.fullmatch(text) or _FULL_DATE.fullmatch(text) or _SHORT_DATE.fullmatch(text):
        return frozenset(map(int, found.group(1, 2)))  # which of them is the month depends on the country
    if (found := _NAMED_DATE.fullmatch(text)) and bool(found["before"]) != bool(found["after"]):
        months = [number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(found["month"])]
        return frozenset((months[0], int(found["before"] or found["after"]))) if months else None
    return None
