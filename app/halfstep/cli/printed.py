"""The measurement in what a program printed. Each ValueError reads on from "the program"."""

import math
import re
from collections.abc import Sequence
from typing import Any

from halfstep.cli.printed_objects import last_object
from halfstep_client import InvalidInputError

_ESCAPES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_MINUS_SIGNS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d"), "-")
_NUMBER = re.compile(
    r"""
    (?<![\w^]) (?<!\d\.) (?<!\^[+-])                    # not in a word, a version or a power: x2, 1.2.3, m^2
    (?! (?<=[a-z]-) \d (?![\w.]) )                      # nor a unit's power: cm-1
    [+-]?
    (?: (?P<mantissa> \d?\.\d{3,}+ ) (?P<power> [+-][1-3]\d\d ) (?!\.?\d)  # Fortran drops the E of a long exponent
      | (?: \d++\.?+\d*+ | (?<!\.)\.\d++ ) (?:[ed][+-]?\d++)?+ (?!\.\d|\#)
      | (?: nan | inf | infinity | 1\.\#[a-z]+\d* | (?-i:NA) ) \b
    )
    (?P<uncertainty> [ ]* (?:\+/?-|±) [ ]* (?:\d++\.?+\d*+|\.\d++) (?:[ed][+-]?\d++)?+ | (?<=\d)\(\d++\)(?!e) )?
    | (?: [:=][ \t"']*+ | ^[ \t]*+(?=\S+[ \t]*$) ) (?: (?: none | null | nil | n/a | undefined | missing ) \b )
    | [:=][ \t]*+ \*{3,}                                # a number too wide for its Fortran format
    """,
    re.IGNORECASE | re.ASCII | re.VERBOSE | re.MULTILINE,
)
_TELL_FIELDS = ("value", "failed", "note", "extras", "stderr", "actual")
_QUOTED_CHARACTERS = 80


def without_escapes(text: str) -> str:
    return _ESCAPES.sub("", text)


def clean(printed: str) -> str:
    return re.sub(r"\r\n?", "\n", without_escapes(printed))


def _numbers(text: str) -> list[re.Match[str]]:
    """With the words that stand for a missing one, so that an earlier number is not taken in their place."""
    return [*_NUMBER.finditer(text.translate(_MINUS_SIGNS))]


def _digits(number: re.Match[str]) -> str:
    return number[0].removesuffix(number["uncertainty"] or "")


def _value(number: re.Match[str]) -> float:
    written = _digits(number).lower().replace("d", "e")
    if power := number["power"]:
        written = f"{written.removesuffix(power)}e{power}"
    try:
        return float(written)
    except ValueError:  # NA, None or 1.#INF
        return math.nan


def ambiguous(written: str) -> ValueError:
    return ValueError(f"printed {written}, whose comma is ambiguous; print it like 1234.5, after a space")


def last_number(printed: str) -> float:
    """Raises ValueError where there is none, or where a comma leaves it in doubt."""
    if not (numbers := _numbers(clean(printed))):
        raise ValueError("printed no number")
    last = numbers[-1]
    before = re.search(r"(?<![\d.])[\d.]*\d,\Z", last.string[max(last.start() - 40, 0) : last.start()])
    if before and re.fullmatch(r"\d+(?:[ed].*)?|\d{3}\.\d*", _digits(last), re.IGNORECASE):
        raise ambiguous(before[0] + _digits(last))
    return _value(last)


def number_at(text: str, start: int) -> float:
    """NaN if none starts there. Raises ValueError where a comma leaves it in doubt."""
    rest = text[start : start + _QUOTED_CHARACTERS].translate(_MINUS_SIGNS)
    if divided := re.match(r"[+-]?\d+,\d+", rest):
        raise ambiguous(divided[0])
    return _value(number) if (number := _NUMBER.match(rest)) else math.nan


def numbers_alone(line: str) -> list[float]:
    """Those of a line that has nothing else but brackets and dividers."""
    rest = _NUMBER.sub("", line.translate(_MINUS_SIGNS))
    return [] if rest.strip(" \t,;|()[]") else [*map(_value, _numbers(line))]


def doubt(printed: str) -> str:
    """The line of the last number, if that may not be the result: there are others, or more output follows."""
    text = clean(printed).rstrip()
    *others, last = _numbers(text)
    start, end = text.rfind("\n", 0, last.start()) + 1, f"{text}\n".find("\n", last.end())
    stands_alone = text[start:end].strip() == text[last.start() : last.end()].strip()
    if end == len(text) and (stands_alone or not others):
        return ""
    return text[max(start, last.end() - _QUOTED_CHARACTERS) : min(end, last.end() + _QUOTED_CHARACTERS)].strip()


