"""What each column means in a table of the user's own measurements."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats import outcomes
from halfstep.formats.fields import fold
from halfstep.formats.meanings import Meanings
from halfstep.formats.names import Names
from halfstep.formats.numbers import number_or_text, tidy
from halfstep.formats.tables import UNITS_LABEL, has_number
from halfstep.formats.titles import check_unit, is_other_unit, split_prefix, unbracketed, without_unit
from halfstep.formats.value_columns import ValueColumns
from halfstep.objective.goals import VALUE
from halfstep.space.spelling import mistyped
from halfstep.study.specification.definition import Definition
from halfstep.validation import joined, listed, nearest_parameter, quoted, shown

_FIELDS = {fold(name): name for name in (*outcomes.COLUMNS, "status", "old_value_of", "extras", "actual")}
# They describe a trial of the study that the table was exported from, and not the measurement.
_BOOKKEEPING = {
    fold(name) for name in ("trial", "iteration", "role", "study_id", "seed", "worker", "asked_at", "told_at")
}
_EXPORTED = {fold(name): name for name in ("trial", "study_id")}
_NUMBERED = re.compile(r"unnamed:\d+")  # what pandas calls its index on the second save
_MOST_COMPARED = 200_000  # pairs of names


@dataclass(frozen=True, slots=True)
class Columns:
    """For each kind, a prefix, "field", "objective" or "export", the index of each column by its name."""

    of: defaultdict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    warnings: list[str] = field(default_factory=list)
    unknown: list[tuple[int, str, str]] = field(default_factory=list)  # each one's index, prefix and the rest

    def put(self, kind: str, name: str, index: int) -> None:
        if self.of[kind].setdefault(name, index) != index:
            raise InvalidInputError(f"the header has two columns for {shown(name)}; remove or rename one")


def is_value(title: str) -> bool:
    return "value" in title.lower() and fold(without_unit(title.strip())[0]) == "value"


def bare_names(definition: Definition) -> set[str]:
    """The parameters and limited readings that a title without a prefix stands for."""
    names = (*definition.space.names, *definition.objective.side_names)
    return {name for name in names if fold(name) not in _FIELDS and not is_value(name)}


def is_replaced(status: str, old_value_of: str) -> bool:
    """By these cells of an export, whether the row's value has been replaced or its trial taken back."""
    return bool(old_value_of.strip()) or tidy(status) == "superseded"


