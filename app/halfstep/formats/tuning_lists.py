"""The parameter lists of Fishtest and OpenBench, which tune chess engines, read as a study."""

import math
import re
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats.fields import fold
from halfstep.formats.numbers import read_number, tidy
from halfstep.validation import shown

SCHEDULE = ("c_end", "r_end")

_NUMBERS = ("start", "low", "high", *SCHEDULE)
_TYPES = ("int", "float")
_LINE = re.compile(r"[^,:={\[]++(?:::[^,:={\[]++|\[[^,\]]*+\])*+,\s*+(?:int|float|[+\-−.0-9]++)\s*+,", re.IGNORECASE)
_ANY_NAME = re.compile(r"[^,\"']++(?:,\s*+(?:int|float)\s*+)?(?:,\s*+[+\-.0-9][+\-.0-9e]*+\s*+){5}", re.IGNORECASE)
_LAYOUT = "write name,start,min,max,c_end,r_end, or put int or float after the name"


def _lines(text: str) -> list[tuple[int, str]]:
    """Without comments, a header, and the line with which Stockfish greets before it prints its list."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    return [
        (number, line)
        for number, line in lines
        if line.strip(", ")
        and not line.startswith(("#", "//"))
        and not re.match(r"Stockfish [^,]* by ", line)
        and fold(line.rpartition(",")[2]) != "rend"
    ]


def is_tuning_list(text: str) -> bool:
    return any(_LINE.match(line) or _ANY_NAME.fullmatch(line) for _, line in _lines(text)[:1])


def read_tuning_list(text: str) -> dict[str, Any]:
    """A comparison's value is the first side's wins less its losses."""
    parameters = []
    for number, line in _lines(text):
        try:
            parameters.append(_parameter([cell.strip() for cell in line.rstrip(", ").split(",")]))
        except ValueError as error:
            raise InvalidInputError(f"line {number}: {error}") from None
    return {"compare": True, "direction": "maximize", "parameters": parameters}


def _parameter(cells: list[str]) -> dict[str, Any]:
    name, *rest = cells
    kind = tidy(rest.pop(0)) if rest and tidy(rest[0]) in _TYPES else ""
    if len(rest) != len(_NUMBERS):
        raise ValueError(f"{shown(name)} is followed by {len(rest)} numbers, not {len(_NUMBERS)}; {_LAYOUT}")
    numbers = {field: _number(f"{name[:200]}: {field}", cell) for field, cell in zip(_NUMBERS, rest, strict=True)}
    integer = kind == "int" if kind else _is_integer(numbers)
    return {"name": name, **numbers, "start": _start(numbers, integer=integer), "integer": integer}


def _start(numbers: dict[str, float], *, integer: bool) -> float:
    """Fishtest takes one outside the bounds, and clips it. A list that goes on from an earlier tune has fractions."""
    start, low, high = numbers["start"], numbers["low"], numbers["high"]
    if integer:
        start, low, high = round(start), math.ceil(low), math.floor(high)
    return min(max(start, low), high)


def _number(subject: str, cell: str) -> float:
    try:
        number = read_number(cell)
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None
    if not math.isfinite(number):
        raise ValueError(f"{subject}: {shown(cell)} is not a finite number; give one")
    return number


def _is_integer(numbers: dict[str, float]) -> bool:
    """Fishtest's format has no types, since it gives an engine whole numbers. Others borrow it for fractions."""
    whole = {field: number == round(number) for field, number in numbers.items()}
    return whole["low"] and whole["high"] and (whole["start"] or numbers["c_end"] >= 0.5)
