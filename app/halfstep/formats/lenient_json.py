"""JSON as lab programs build it by hand, with the cause named where it cannot be read."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats.numbers import read_number
from halfstep.validation import shown

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_STRINGS = re.compile(_STRING, re.DOTALL)
_TOKENS = re.compile(_STRING + r"|,(?=\s*+[\]}])|[^\s\"',:\[\]{}]++(?=\s*+[,\]}])|[^\s\"',:\[\]{}]++()", re.DOTALL)
_COMMENTS = re.compile(rf"({_STRING})|//[^\n]*+|/\*.*?(?:\*/|\Z)|(?<!\S)#(?![Nn][/Vv])[^\n]*+", re.DOTALL)
_VALID_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?(?:[eE][+-]?[0-9]++)?")
_NUMBER_FOR_TEXT = re.compile(r'"(?:name|note|unit|worker|continues)"\s*+:[\s\[]*+[-0-9]', re.IGNORECASE)
_WORDS = {"true": "true", "false": "false", "null": "null", "none": "null"}
_LONGEST_INTEGER = 400
_LONGEST_REPAIR = 2**20


class Written(float):
    """A number that may stand for text, as in {"note": 1.10}."""

    text: str

    @classmethod
    def of(cls, text: str) -> float:
        if repr(number := cls(text)) == text:
            return float(number)
        number.text = text
        return number


def loads(text: str, parse_float: Callable[[str], Any] = float) -> Any:
    """Where it matters how a number is written, as to a caller that gives `parse_float`, a bare 007 is text."""
    _check_depth(text)
    if parse_float is float and _NUMBER_FOR_TEXT.search(text):  # only then, since it is much slower
        parse_float = Written.of
    try:
        return _decoder(parse_float).decode(text)
    except json.JSONDecodeError as error:
        if len(text) <= _LONGEST_REPAIR:
            if (bare := _COMMENTS.sub(_blanked, text)) != text:
                return loads(bare, parse_float)
            with suppress(json.JSONDecodeError):
                return _decoder(parse_float).decode(_TOKENS.sub(partial(_repaired, parse_float is not float), text))
        raise InvalidInputError(_diagnosis(text, error)) from None


def _check_depth(text: str) -> None:
    if text.count("{") + text.count("[") <= caps.JSON_DEPTH:
        return
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _STRINGS.sub("", text)).encode(), np.uint8)
    opens = (brackets == ord("{")) | (brackets == ord("["))
    if (2 * opens.astype(np.int8) - 1).cumsum(dtype=np.int32).max(initial=0) > caps.JSON_DEPTH:
        raise InvalidInputError(f"the JSON is nested more than {caps.JSON_DEPTH} deep; flatten it")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for name, value in pairs:
            if fields[name] is not value and fields[name] != value:
                raise InvalidInputError(f"{shown(name)} is given twice with different values; keep one")
    return fields


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) <= _LONGEST_INTEGER and digits != "-0" else float(digits)


@cache
def _decoder(parse_float: Callable[[str], Any]) -> json.JSONDecoder:
    # Not strict: an instrument's reply that is pasted into a string brings its line ending along.
    return json.JSONDecoder(
        object_pairs_hook=_without_repeats, parse_int=_integer, parse_float=parse_float, strict=False
    )


def _blanked(match: re.Match[str]) -> str:
    """A comment as spaces, so that an error's line and column stay true."""
    return match[1] or re.sub(r"[^\n]", " ", match[0])


def _repaired(keep_zeros: bool, match: re.Match[str]) -> str:
    """A bare +1.5E+03, .5, nan, ovf or True as JSON spells it, and no comma before a closing bracket."""
    token = match[0]
    if token == ",":
        return ""
    if token.startswith('"') or match[1] is not None or _VALID_NUMBER.fullmatch(token):
        return token
    if keep_zeros and re.fullmatch("0[0-9]+", token):
        return f'"{token}"'
    with suppress(ValueError):
        return _WORDS.get(token.lower()) or json.dumps(read_number(token))
    return token


def _diagnosis(text: str, error: json.JSONDecodeError) -> str:
    where = f"the JSON cannot be read at line {error.lineno}, column {error.colno}"
    bare = _STRINGS.sub('""', text)
    if re.search(r":\s*+[+-]?[0-9]++,[0-9]", bare):
        return f'{where}: a number has a decimal comma; write 1.5, or put it in quotes as "1,5"'
    if re.search(r'"\s*+:\s*+[+-]?[0-9][0-9.eE+-]*+\s*+,\s*+[+-]?[0-9]', bare):
        return f"{where}: several numbers need square brackets around them, as in [1.2, 3.4]"
    if '"' not in text or error.msg.startswith("Expecting property name"):
        return (
            f"{where}: names and text need straight double quotes, which a shell may have removed; "
            "escape the quotes, send the JSON from a file, or send form fields like trial=0&value=1.5"
        )
    if "escape" in error.msg:
        return f"{where}: a backslash in text must be doubled"
    return f"{where} ({error.msg.lower()}), near {shown(text[max(error.pos - 20, 0) : error.pos + 20])}; mend it there"