class Header:
    """Reads header rows for one study. `given` names the parameters that need no column."""

    def __init__(self, definition: Definition, meanings: Mapping[str, str | None], given: Collection[str]) -> None:
        self._specification = definition.specification
        self._needs_gradient = definition.method.needs_gradient
        self._units = {one.name: one.unit for one in definition.specification.parameters}
        self._parameters, self._limited = Names(self._units), Names(definition.objective.side_names)
        self._values, self._given = ValueColumns(definition), given
        self.meanings = Meanings(meanings)

    def is_header(self, cells: list[str]) -> bool:
        """A note may say "value" too, but its row has numbers."""
        if len(cells) < 2 or not self.names_a_value(self.meanings.retitled(cells)):
            return False
        texts = [isinstance(number_or_text(cell), str) for cell in cells]
        return all(texts) or (any(texts) and self.parameters_in(cells) > 0)

    def names_a_value(self, cells: list[str]) -> bool:
        return any(map(is_value, cells)) or self._values.is_among(cells)

    def counter(self, header: list[str]) -> Callable[[list[str]], bool]:
        """Whether a row under this header has a number that is to be added."""
        titles = self.meanings.retitled(header) if self.parameters_in(header) else []
        values = [at for at, title in enumerate(titles) if self.names_a_value([title])]
        fields = {_FIELDS.get(fold(title)): at for at, title in enumerate(titles)}

        def cell(cells: list[str], name: str) -> str:
            return cells[at] if (at := fields.get(name, len(cells))) < len(cells) else ""

        return lambda cells: (
            has_number(cells, values) and not is_replaced(cell(cells, "status"), cell(cells, "old_value_of"))
        )

    def parameters_in(self, cells: list[str]) -> int:
        titles = self.meanings.retitled(cells)
        return sum(bool(self._parameter(_split(title)[1])[0]) for title in titles if not is_value(title))

    def columns(self, cells: list[str]) -> Columns:
        titles, columns = self.meanings.retitled(cells), Columns()
        self._sort(titles, columns)
        self._check_meanings(cells, columns)
        unknown = [(prefix, title) for _, prefix, title in columns.unknown]
        self._values.check_spelling([title for prefix, title in unknown if not prefix], columns.of["objective"])
        self._check_spelling(unknown, columns)
        self._check_complete(columns, [cells[index].strip() for index, *_ in sorted(columns.unknown)])
        for index, prefix, title in columns.unknown:
            columns.put("extra", f"{prefix}:{title}" if prefix in ("versus", "actual") else title, index)
        if unknown:
            names = quoted([cells[index].strip() for index, *_ in columns.unknown])
            columns.warnings.append(f"Columns that name no parameter of this study are kept as side readings: {names}.")
        if columns.of["gradient"] and not self._needs_gradient:
            columns.warnings.append("Only the method rm takes a gradient, so the gradient: columns are ignored.")
        slopes = columns.of["gradient"] if self._needs_gradient else {}
        columns.of["gradient"] = {name: slopes[name] for name in self._units if name in slopes}
        return columns

    def guess(self, cells: list[str]) -> Columns:
        """Of a header that is refused. The titles are taken one by one, so that a bad one hides no other."""
        columns = Columns()
        for index, title in enumerate(self.meanings.retitled(cells)):
            own = Columns()
            try:
                self._sort([title], own)
            except InvalidInputError:
                own.unknown.append((0, "", title))
            columns.unknown.extend((index, prefix, rest) for _, prefix, rest in own.unknown)
            for kind, found in own.of.items():
                columns.of[kind] |= dict.fromkeys(found, index)
        return columns

    def missing(self, columns: Columns) -> list[str]:
        """The titles that a table must have, and these columns lack."""
        return [*self._lacking(columns), *self._lacking_values(columns)]

    def check_units(self, columns: Columns, units: list[str]) -> None:
        """`units` is the row under the header that gives them, if there is one."""
        for name, index, unit in self._wanted_units(columns):
            if index < len(units) and fold(units[index]) != UNITS_LABEL:
                check_unit(name, unbracketed(units[index]), unit)

    def _wanted_units(self, columns: Columns) -> list[tuple[str, int, str]]:
        wanted = [(name, index, self._units[name]) for name, index in columns.of["param"].items()]
        wanted += [(name, index, self._values.units[name]) for name, index in columns.of["objective"].items()]
        if VALUE in columns.of["field"]:
            wanted.append((VALUE, columns.of["field"][VALUE], self._specification.unit))
        return wanted

    def known(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Those of this study's parameters."""
        return {name: number for title, number in settings.items() if (name := self._parameters.find(title))}

    def _parameter(self, title: str) -> tuple[str | None, str]:
        """And the unit that the title gives."""
        if name := self._parameters.find(title):
            return name, ""
        bare, unit = without_unit(title)
        return self._parameters.find(bare), unit

    def _sort(self, cells: list[str], columns: Columns) -> None:
        objectives = columns.of["objective"] = self._values.columns(cells, {*_FIELDS, *_BOOKKEEPING})
        titles = [
            (at, *_split(cell)) for at, cell in enumerate(cells) if cell.strip() and at not in objectives.values()
        ]
        # Prefixed ones first: beside param:seed, the column seed is not that parameter's.
        for index, prefix, title in sorted(titles, key=lambda one: not one[1]):
            if not self._place(columns, index, prefix, title):
                columns.unknown.append((index, prefix, title))

    def _place(self, columns: Columns, index: int, prefix: str, title: str) -> bool:
        """Whether the title is known."""
        (name, unit), (bare, value_unit) = self._parameter(title), without_unit(title)
        own = not prefix and (fold(bare) in _FIELDS or fold(title) in _BOOKKEEPING or _NUMBERED.fullmatch(fold(title)))
        if prefix == "extra":
            columns.put(prefix, self._limited.find_with_unit(title) or title, index)
        elif name and not (own and (name in columns.of["param"] or is_value(title))):
            check_unit(title, unit if prefix != "gradient" else "", self._units[name])
            columns.put(prefix or "param", name, index)
        elif own and fold(bare) in _FIELDS:
            check_unit(title, value_unit if fold(bare) in ("value", "stderr") else "", self._specification.unit)
            columns.put("field", _FIELDS[fold(bare)], index)
        elif own and fold(title) in _EXPORTED:
            columns.of["export"].setdefault(_EXPORTED[fold(title)], index)
        elif not prefix and (
            limited := self._limited.find(title) or self._limited.find(split_prefix(bare, ["value"])[1])
        ):
            columns.put("extra", limited, index)
        else:
            return bool(own) or prefix == "gradient"
        return True

    def _check_meanings(self, cells: list[str], columns: Columns) -> None:
        """Whoever has said what a column is has seen its unit, so another one is no reason to refuse it."""
        meanings = self.meanings.of(cells)
        for index, *_ in columns.unknown:
            if index in meanings:
                known = dict.fromkeys([*self._units, *self._values.units, *outcomes.COLUMNS])
                raise InvalidInputError(
                    f"columns: {shown(cells[index].strip())} cannot be {shown(meanings[index])}, "
                    f"which is unknown; {nearest_parameter(meanings[index], known)}"
                )
        for name, index, unit in self._wanted_units(columns):
            if index in meanings and is_other_unit(without_unit(cells[index].strip())[1], unit):
                columns.warnings.append(
                    f"The column {shown(cells[index].strip())} is taken as {name} in {unit}. Nothing is converted."
                )

    def _check_spelling(self, unknown: list[tuple[str, str]], columns: Columns) -> None:
        """A misspelt column would become an extra. Each comes as its prefix and the rest."""
        if len(unknown) * len(self._units) > _MOST_COMPARED:
            return
        lacking = [name for name in self._units if name not in columns.of["param"] and name not in self._given]
        for prefix, title in unknown:
            bare = without_unit(title)[0][:200]
            # In an export, param:x3 beside x1 and x2 is a parameter that this study has dropped.
            others = (name for name in self._units if not prefix or _stem(name) != _stem(bare))
            if near := mistyped(bare, lacking) or mistyped(bare, others):
                raise InvalidInputError(
                    f"the column {shown(title)} is nearly the parameter {shown(near)}; "
                    f"mend its name, or call it {shown('extra:' + title)} if it is something else"
                )

    def _check_complete(self, columns: Columns, others: list[str]) -> None:
        """`others` are the titles that mean nothing yet."""
        if columns.of["versus"] and not self._specification.compare:
            raise InvalidInputError(
                "the table has versus: columns, so its values are differences; add it to a study that compares"
            )
        values = [] if outcomes.measured(columns.of) else self._lacking_values(columns)
        if not (lacking := [*self._lacking(columns), *values]):
            return
        mend = f"Add {'it' if len(lacking) == 1 else 'them'}, with a cell for each row."
        if others:
            mend = f"Which of {listed(others)} is {'it' if len(lacking) == 1 else 'which'}?"
        if len(lacking) == len(others) == 1:
            mend = f"Is it {others[0]}?"
        if context := [one.name for one in self._specification.parameters if one.context and one.name in lacking]:
            mend += f" If every row had the same {joined(context)}, give that as the context."
        raise InvalidInputError(f"This file has no column{'s' * (len(lacking) > 1)} called {joined(lacking)}. {mend}")

    def _lacking(self, columns: Columns) -> list[str]:
        """The titles of the settings that every row needs, and that have no column."""
        given = {*self._given, *columns.of["shared"]}
        needed = [
            one.name for one in self._specification.parameters if not (one.fixed or one.when or one.name in given)
        ]
        return [
            name if kind == "param" and not is_value(name) else f"{kind}:{name}"
            for kind in (("param", "versus") if self._specification.compare else ("param",))
            for name in needed
            if name not in columns.of[kind]
        ]

    def _lacking_values(self, columns: Columns) -> list[str]:
        """The first objective's column may be called value."""
        names = [*self._values.units] or [VALUE]
        return [name for name in names[VALUE in columns.of["field"] :] if name not in columns.of["objective"]]


def _split(cell: str) -> tuple[str, str]:
    return split_prefix(cell, outcomes.PREFIXES)


def _stem(name: str) -> str:
    return re.sub(r"\d+", "0", name)
