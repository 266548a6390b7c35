"""Choices on the command line: shown by their labels, and found again by them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from halfstep_client import InvalidInputError, Summary
from halfstep_client._common.choices import identity, labels

WHOLE, ADD, WITHDRAW = "", "+", "-"  # what stands before the = of a change


class Labels:
    def __init__(self, study: Summary) -> None:
        self.names = [one["name"] for one in study.parameters]
        self._known = {one["name"]: one.get("indexed") or one.get("choices") or [] for one in study.parameters}
        self._labels = {name: labels(known) for name, known in self._known.items() if known}

    def known(self, name: str) -> list[Any]:
        """The withdrawn ones too."""
        return self._known.get(name, [])

    def label(self, name: str, setting: Any) -> str | None:
        """None if the parameter has no such choice."""
        return self._labels.get(name, {}).get(identity(setting))

    def choice(self, name: str, text: str) -> Any:
        """Any other text is left for the server, which reads it as it reads every other client's."""
        return next((one for one in self.known(name) if self.label(name, one) == text), text)

    def settings(self, given: Mapping[str, str]) -> dict[str, Any]:
        return {name: self.choice(name, text) for name, text in given.items()}


def changed_choices(study: Summary, name: str, changes: Sequence[tuple[str, str]]) -> list[Any]:
    """The whole new list, after each of `NAME.choices=`, `+=` and `-=`. No comma divides a name: 1,4-dioxane."""
    known = Labels(study)
    choices = next((list(one.get("choices") or ()) for one in study.parameters if one["name"] == name), [])
    if name in known.names and not choices:
        raise InvalidInputError(f"{name!r} has a range and no choices; change {name}.low or {name}.high")
    if not choices:
        raise InvalidInputError(f"{name!r} is not a parameter; see them with 'halfstep status {study.name}'")
    are_numbers = not any(isinstance(one, str | bool) for one in choices)

    def read(text: str) -> list[Any]:
        if (listed := _json_list(text)) is not None:
            return listed
        choice = known.choice(name, text)
        return [_number(text) if are_numbers and isinstance(choice, str) else choice]

    if whole := [choice for sign, text in changes if sign == WHOLE for choice in read(text)]:
        if len(whole) == 1 and len(changes) == 1:
            raise InvalidInputError(
                f"{name}.choices= replaces the whole list, and this is one choice; write it once for each choice, "
                f"or add one with {name}.choices+=CHOICE"
            )
        choices = whole
    for sign, choice in [(sign, choice) for sign, text in changes for choice in read(text)]:
        is_offered = identity(choice) in map(identity, choices)
        if sign == ADD and not is_offered:
            choices.append(choice)
        elif sign == WITHDRAW and (is_offered or known.label(name, choice)):  # a repeat changes nothing
            choices = [one for one in choices if identity(one) != identity(choice)]
        elif sign == WITHDRAW:
            raise InvalidInputError(f"{name}.choices: {_why_unknown(choices, choice)}")
    return choices


def _why_unknown(choices: list[Any], typed: Any) -> str:
    from halfstep.space.choices import Menu  # slow to load

    menu = Menu(choices, choices)
    try:
        return f"{typed!r} is not one of its choices; did you mean {menu.choice(menu.code(typed))!r}?"
    except ValueError as error:
        return str(error)


def _json_list(text: str) -> list[Any] | None:
    """A name may have brackets too: [Pd(allyl)Cl]2."""
    try:
        listed = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return listed if isinstance(listed, list) and all(isinstance(one, str | int | float) for one in listed) else None


def _number(text: str) -> Any:
    from halfstep.formats.numbers import number_or_text  # slow to load

    return number_or_text(text)
