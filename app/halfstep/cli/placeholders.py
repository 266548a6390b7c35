"""A trial's settings for a program: {NAME}, {versus.NAME} and {NAME:FORMAT} in its arguments, and its variables."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

from halfstep import caps
from halfstep.cli.scripts import code_arguments, stays_text
from halfstep_client import InvalidInputError, Trial
from halfstep_client._common.choices import written

VARIABLE_PREFIX = "HALFSTEP_PARAM_"

_OWN = ("trial", "seed")
_VERSUS = "versus."
# Narrower than Python's, since scripts have braces of their own: {x:1}, ${x:-1}.
_FORMAT = r"[<>]?\+?\d{0,2}(?:(?:\.\d{1,2})?[eEfFgG%]|\.\d{1,2}|d)"
_WHOLE_ARGUMENT = r"(?:[\w.-]+=)?\{([^{}]+)\}"


def _pattern(names: Sequence[str]) -> re.Pattern[str]:
    longest_first = sorted(names, key=len, reverse=True)
    return re.compile(rf"\{{({'|'.join(map(re.escape, longest_first))})(?::({_FORMAT}))?\}}")


def _written(value: str | float, form: str | None = None) -> str:
    if isinstance(value, str | bool):
        return written(value)
    if form:
        return format(round(value) if form.endswith("d") else float(value), form)
    # Every digit, and no exponent: argparse and others take -3e-05 for an option.
    plain = format(Decimal(repr(value)), "f")
    return plain if isinstance(value, int) or "." in plain else f"{plain}.0"


def _variable(name: str) -> str:
    return VARIABLE_PREFIX + re.sub(r"[^A-Za-z0-9]", "_", name).upper()


def variables(trial: Trial, names: Sequence[str]) -> dict[str, str]:
    """None for parameters that would share one, and none at all where they could outgrow the environment."""
    if len(names) > caps.MODELLED_PARAMETERS:
        return {}
    sharing = Counter(map(_variable, names))
    return {_variable(name): _written(value) for name, value in trial.params.items() if sharing[_variable(name)] == 1}


def filled(command: Sequence[str], trial: Trial, names: Sequence[str] = ()) -> list[str]:
    """One of `names` that does not exist in this trial is empty, and takes an option like --NAME={NAME} with it."""
    others = {_VERSUS + name: value for name, value in trial.versus.params.items()} if trial.versus else {}
    values = {"trial": trial.trial, "seed": trial.seed} | others | trial.params
    absent = {name: "" for name in names if name not in trial.params}
    values |= absent
    pattern = _pattern([*values])
    _check_code(command, pattern, {name: [value] for name, value in values.items()})  # a patch may have added it

    def is_left_out(word: str) -> bool:
        option = re.fullmatch(rf"-[\w.-]+={pattern.pattern}", word)
        return option is not None and option[1] in absent

    kept = [word for word in command if not (absent and is_left_out(word))]
    return [pattern.sub(lambda match: _written(values[match[1]], match[2]), word) for word in kept]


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
    by_name = dict(zip(names, parameters, strict=True))
    for match in used:
        if match[2] and match[1] in by_name:
            _check_format(match, by_name[match[1]])
    _check_code(command, pattern, {name: parameter.get("choices") or () for name, parameter in by_name.items()})
    placed = {match[1] for match in used}
    unused = {_loose(name): name for name in names if name not in placed}
    warnings = [*_left_empty(command, pattern, {name for name in names if by_name[name].get("when")})]
    if compare and (lone := [name for name in own if name in placed and _VERSUS + name not in placed]):
        mend = f"unless it reads its standard input, add {{{_VERSUS}{lone[0]}}}"
        warnings.append(f"This study compares two settings, and the program's arguments give only one; {mend}.")
    for word in command:
        if (whole := re.fullmatch(_WHOLE_ARGUMENT, word)) and not pattern.search(word):
            _check_argument(whole[1], [*names, *_OWN], unused)
        warnings += _slips_inside(word, unused)
    return warnings


def _check_format(match: re.Match[str], parameter: Mapping[str, Any]) -> None:
    name, choices = match[1], parameter.get("choices")
    if any(isinstance(choice, str | bool) for choice in choices or ()):
        raise InvalidInputError(f"{match[0]} is for numbers, and not every choice of {name!r} is one; write {{{name}}}")
    is_whole = all(choice == round(choice) for choice in choices) if choices else parameter["integer"]
    if match[2].endswith("d") and not is_whole:
        mend = f"write {{{name}:.0f}}, or make it an integer"
        raise InvalidInputError(f"{match[0]} is for whole numbers, and {name!r} is not one; {mend}")


def _check_code(command: Sequence[str], pattern: re.Pattern[str], choices: Mapping[str, Sequence[object]]) -> None:
    for index in sorted(code_arguments(command)):
        for match in pattern.finditer(command[index]):
            for choice in choices.get(match[1], ()):
                if isinstance(choice, str) and not stays_text(choice, command[index][: match.start()]):
                    raise InvalidInputError(
                        f"{match[0]} stands in a script, where the choice {choice!r} would be read as code; take it "
                        f'from the environment, as "${_variable(match[1])}", or from the JSON on standard input'
                    )


def _left_empty(command: Sequence[str], pattern: re.Pattern[str], conditional: Collection[str]) -> Iterator[str]:
    for flag, word in pairwise(command):
        match = pattern.fullmatch(word)
        if match and match[1] in conditional and re.fullmatch(r"--[\w.-]+", flag):
            yield (
                f"In a trial without {match[1]!r}, {flag} gets an empty argument. "
                f"To leave the option out then, write {flag}={word}."
            )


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
