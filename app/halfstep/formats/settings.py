"""Settings that came as text, in a request or in a table. Only the study knows whether 3,55 is a number or a choice."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any, TypeVar

from halfstep.errors import InvalidInputError
from halfstep.formats.cells import Notation
from halfstep.formats.choice_cells import meant, read_choice, says_nothing
from halfstep.formats.names import Names
from halfstep.formats.numbers import read_number, tidy
from halfstep.formats.values import under_their_names
from halfstep.space.choices import Choice, Menu
from halfstep.space.parameters import Parameter
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Next, Patch, Result
from halfstep.validation import M, shown

T = TypeVar("T")


def reading_settings(rule: Callable[..., T]) -> Callable[..., T]:
    """The same rule, for a request that has come from a client."""
    return lambda study, request, *more: rule(study, with_numbers(study.definition, request), *more)


def with_numbers(definition: Definition, request: M, path: str = "") -> M:
    """With a number in place of each text that is given for one, and without the parameters that do not exist."""
    fields = vars(request)
    read: dict[str, Any] = {}
    if definition.objective.names and isinstance(request, Result):
        read |= under_their_names(definition.objective, request, path)
    for field in ("params", "actual"):
        if (given := fields.get(field)) and any(isinstance(setting, str) for setting in given.values()):
            read[field] = _numbers(definition.specification.parameters, given, path + field)
    # The study refuses such text too, but only once it has stored the measurement that came with it.
    tells = isinstance(request, Next) and request.trial >= 0
    for field in ("context", "hold"):
        with suppress(InvalidInputError) if tells else nullcontext():
            if given := fields.get(field):
                said = _said(definition, given, path + field)
                read[field] = {name: one for name, one in said.items() if one is not None or isinstance(request, Patch)}
    if fields.get("versus"):
        read["versus"] = with_numbers(definition, fields["versus"], f"{path}versus.")
    if fields.get("items"):
        read["items"] = [with_numbers(definition, one, f"items[{index}].") for index, one in enumerate(fields["items"])]
    return request.model_copy(update=read) if read else request


def _said(definition: Definition, given: Mapping[str, Choice | None], path: str) -> dict[str, Choice | None]:
    """Under the study's names. It is None where a number is NaN or NA, as for one that was null."""
    parameters, said = definition.specification.parameters, Names(definition.space.names).respelt(given)
    unsaid = {one.name for one in parameters if not _has_names(one) and _is_nan(said.get(one.name))}
    stated = {name: one for name, one in said.items() if one is not None and name not in unsaid}
    return dict.fromkeys(said) | _numbers(parameters, stated, path)


def _is_nan(setting: Choice | None) -> bool:
    return isinstance(setting, str) and tidy(setting) in ("nan", "na", "null", "none")


def _numbers(parameters: Sequence[Parameter], given: Mapping[str, Choice], path: str) -> dict[str, Choice]:
    found = dict(given)
    for one in parameters:
        if not isinstance(text := given.get(one.name), str):
            continue
        try:
            if is_absent(one, text):
                del found[one.name]
            elif not text.strip():
                raise ValueError("there is no setting; give one, or leave the parameter out")
            elif not _has_names(one):
                found[one.name] = number if math.isfinite(number := read_number(text)) else text
        except ValueError as error:
            raise InvalidInputError(f"{path}.{one.name}: {error}", field=f"{path}.{one.name}") from None
    return found


def is_absent(parameter: Parameter, cell: str) -> bool:
    """Whether the cell says that the parameter does not exist. A choice may be called none."""
    return bool(parameter.when) and says_nothing(cell) and not (parameter.menu and meant(parameter.menu, cell))


def _has_names(parameter: Parameter) -> bool:
    return parameter.menu is not None and not parameter.menu.ordered


def read_setting(parameter: Parameter | None, notation: Notation, cell: str) -> Choice:
    """Raises ValueError with the cause and the mend."""
    if not cell.strip():
        raise ValueError("the cell is empty; fill in the setting, or remove the row")
    if parameter and parameter.menu:
        return read_choice(parameter.menu, notation, cell)
    if not math.isfinite(number := notation.number(cell)):
        raise ValueError(f"the cell holds {shown(str(cell))}; fill in the setting, or remove the row")
    return number


class SettingColumns:
    """Reads a table's cells by the parameter that their column is named after."""

    def __init__(self, parameters: Sequence[Parameter] = ()) -> None:
        self._special = {one.name: one for one in parameters if one.choices or one.when}
        self._names = Names(one.name for one in parameters if self._special)

    def _parameter(self, title: str) -> Parameter | None:
        return self._special.get(self._names.find(title) or "") if self._special else None

    def menu(self, title: str) -> Menu | None:
        return one.menu if (one := self._parameter(title)) else None

    def numeric(self, columns: Mapping[str, int]) -> list[int]:
        """Those that tell how the file writes its numbers. The name 1,4 says nothing of that."""
        return [index for title, index in columns.items() if (menu := self.menu(title)) is None or menu.ordered]

    def read(self, title: str, notation: Notation, cell: str) -> Choice | None:
        """None where the parameter does not exist. Raises ValueError with the cause and the mend."""
        parameter = self._parameter(title)
        return None if parameter and is_absent(parameter, cell) else read_setting(parameter, notation, cell)