def json_result(printed: str, objectives: Sequence[str] = (), *, gradient: bool = False) -> dict[str, Any] | None:
    """A tell's fields, if the object has an outcome. Its other members are extras, as is a gradient of no use."""
    if not isinstance(document := last_object(clean(printed).rstrip()), dict):
        return None
    document = {str(key): one for key, one in document.items()}
    fields = (*_TELL_FIELDS, "gradient") if gradient else _TELL_FIELDS
    result = _objectives(document, objectives) if objectives else {}
    if not (result or "value" in document):  # as C# and PowerShell write them
        document = {key.lower() if key.lower() in fields else key: one for key, one in document.items()}
    result |= {name: document.pop(name) for name in fields if name in document}
    if not (result.keys() & {"value", "values", "gradient"} or result.get("failed") in (True, "true")):
        return None
    if document and isinstance(extras := result.get("extras") or {}, dict):
        result["extras"] = document | extras
    return result


def _objectives(document: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Takes them out of the document, as a tell's `values`."""
    if "values" in document and "values" not in names:
        return {"values": document.pop("values")}
    keys = [key for key in document if key.lower() in map(str.lower, names)]
    return {"values": {key: document.pop(key) for key in keys}} if keys else {}


class Pattern:
    """--match: the value is in the last match, in its group `value`, or else in its first group that took part."""

    def __init__(self, expression: str) -> None:
        try:
            self._pattern = re.compile(expression, re.MULTILINE)
        except (re.error, OverflowError, RecursionError) as error:
            mend = r"write it like 'loss: (\S+)'"
            raise InvalidInputError(f"--match is not a regular expression ({error}); {mend}") from None

    def number(self, printed: str) -> float:
        match = self._matches(printed)[-1]
        if not self._pattern.groups:
            return _within(match, 0, last_number(match[0]))
        taken = (index for index, part in enumerate(match.groups(), 1) if part is not None)
        return _in_group(match, self._pattern.groupindex.get("value") or next(taken, 1))

    def groups(self, objectives: Sequence[str]) -> dict[str, int]:
        """The group of each objective: the one of its name, or else the one at its place."""
        named = self._pattern.groupindex
        if named.keys() >= {*objectives}:
            return {name: named[name] for name in objectives}
        groups = {name: index for index, name in enumerate(objectives, 1)}
        if self._pattern.groups != len(groups) or any(named.get(name, at) != at for name, at in groups.items()):
            example = "|".join(rf"{name}: (\S+)" for name in objectives)
            raise InvalidInputError(
                f"--match needs a group for each objective, in their order; write it like '{example}'"
            )
        return groups

    def numbers(self, printed: str, objectives: Sequence[str]) -> dict[str, float]:
        """Each from the last match in which its group took part."""
        groups = self.groups(objectives)
        last = {name: match for match in self._matches(printed) for name in groups if match[groups[name]] is not None}
        return {name: _in_group(match, groups[name]) for name, match in last.items()}

    def _matches(self, printed: str) -> list[re.Match[str]]:
        if not (matches := [match for match in self._pattern.finditer(clean(printed)) if match[0]]):
            raise ValueError(f"printed nothing that fits --match '{self._pattern.pattern}'")
        return matches


def _in_group(match: re.Match[str], group: int) -> float:
    if len(numbers := _numbers(part := match[group] or "")) != 1:
        raise ValueError(f"printed {part!r:.80} where --match looks, which is not one number")
    return _within(match, group, _value(numbers[0]))


def _within(match: re.Match[str], group: int, value: float) -> float:
    r"""A pattern such as [\d.]+ cuts a number's sign or exponent off. The whole number counts."""
    text, (start, end) = match.string, match.span(group)
    if not (touched := [one for one in _numbers(text) if one.start() < end and start < one.end()]):
        return value
    number = touched[-1]
    if number.end() >= match.end() and (rest := re.match(r"(?<![.\d])[+-]?\d+,\d+", text[number.start() :][:80])):
        raise ambiguous(rest[0])
    is_cut = number.start() < start or number.end() > end
    is_uncertainty = number["uncertainty"] and start >= number.start("uncertainty")
    return _value(number) if is_cut and not is_uncertainty else value
