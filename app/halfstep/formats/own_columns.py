"""What each column means in a table of the user's own measurements."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from halfstep.errors import InvalidInputError
from halfstep.formats import outcomes
from halfstep.formats.fields import fold
from halfstep.formats.names import Names
from halfstep.formats.tables import UNITS_LABEL
from halfstep.space.spelling import mistyped
from halfstep.study.specification.definition import Definition
from halfstep.validation import quoted, shown

_FIELDS = {fold(name): name for name in (*outcomes.COLUMNS, "status", "old_value_of", "extras", "actual")}
# They describe a trial of the study that the table was exported from, and not the measurement.
_BOOKKEEPING = {
    fold(name) for name in ("trial", "iteration", "role", "study_id", "seed", "worker", "asked_at", "told_at")
}
_WITH_UNIT = re.compile(r"(.{1,200}?) ?(?:\(([^()]{1,200})\)|\[([^\[\]]{1,200})\])")
_NUMBERED = re.compile(r"unnamed:\d+")  # what pandas calls its index on the second save
_MOST_COMPARED = 200_000  # pairs of names


@dataclass(frozen=True, slots=True)
class Columns:
    """For each kind, a prefix, "field" or "export", the index of each column by its name."""

    of: defaultdict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    warnings: list[str] = field(default_factory=list)

    def put(self, kind: str, name: str, index: int) -> None:
        if self.of[kind].setdefault(name, index) != index:
            raise InvalidInputError(f"the header has two columns for {shown(name)}; remove or rename one")


def is_value(title: str) -> bool:
    return "value" in title.lower() and fold(_without_unit(title.strip())[0]) == "value"


def _without_unit(title: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(title)
    return (match[1], (match[2] or match[3]).strip()) if match else (title, "")


class Header:
    """Reads header rows for one study."""

    def __init__(self, definition: Definition) -> None:
        self._specification = definition.specification
        self._needs_gradient = definition.method.needs_gradient
        self._units = {one.name: one.unit for one in definition.specification.parameters}
        self._parameters, self._limited = Names(self._units), Names(definition.objective.limits.names)

    def names_a_parameter(self, cells: list[str]) -> bool:
        return any(self._parameter(_split(cell)[1])[0] for cell in cells if not is_value(cell))

    def columns(self, cells: list[str]) -> Columns:
        columns, unknown = Columns(), []
        titles = [(index, *_split(cell)) for index, cell in enumerate(cells) if cell.strip()]
        # Prefixed ones first: beside param:seed, the column seed is not that parameter's.
        for index, prefix, title in sorted(titles, key=lambda one: not one[1]):
            if not self._place(columns, index, prefix, title):
                unknown.append((index, prefix, title))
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
        for name, index, unit in [*wanted, ("value", columns.of["field"]["value"], self._specification.unit)]:
            if index < len(units) and fold(units[index]) != UNITS_LABEL:
                _check_unit(name, _without_unit(f"_ {units[index].strip()}")[1] or units[index].strip(), unit)

    def known(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Those of this study's parameters."""
        return {name: number for title, number in settings.items() if (name := self._parameters.find(title))}

    def _parameter(self, title: str) -> tuple[str | None, str]:
        """And the unit that the title gives."""
        if name := self._parameters.find(title):
            return name, ""
        bare, unit = _without_unit(title)
        return self._parameters.find(bare), unit

    def _place(self, columns: Columns, index: int, prefix: str, title: str) -> bool:
        """Whether the title is known."""
        (name, unit), (bare, value_unit) = self._parameter(title), _without_unit(title)
        own = not prefix and (fold(bare) in _FIELDS or fold(title) in _BOOKKEEPING or _NUMBERED.fullmatch(fold(title)))
        if prefix == "extra":
            columns.put(prefix, self._limited.find(title) or title, index)
        elif name and not (own and (name in columns.of["param"] or is_value(title))):
            _check_unit(title, unit if prefix != "gradient" else "", self._units[name])
            columns.put(prefix or "param", name, index)
        elif own and fold(bare) in _FIELDS:
            _check_unit(title, value_unit if fold(bare) in ("value", "stderr") else "", self._specification.unit)
            columns.put("field", _FIELDS[fold(bare)], index)
        elif own and fold(title) == "trial":
            columns.of["export"].setdefault("trial", index)
        elif not prefix and (limited := self._limited.find(title) or self._limited.find(bare)):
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
            bare = _without_unit(title)[0][:200]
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
    """A title's prefix, or '', and the rest."""
    prefix, colon, title = cell.strip().partition(":")
    return (fold(prefix), title.strip()) if colon and fold(prefix) in outcomes.PREFIXES else ("", cell.strip())


def _stem(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def _check_unit(title: str, given: str, wanted: str) -> None:
    if given and wanted and unicodedata.normalize("NFKC", given) != unicodedata.normalize("NFKC", wanted):
        raise InvalidInputError(
            f"the column {shown(title)} is in {shown(given)}, but the study has {shown(wanted)}; "
            "convert its numbers, or mend the unit"
        )
