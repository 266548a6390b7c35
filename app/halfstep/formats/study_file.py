"""A study file in JSON, TOML or YAML, or a chess engine's parameter list, as people write and paste it."""

import datetime
import re
import tomllib
from collections.abc import Callable
from functools import partial
from typing import Any

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.formats import lenient_json
from halfstep.formats.bare_words import TEXT_FIELDS, Bare, bare_float, keep_text_as_written
from halfstep.formats.fields import fold
from halfstep.formats.text import decode, fenced
from halfstep.formats.tuning_lists import SCHEDULE, is_tuning_list, read_tuning_list

SUFFIXES = {".json": "JSON", ".toml": "TOML", ".yaml": "YAML", ".yml": "YAML"}

_TUNING_LIST = "a list of Fishtest or OpenBench"
# tomllib does not say how a whole number was written, so such as 2026_03 gets quotes. Strings and comments are passed.
_TOML_NUMBER_FOR_TEXT = re.compile(
    r"""(?s:\"{3}.*?(?:\"{3}|\Z)|'{3}.*?(?:'{3}|\Z))|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*+|"""
    rf"(?i:(?<![\w-])((?:{'|'.join(TEXT_FIELDS)})[ \t]*+=[ \t]*+)([+0-9]\w*+)(?=[ \t]*+(?:[,}}#\n]|\Z)))"
)


def read_study_file(name: str, data: bytes, suffix: str = "", charset: str = "") -> dict[str, Any]:
    """The fields, which are not yet checked. `name` is for errors."""
    try:
        text = re.sub(r"\r\n?", "\n", decode(data, charset))
    except InvalidInputError as error:
        raise InvalidInputError(f"{name} cannot be read as text: {error}") from None
    blocks = fenced(text)
    try:
        return _fields(name, text, suffix)
    except InvalidInputError:
        if not blocks:
            raise
    # Only second, since a note may hold a fence of its own.
    studies = [block for block in blocks if "parameters" in block.lower()] or blocks
    if len(studies) > 1:
        raise InvalidInputError(f"{name} holds {len(studies)} blocks between ``` lines; keep the study's alone")
    return _fields(name, studies[0], "")


def without_gains(fields: dict[str, Any]) -> dict[str, Any]:
    """Without `gains`, and without the schedule of each parameter."""
    schedule = {fold(field) for field in SCHEDULE}

    def bare(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                key: bare(item)
                for key, item in value.items()
                if fold(key) not in schedule or isinstance(item, dict | list)
            }
        return [bare(item) for item in value] if isinstance(value, list) else value

    return {key: bare(value) for key, value in fields.items() if fold(key) != "gains"}


def _fields(name: str, text: str, suffix: str) -> dict[str, Any]:
    kind = SUFFIXES.get(suffix.lower()) or _guess(text)
    try:
        keep_text_as_written(document := text.strip() and _READERS[kind](text))
        document = _plain(document)
    except (ValueError, TypeError, RecursionError, HalfstepError) as error:
        unseen = "; it holds a no-break space, so type that space again" if "\u00a0" in text else ""
        raise InvalidInputError(f"{name} cannot be read as {kind}: {error}{unseen}") from None
    if not isinstance(document, dict) or not document or any("```" in str(key) for key in document):
        raise InvalidInputError(f"{name} holds no study; give it fields such as name, parameters and budget")
    return document


def _plain(value: Any) -> Any:
    """What JSON can hold. YAML and TOML take 2026-03-01 for a date, and YAML has keys that are not text."""
    value = value.value if isinstance(value, Bare) else value
    if isinstance(value, dict):
        return {str(key.value if isinstance(key, Bare) else key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.date | datetime.time):
        return str(value)
    if value is not None and not isinstance(value, str | int | float):
        raise ValueError(f"no field takes a value of the type {type(value).__name__}; remove its tag")
    return value


def _guess(text: str) -> str:
    if is_tuning_list(text):
        return _TUNING_LIST
    first = next((line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")), "")
    return "JSON" if first.startswith(("{", "//", "/*")) else "TOML" if re.match(r"\[|[\w.\"-]+\s*=", first) else "YAML"


def _yaml(text: str) -> Any:
    from halfstep.formats.yaml_reading import read_yaml  # slow to load

    return read_yaml(text)


def _toml(text: str) -> Any:
    try:
        quoted = _TOML_NUMBER_FOR_TEXT.sub(lambda found: f'{found[1]}"{found[2]}"' if found[1] else found[0], text)
        return tomllib.loads(quoted, parse_float=bare_float)
    except tomllib.TOMLDecodeError as error:
        is_bare = str(error).startswith(("Invalid value", "Unclosed array"))
        raise ValueError(f"{error}" + ('; a name needs quotes, as in ["XPhos", "007"]' if is_bare else "")) from None


_READERS: dict[str, Callable[[str], Any]] = {
    "JSON": partial(lenient_json.loads, parse_float=bare_float),
    "TOML": _toml,
    "YAML": _yaml,
    _TUNING_LIST: read_tuning_list,
}
