"""NAME=VALUE on the command line. A value stays text, so that the server reads it as it reads every other client's."""

from collections.abc import Iterable

from halfstep_client import InvalidInputError


def split(word: str, *, at_last: bool = False) -> tuple[str, str]:
    """`at_last` is for a name that may hold an equals sign, as a column's title does."""
    name, equals, value = word.rpartition("=") if at_last else word.partition("=")
    if not (equals and name.strip()):
        raise InvalidInputError(f"{word!r} is not NAME=VALUE; write it like tilt=1.5, with no space around the =")
    return name.strip(), value.strip()


def assignments(words: Iterable[str], *, at_last: bool = False) -> dict[str, str]:
    given: dict[str, str] = {}
    for name, value in (split(word, at_last=at_last) for word in words):
        if given.setdefault(name, value) != value:
            raise InvalidInputError(f"{name!r} is given twice with different values; keep one")
    return given
