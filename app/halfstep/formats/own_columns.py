"""What each column means in a table of the user's own measurements."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats import outcomes
from halfstep.formats.fields import fold
from halfstep.formats.names import Names
from halfstep.formats.tables import UNITS_LABEL
from halfstep.formats.titles import check_unit, split_prefix, unbracketed, without_unit
from halfstep.formats.value_columns import ValueColumns
from halfstep.space.spelling import mistyped
from halfstep.study.specification.definition import Definition
from halfstep.validation import quoted, shown

_FIELDS = {fold(name): name for name in (*outcomes.COLUMNS, "status", "old_value_of", "extras", "actual")}
# They describe a trial of the study that the table was exported from, and not the measurement.
_BOOKKEEPING = {
    fold(name) for name in ("trial", "iteration", "role", "study_id", "seed", "worker", "asked_at", "told_at")
}
_NUMBERED = re.compile(r"unnamed:\d+")  # what pandas calls its index on the second save
_MOST_COMPARED = 200_000  # pairs of names


@dataclass(frozen=True, slots=True)
class Columns:
    """For each kind, a prefix, "field", "objective" or "export", the index of each column by its name."""

    of: defaultdict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    warnings: list[str] = field(default_factory=list)

    def put(self, kind: str, name: str, index: int) -> None:
        if self.of[kind].setdefault(name, index) != index:
            raise InvalidInputError(f"the header has two columns for {shown(name)}; remove or rename one")


def is_value(title: str) -> bool:
    return "value" in title.lower() and fold(without_unit(title.strip())[0]) == "value"


class Header:
    """Reads header rows for one study."""

    def __init__(self, definition: Definition) -> None:
        self._specification = definition.specification
        self._needs_gradient = definition.method.needs_gradient
        self._units = {one.name: one.unit for one in definition.specification.parameters}
        self._parameters, self._limited = Names(self._units), Names(definition.objective.side_names)
        self._values = ValueColumns(definition)

    def names_a_value(self, cells: list[str]) -> bool:
        return any(map(is_value, cells)) or self._values.is_among(cells)

    def names_a_parameter(self, cells: list[str]) -> bool:
        return any(self._parameter(_split(cell)[1])[0] for cell in cells if not is_value(cell))

    def columns(self, cells: list[str]) -> Columns:
        columns, unknown = Columns(), []
        objectives = columns.of["objective"] = self._values.columns(cells, {*_FIELDS, *_BOOKKEEPING})
        titles = [
            (at, *_split(cell)) for at, cell in enumerate(cells) if cell.strip() and at not in objectives.values()
        ]
        # Prefixed ones first: beside param:seed, the column seed is not that parameter's.
        for index, prefix, title in sorted(titles, key=lambda one: not one[1]):
            if not self._place(columns, index, prefix, title):
                unknown.append((index, prefix, title))
        self._values.check_spelling([title for _, prefix, title in unknown if not prefix], objectives)
        self._check_spelling([(prefix, title) for _, prefix, title in unknown], columns)
        for index, prefix, title in unknown:
            columns.put("extra", f"{prefix}:{title}" if prefix in ("versus", "actual") else title, index)
        if unknown:
            names = quoted([cells[index].strip() for index, *_ in unknown])
            columns.warnings.append(f"Columns that name no parameter of this study are kept as extras: {names}.")
        self._check_complete(columns)
        slopes = columns.of["gradient"] if self._needs_gradient else {}
        columns.of["gradient"] = {name: slopes[name] for name in self._units if name in slopes}
        return columns

    def check_units(self, columns: Columns, units: list[str]) -> None:
        """`units` is the row under the header that gives them, if there is one."""
        wanted = [(name, index, self._units[name]) for name, index in columns.of["param"].items()]
        wanted += [(name, index, self._values.units[name]) for name, index in columns.of["objective"].items()]
        if "value" in columns.of["field"]:
            wanted.append(("value", columns.of["field"]["value"], self._specification.unit))
        for name, index, unit in wanted:
            if index < len(units) and fold(units[index]) != UNITS_LABEL:
                check_unit(name, unbracketed(units[index]), unit)

    def known(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Those of this study's parameters."""
        return {name: number for title, number in settings.items() if (name := self._parameters.find(title))}

    def _parameter(self, title: str) -> tuple[str | None, str]:
        """And the unit that the title gives."""
        if name := self._parameters.find(title):
            return name, ""
        bare, unit = without_unit(title)
        return self._parameters.find(bare), unit

    def _place(self, columns: Columns, index: int, prefix: str, title: str) -> bool:
        """Whether the title is known."""
        (name, unit), (bare, value_unit) = self._parameter(title), without_unit(title)
        own = not prefix and (fold(bare) in _FIELDS or fold(title) in _BOOKKEEPING or _NUMBERED.fullmatch(fold(title)))
        if prefix == "extra":
            columns.put(prefix, self._limited.find(title) or title, index)
        elif name and not (own and (name in columns.of["param"] or is_value(title))):
            check_unit(title, unit if prefix != "gradient" else "", self._units[name])
            columns.put(prefix or "param", name, index)
        elif own and fold(bare) in _FIELDS:
            check_unit(title, value_unit if fold(bare) in ("value", "stderr") else "", self._specification.unit)
            columns.put("field", _FIELDS[fold(bare)], index)
        elif own and fold(title) == "trial":
            columns.of["export"].setdefault("trial", index)
        elif not prefix and (
            limited := self._limited.find(title) or self._limited.find(split_prefix(bare, ["value"])[1])
        ):
            columns.put("extra", limited, index)
        else:
            return bool(own) or prefix == "gradient"
        return True

    def _check_spelling(self, unknown: list[tuple[str, str]], columns: Columns) -> None:
        """A misspelt column would become an extra. Each comes as its prefix and the rest."""
        if len(unknown) * len(self._units) > _MOST_COMPARED:
            return
        lacking = [name for name in self._units if name not in columns.of["param"]]
        for prefix, title in unknown:
            bare = without_unit(title)[0][:200]
            # In an export, param:x3 beside x1 and x2 is a parameter that this study has dropped.
            others = (name for name in self._units if not prefix or _stem(name) != _stem(bare))
            if near := mistyped(bare, lacking) or mistyped(bare, others):
                raise InvalidInputError(
                    f"the column {shown(title)} is nearly the parameter {shown(near)}; "
                    f"mend its name, or call it {shown('extra:' + title)} if it is something else"
                )

    def _check_complete(self, columns: Columns) -> None:
        if columns.of["versus"] and not self._specification.compare:
            raise InvalidInputError(
                "the table has versus: columns, so its values are differences; add it to a study with compare: true"
            )
        for kind in ("param", "versus") if self._specification.compare else ("param",):
            needed = (one.name for one in self._specification.parameters if not (one.fixed or one.when))
            if lacking := [name for name in needed if name not in columns.of[kind]]:
                titles = [name if kind == "param" and not is_value(name) else f"{kind}:{name}" for name in lacking]
                raise InvalidInputError(
                    f"the table has no column {quoted(titles)}; add it, with the setting of each row"
                )


def _split(cell: str) -> tuple[str, str]:
    return split_prefix(cell, outcomes.PREFIXES)


def _stem(name: str) -> str:
    return re.sub(r"\d+", "0", name)
