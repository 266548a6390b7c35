"""The columns of a table that hold the objectives, in a study that has several."""

import re
from collections.abc import Collection, Iterable, Sequence

from halfstep.errors import InvalidInputError
from halfstep.formats.fields import fold
from halfstep.formats.names import Names
from halfstep.formats.titles import check_unit, split_prefix, with_unit, without_unit
from halfstep.objective.goals import VALUE
from halfstep.space.spelling import mistyped
from halfstep.study.specification.definition import Definition
from halfstep.validation import quoted, shown

_PREFIXES = (VALUE, "extra")  # an objective may be told as an extra
_NUMBER = re.compile(r"[\s0-9.,+-]*+(?:(?<=[0-9])[eE][+-]?[0-9]++)?")  # or empty, as most cells of a long table are


class ValueColumns:
    """It finds none in a study with one objective, whose column is the field `value`."""

    def __init__(self, definition: Definition | None) -> None:
        goals = definition.objective.goals if definition and definition.objective.names else ()
        self.units = {goal.name: goal.unit for goal in goals}
        # With the parameters, so that the column T is not taken for an objective called t.
        self._names = Names([*self.units, *(definition.space.names if definition and goals else ())])
        self._as_written = {with_unit(name, unit): name for name, unit in self.units.items()}

    def is_among(self, cells: Iterable[str]) -> bool:
        return bool(self.units) and any(not _NUMBER.fullmatch(cell) and self._find(cell)[0] for cell in cells)

    def columns(self, header: Sequence[str], reserved: Collection[str]) -> dict[str, int]:
        """By name. An objective whose folded name is `reserved` for another column needs its prefix."""
        found: dict[str, int] = {}
        for index, title in enumerate(header if self.units else ()):
            name, unit = self._find(title)
            if name and fold(without_unit(title.strip())[0]) not in reserved:
                check_unit(title, unit, self.units[name])
                if found.setdefault(name, index) != index:
                    raise InvalidInputError(f"the header has two columns for {shown(name)}; remove or rename one")
        return found

    def check_spelling(self, unknown: Iterable[str], found: Collection[str]) -> None:
        """A misspelt title would leave its objective missing in every row."""
        lacking = [name for name in self.units if name not in found]
        for title in unknown if lacking else ():
            if near := mistyped(without_unit(split_prefix(title, [VALUE])[1])[0][:200], lacking):
                raise InvalidInputError(
                    f"the column {shown(title)} is nearly the objective {shown(near)}; "
                    f"mend its name, or call it {shown('extra:' + title)} if it is something else"
                )

    def check_claims(self, unknown: Iterable[str], found: Collection[str]) -> None:
        """For a worksheet, in which a value: column was some objective's before its title was garbled."""
        lacking = [f"{VALUE}:{name}" for name in self.units if name not in found]
        if lacking and (claims := [title for title in unknown if split_prefix(title, [VALUE])[0]]):
            raise InvalidInputError(f"the column {quoted(claims)} names no objective; use {quoted(lacking)}")

    def _find(self, title: str) -> tuple[str | None, str]:
        """And the unit that the title gives."""
        for text in (title.strip(), split_prefix(title, _PREFIXES)[1]):  # a name may itself look like a prefix
            bare, unit = without_unit(text)
            if (name := self._names.find(text) or self._as_written.get(text)) in self.units:
                return name, ""
            if name is None and (name := self._names.find(bare)) in self.units:
                return name, unit
        return None, ""
