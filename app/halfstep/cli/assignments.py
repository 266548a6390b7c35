"""NAME=VALUE on the command line. A value stays text, so that the server reads it as it reads every other client's."""

from collections.abc import Iterable

from halfstep_client import InvalidInputError


def split(word: str) -> tuple[str, str]:
    name, equals, value = word.partition("=")
    if not (equals and name.strip()):
        raise InvalidInputError(f"{word!r} is not NAME=VALUE; write it like tilt=1.5, with no space around the =")
    return name.strip(), value.strip()


def assignments(words: Iterable[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for name, value in map(split, words):
        if given.setdefault(name, value) != value:
            raise InvalidInputError(f"{name!r} is given twice with different values; keep one")
    return given
