"""Text in a study file, whose format guesses the type of a bare word: it would make 7 of 007, and 1.1 of 1.10."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from halfstep.formats.fields import fold

_NUMBER = re.compile(r"[+-]?(?:0|[1-9][0-9]*+)?(?:\.[0-9]*+)?(?:[eE][+-]?[0-9]++)?")
_SHORTEST = re.compile(r"-?(?:0|[1-9][0-9]*+)(?:\.0|\.[0-9]*[1-9])?")
_PADDED = re.compile(r"[0-9]++\.[0-9]+0")
_LEADING_ZERO = re.compile("0[0-9]+")

TEXT_FIELDS = ("name", "note", "unit", "continues")


@dataclass(frozen=True, slots=True)
class Bare:
    """A word without quotes, and what the format makes of it."""

    text: str
    value: Any


def bare_float(text: str) -> Bare:
    return Bare(text, float(text))


def keep_text_as_written(study: Any) -> None:
    """Puts its text in the place of each bare word that is a name. Raises ValueError where that is in doubt."""
    _keep_texts(study)
    for given in (_field(study, "parameters"), _field(study, "objectives")):
        _keep_keys(given)
        for fields in (*_items(given), *(given.values() if isinstance(given, dict) else ())):
            _keep_texts(fields)
    parameters = dict(_parameters(_field(study, "parameters")))
    names = {name: _keep_names(name, _field(fields, "choices")) for name, fields in parameters.items()}
    for name, fields in parameters.items():
        for key, given in fields.items():
            if fold(_text(key)) == "start":
                fields[key] = _named(given, names[name])
            elif fold(_text(key)) == "descriptors" and isinstance(given, dict):
                for table in (given, *given.values()):
                    _keep_keys(table)
    conditions = [_field(fields, "when") for fields in parameters.values()]
    for condition in (*conditions, *_items(_field(study, "forbid")), _field(study, "context")):
        _keep_keys(condition)
        for name, choices in condition.items() if isinstance(condition, dict) else ():
            condition[name] = _named(choices, names.get(name, set()))


def _keep_texts(fields: Any) -> None:
    for key, word in fields.items() if isinstance(fields, dict) else ():
        if isinstance(word, Bare) and isinstance(word.value, int | float | date) and fold(_text(key)) in TEXT_FIELDS:
            fields[key] = word.text


def _keep_keys(named: Any) -> None:
    if isinstance(named, dict):
        kept = {_text(name): one for name, one in named.items()}
        if len(kept) < len(named):
            raise ValueError("a name is there twice, with quotes and without; keep one")
        named.clear()
        named.update(kept)


def _text(word: Any) -> str:
    return word.text if isinstance(word, Bare) else str(word)


def _value(word: Any) -> Any:
    return word.value if isinstance(word, Bare) else word


def _is_number(word: Any) -> bool:
    return type(_value(word)) in (int, float)


def _field(fields: Any, name: str) -> Any:
    return next((fields[key] for key in fields if fold(_text(key)) == name), None) if isinstance(fields, dict) else None


def _items(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _parameters(given: Any) -> Iterator[tuple[str, dict[Any, Any]]]:
    """Each one's name and fields, from the long form or the short one."""
    for fields in _items(given):
        if isinstance(name := _field(fields, "name"), str | Bare):
            yield _text(name), fields
        elif fields is given and isinstance(given, dict):
            for key, one in given.items():
                if isinstance(one, dict) or (isinstance(one, list) and not _are_bounds(_text(key), one)):
                    yield _text(key), one if isinstance(one, dict) else {"choices": one}


def _are_bounds(name: str, words: list[Any]) -> bool:
    if len(words) != 2 or not all(_is_number(word) or _value(word) is None for word in words):
        return False
    if any(_LEADING_ZERO.fullmatch(_text(word)) for word in words):
        both = ", ".join(map(_text, words))
        raise ValueError(
            f"[{both}] could be the bounds of {name!r} or two choices; "
            f"leave out the leading zeros, or write {{choices: [{both}]}}"
        )
    return True


def _keep_names(name: str, choices: Any) -> set[str]:
    """Gives the choices that are text. Among names, a number is one only if it would be written back the same."""
    if not isinstance(choices, list):
        return set()
    if all(_is_number(word) and _NUMBER.fullmatch(_text(word)) for word in choices):
        _check_zeros(name, [*map(_text, choices)])
        return set()
    has_zeros = any(_is_number(word) and _LEADING_ZERO.fullmatch(_text(word)) for word in choices)  # 009, 010, 100
    for index, word in enumerate(choices):
        is_number = _is_number(word) and _SHORTEST.fullmatch(_text(word)) and not has_zeros
        if isinstance(word, Bare) and not (is_number or isinstance(word.value, bool)):
            choices[index] = word.text
    return {word for word in choices if isinstance(word, str)}


def _check_zeros(name: str, numbers: list[str]) -> None:
    """0.10 beside 0.25 is a number. But 1.10, or 0.10 beside 0.9, may be a version."""
    aligned = len({len(number.partition(".")[2]) for number in numbers}) == 1
    for number in numbers:
        if _PADDED.fullmatch(number) and not (aligned and number.startswith("0.")):
            raise ValueError(
                f"the choice {number} of {name!r} could be a number or a name; "
                f'write {float(number)!r}, or "{number}" with its quotes'
            )


def _named(given: Any, names: set[str]) -> Any:
    if isinstance(given, list):
        return [_named(one, names) for one in given]
    return given.text if isinstance(given, Bare) and given.text in names else given
