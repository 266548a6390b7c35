"""Reading a constraint's text. It is parsed, and never evaluated.

    constraint = sum (comparison sum)+
    sum        = product (("+" | "-") product)*
    product    = factor (("*" | "/") factor)*          after a number, the * may be left out
    factor     = ("+" | "-")* (number | name | "(" sum ")")

Numbers are kept as fractions, so that 0.1 + 0.2 is 0.3.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

from halfstep import caps
from halfstep.validation import shown

_DEEPEST = 20
_MOST_BITS = 4096  # of a fraction's denominator
_SMALLEST = Fraction(1, 10**300)
_ONE = ""  # the key of a sum's constant

_SPELLINGS = {
    "<=": ("=<", "≤", "≦", "⩽"),
    ">=": ("=>", "≥", "≧", "⩾"),
    "==": ("=",),
    "-": ("−", "–"),
    "*": ("×", "·", "⋅"),
    "/": ("÷",),
}
_SIGNS = {spelling: sign for sign, spellings in _SPELLINGS.items() for spelling in spellings}
_COMPARISONS = ("<=", "<", ">=", ">", "==")
_NAME = r"[^\W\d][\w.]*(?:\[[0-9]+\])*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)|(?P<name>{_NAME})|`(?P<quoted>(?:[^`]|``)+)`"
    r"|(?P<sign>[<>=!]=|=[<>]|<>|\*\*|[^\s\u200b\ufeff])"
)

_NOT_LINEAR = "is not linear; work it out with each measurement, report it as a side reading, and limit that name"
_ONE_EACH = "give each constraint as a text of its own"
_MENDS = {
    ",": f"write decimals with a point and no separators, and {_ONE_EACH}",
    ";": _ONE_EACH,
    "&": _ONE_EACH,
    "and": _ONE_EACH,
    "or": "every constraint must hold, so keep one of the alternatives",
    "%": "write a plain number, in the unit of the parameter or reading",
    "`": "put a name between two backticks",
    "!=": "use <=, >= or ==",
    "<>": "use <=, >= or ==",
    "**": f"a power {_NOT_LINEAR}",
    "^": f"a power {_NOT_LINEAR}",
}

Sum: TypeAlias = dict[str, Fraction]


class UnreadableError(ValueError):
    """Says what is wrong with a text, and the mend."""


@dataclass(frozen=True, slots=True)
class Relation:
    """Σ coefficient·name ≤ limit. An equality is two of these."""

    terms: tuple[tuple[str, Fraction], ...]
    limit: Fraction
    strict: bool


def is_plain(name: str) -> bool:
    """Whether a name can be written without backticks."""
    return re.fullmatch(_NAME, name) is not None


def exact(number: float) -> Fraction:
    """The decimal that the user wrote, not the double next to it."""
    return Fraction(repr(float(number)))


@lru_cache(maxsize=1024)
def parse(text: str) -> tuple[Relation, ...]:
    sums, comparisons = _Parser(text).constraint()
    if len({comparison[0] for comparison in comparisons}) > 1:
        raise UnreadableError("its comparisons point different ways; write a range as 2 <= pressure <= 3.5")
    relations = []
    for (left, right), comparison in zip(pairwise(sums), comparisons, strict=True):
        for sign in {"<": (1,), ">": (-1,), "=": (1, -1)}[comparison[0]]:
            difference = _times(_plus(left, right, -1), Fraction(sign))
            limit = -difference.pop(_ONE, Fraction(0))
            if not (terms := tuple((name, one) for name, one in sorted(difference.items()) if one)):
                raise UnreadableError("it limits nothing; name a parameter or a side reading, as in loss <= 0.1")
            relations.append(Relation(terms, limit, comparison in ("<", ">")))
    return tuple(relations)


def _checked(number: Fraction) -> Fraction:
    if number and not _SMALLEST <= abs(number) <= caps.LARGEST_NUMBER:
        raise UnreadableError(f"a number is out of range; keep its size from 1e-300 to {caps.LARGEST_NUMBER:g}")
    return number if number.denominator.bit_length() < _MOST_BITS else exact(float(number))


def _plus(left: Sum, right: Sum, sign: int) -> Sum:
    return left | {name: _checked(left.get(name, 0) + sign * one) for name, one in right.items()}


def _times(terms: Sum, factor: Fraction) -> Sum:
    return {name: _checked(one * factor) for name, one in terms.items()}


def _constant(terms: Sum) -> Fraction | None:
    return terms[_ONE] if terms.keys() == {_ONE} else None


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [("end", ""), *reversed([_token(match) for match in _TOKEN.finditer(text)])]
        self._last = ("end", "")

    def _take(self) -> tuple[str, str]:
        self._last = self._tokens.pop()
        return self._last

    def _sign(self, *signs: str) -> str:
        """The next token, which is taken if it is one of these signs, or ''."""
        kind, text = self._tokens[-1]
        return self._take()[1] if kind == "sign" and text in signs else ""

    def _unexpected(self, wanted: str) -> UnreadableError:
        kind, text = self._tokens[-1]
        if kind == "end":
            return UnreadableError(f"it ends where {wanted} should follow; write it like water + 2*ethanol <= 100")
        if text == "(" and self._last[0] == "name":
            return UnreadableError(f"a function such as {shown(self._last[1])} {_NOT_LINEAR}")
        mend = _MENDS.get(text, "put a name with spaces or signs in backticks, and leave out units")
        return UnreadableError(f"{shown(text)} stands where {wanted} should; {mend}")

    def constraint(self) -> tuple[list[Sum], list[str]]:
        sums, comparisons = [self._sum(0)], []
        while comparison := self._sign(*_COMPARISONS):
            comparisons.append(comparison)
            sums.append(self._sum(0))
        if not comparisons or self._tokens[-1][0] != "end":
            raise self._unexpected("the end" if comparisons else "a comparison")
        return sums, comparisons

    def _sum(self, depth: int) -> Sum:
        total = self._product(depth)
        while sign := self._sign("+", "-"):
            total = _plus(total, self._product(depth), -1 if sign == "-" else 1)
        return total

    def _product(self, depth: int) -> Sum:
        left = self._factor(depth)
        while sign := self._sign("*", "/") or self._implied():
            right = self._factor(depth)
            if sign == "*" and _constant(right) is None:
                left, right = right, left
            if (number := _constant(right)) is None:
                raise UnreadableError(f"a product or ratio of names {_NOT_LINEAR}")
            if sign == "/" and not number:
                raise UnreadableError("it divides by 0; correct that number")
            left = _times(left, number if sign == "*" else 1 / number)
        return left

    def _implied(self) -> str:
        kind, text = self._tokens[-1]
        follows = text == "(" or (kind == "name" and text not in ("and", "or"))
        return "*" if self._last[0] == "number" and follows else ""

    def _factor(self, depth: int) -> Sum:
        factor = Fraction(1)
        while sign := self._sign("+", "-"):
            factor = -factor if sign == "-" else factor
        if self._sign("("):
            if depth == _DEEPEST:
                raise UnreadableError(f"its brackets are more than {_DEEPEST} deep; multiply them out")
            inner = self._sum(depth + 1)
            if not self._sign(")"):
                raise self._unexpected("a closing bracket")
            return _times(inner, factor)
        if self._tokens[-1][0] not in ("number", "name"):
            raise self._unexpected("a number or a name")
        kind, text = self._take()
        if kind == "name":
            return {text: factor}
        return {_ONE: factor * _checked(exact(min(float(text.replace("−", "-")), 2 * caps.LARGEST_NUMBER)))}


def _token(match: re.Match[str]) -> tuple[str, str]:
    if match.lastgroup == "quoted":
        return "name", match["quoted"].replace("``", "`")
    return str(match.lastgroup), _SIGNS.get(match[0], match[0])


def names_in(text: str) -> list[str]:
    return list(dict.fromkeys(name for relation in parse(text) for name, _ in relation.terms))
