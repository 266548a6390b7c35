"""{NAME}, {versus.NAME} and {NAME:FORMAT} in a program's arguments."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from halfstep_client import InvalidInputError, Trial

_OWN = ("trial", "seed")
_VERSUS = "versus."
# Narrower than Python's, since scripts have braces of their own: {x:1}, ${x:-1}.
_FORMAT = r"[<>]?\+?\d{0,2}(?:(?:\.\d{1,2})?[eEfFgG%]|\.\d{1,2}|d)"
_WHOLE_ARGUMENT = r"(?:[\w.-]+=)?\{([^{}]+)\}"


def _pattern(names: Sequence[str]) -> re.Pattern[str]:
    longest_first = sorted(names, key=len, reverse=True)
    return re.compile(rf"\{{({'|'.join(map(re.escape, longest_first))})(?::({_FORMAT}))?\}}")


def _written(value: float, form: str | None) -> str:
    if form:
        return format(round(value) if form.endswith("d") else float(value), form)
    # Every digit, and no exponent: argparse and others take -3e-05 for an option.
    plain = format(Decimal(repr(value)), "f")
    return plain if isinstance(value, int) or "." in plain else f"{plain}.0"


def filled(command: Sequence[str], trial: Trial) -> list[str]:
    others = {_VERSUS + name: value for name, value in trial.versus.params.items()} if trial.versus else {}
    values = {"trial": trial.trial, "seed": trial.seed} | others | trial.params
    pattern = _pattern([*values])
    return [pattern.sub(lambda match: _written(values[match[1]], match[2]), word) for word in command]


def check(command: Sequence[str], parameters: Sequence[Mapping[str, Any]], *, compare: bool = False) -> list[str]:
    """Refuses an argument that is surely a slip, and gives warnings for what only looks like one inside a script."""
    own = [parameter["name"] for parameter in parameters]
    others = [{**parameter, "name": _VERSUS + parameter["name"]} for parameter in parameters]
    if compare:
        parameters = [*parameters, *others]
    else:
        _refuse_other_side(command, {other["name"] for other in others} - {*own})
    names = [parameter["name"] for parameter in parameters]
    pattern = _pattern([*names, *_OWN])
    used = [match for word in command for match in pattern.finditer(word)]
    reals = {parameter["name"] for parameter in parameters if not parameter["integer"]}
    for match in used:
        if match[1] in reals and (match[2] or "").endswith("d"):
            mend = f"write {{{match[1]}:.0f}}, or make it an integer"
            raise InvalidInputError(f"{match[0]} is for whole numbers, and {match[1]!r} is not one; {mend}")
    placed = {match[1] for match in used}
    unused = {_loose(name): name for name in names if name not in placed}
    warnings: list[str] = []
    if compare and (lone := [name for name in own if name in placed and _VERSUS + name not in placed]):
        mend = f"unless it reads its standard input, add {{{_VERSUS}{lone[0]}}}"
        warnings.append(f"This study compares two settings, and the program's arguments give only one; {mend}.")
    for word in command:
        if (whole := re.fullmatch(_WHOLE_ARGUMENT, word)) and not pattern.search(word):
            _check_argument(whole[1], [*names, *_OWN], unused)
        warnings += _slips_inside(word, unused)
    return warnings


def _refuse_other_side(command: Sequence[str], names: Collection[str]) -> None:
    if names and (match := next(filter(None, map(_pattern([*names]).search, command)), None)):
        raise InvalidInputError(f"{match[0]} is a comparison's other side; give the study compare: true")


def _loose(name: str) -> str:
    return re.sub(r"[\s_.-]", "", name).casefold()


def _check_argument(inside: str, names: Sequence[str], unused: Mapping[str, str]) -> None:
    name, _, form = inside.rpartition(":")
    if name in names and re.fullmatch(r"[%.\d]\S*[a-zA-Z]", form):
        raise InvalidInputError(f"{{{inside}}} has no format for a number; write it like {{{name}:.2f}}")
    name = re.sub(rf":{_FORMAT}\Z", "", inside)
    # Not a script's own block, such as awk's {print $1}.
    cutoff = 0.7 if re.fullmatch(r"\w+", name) else 0.85 if re.fullmatch(r"[\w .-]+", name) else 1
    if close := get_close_matches(_loose(name), unused, n=1, cutoff=cutoff):
        raise InvalidInputError(f"the study has no parameter {name!r}; write {{{unused[close[0]]}}}")


def _slips_inside(word: str, unused: Mapping[str, str]) -> Iterator[str]:
    for match in re.finditer(rf"(?<!\$)\{{([^{{}}]+?)(?::{_FORMAT})?\}}", word):
        if meant := unused.get(_loose(match[1])):
            yield f"{match[0]} is passed on as it is. If it stands for the parameter, write {{{meant}}}."
