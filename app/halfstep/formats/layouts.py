"""The columns and rows of the tables that the service writes: the worksheet and the export."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from halfstep.formats.titles import with_unit
from halfstep.objective.goals import VALUE
from halfstep.space.choices import Choice, Menu, is_number
from halfstep.space.parameters import Parameter
from halfstep.space.space import Space
from halfstep.study.replies.views import Assignment, TrialEntry
from halfstep.study.specification.definition import Definition

Cells = list[str | float | dict[str, Any] | None]


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    unit: str = ""
    parameter: Parameter | None = None  # whose settings it holds
    width: int = 12  # in characters
    is_quiet: bool = False  # every row repeats what is stated beside the table
    is_statement: bool = False  # its first cell holds for every row


def setting_cells(parameters: Sequence[Parameter], params: Mapping[str, Choice]) -> list[str | float | None]:
    """One for each parameter. It is empty where that does not exist."""
    return [setting_cell(one.menu, params[one.name]) if one.name in params else None for one in parameters]


def setting_cell(menu: Menu | None, setting: Choice) -> str | float:
    return setting if menu is None or is_number(setting) else menu.label(setting)


def _settings(definition: Definition, shared: Collection[str] = ()) -> list[Column]:
    specification = definition.specification
    sides = ("param", "versus") if specification.compare else ("param",)
    return [
        Column(f"{side}:{one.name}", one.unit, one, is_quiet=one.name in shared)
        for side in sides
        for one in specification.parameters
    ]


def _gradients(definition: Definition) -> list[Column]:
    return [Column(f"gradient:{name}") for name in definition.space.names if definition.method.needs_gradient]


def _limited(definition: Definition) -> list[Column]:
    return [Column(f"extra:{name}") for name in definition.objective.side_names]


def _values(definition: Definition) -> list[Column]:
    if not definition.objective.names:
        return [Column(VALUE, definition.specification.unit)]
    return [Column(f"{VALUE}:{goal.name}", goal.unit) for goal in definition.objective.goals]


def worksheet_columns(definition: Definition, kind: str, shared: Collection[str] = ()) -> list[Column]:
    """The values come last, where a stray decimal comma cannot pass for the next column.

    Programs read the CSV by position, so it has no column that its study could do without. A workbook
    states what is `shared` after them, so that no other column moves.
    """
    values = _values(definition)
    stated = [one for one in definition.specification.parameters if one.name in shared and kind == "xlsx"]
    if kind == "csv" and len(values) > 1:  # it has no row of units
        values = [Column(with_unit(one.title, one.unit)) for one in values]
    return [
        *(Column("trial", width=7), Column("iteration", width=9), Column("role", width=7)),
        *(Column("study_id", width=15), Column("seed")),
        *_settings(definition, shared),
        Column("note", width=24),
        *_limited(definition),
        *_gradients(definition),
        *([Column("stderr", values[0].unit)] if kind == "xlsx" and len(values) == 1 else []),
        *values,
        *(Column(f"shared:{one.name}", one.unit, one, is_statement=True) for one in stated),
    ]


def worksheet_rows(definition: Definition, columns: Sequence[Column], items: Iterable[Assignment]) -> Iterator[Cells]:
    stated = [column.parameter for column in columns if column.is_statement and column.parameter]
    for row, one in enumerate(items):
        cells: Cells = [
            one.trial,
            one.iteration,
            one.role,
            one.study_id,
            one.seed,
            *setting_cells(definition.specification.parameters, one.params),
            *(one.versus.x if one.versus else ()),
        ]
        statement = [] if row else setting_cells(stated, one.params)
        yield [*cells, *[None] * (len(columns) - len(cells) - len(statement)), *statement]


def export_columns(definition: Definition) -> list[Column]:
    return [
        *(Column("trial", width=7), Column("iteration", width=9), Column("role", width=7)),
        *_settings(definition),
        *(Column("status"), *_values(definition), Column("worker")),
        *(Column(title, width=24) for title in ("note", "extras", "asked_at", "told_at")),
        Column("old_value_of"),
        *_gradients(definition),
        *(Column("stderr", definition.specification.unit), Column("actual", width=24)),
        *_limited(definition),
    ]


def export_rows(definition: Definition, entries: Iterable[TrialEntry]) -> Iterator[Cells]:
    space, no_gradient = definition.space, [None] * len(_gradients(definition))
    no_versus = [None] * (len(_settings(definition)) - len(space.names))
    for one in entries:
        settings = setting_cells(definition.specification.parameters, one.params)
        values = {name: (one.values or {}).get(name) for name in definition.objective.names}
        extras = {name: extra for name, extra in one.extras.items() if values.get(name) is None}
        yield [
            *(one.trial, one.iteration, one.role, *settings, *(one.versus or no_versus), one.status),
            *(values.values() or [one.value]),
            *(one.worker, one.note, extras or None, one.asked_at, one.told_at, one.old_value_of),
            *(one.gradient or no_gradient)[: len(no_gradient)],  # the method may have been changed since
            *(one.stderr, _reached(space, one) or None),
            *(_side_reading(one.extras.get(name)) for name in definition.objective.side_names),
        ]


def _reached(space: Space, trial: TrialEntry) -> dict[str, Choice]:
    """The settings that were not as asked."""
    if trial.actual is None:
        return {}
    differs = space.named([asked != actual for asked, actual in zip(trial.x, trial.actual, strict=True)])
    return {name: one for name, one in space.params(trial.actual).items() if differs[name] or name not in trial.params}


def _side_reading(extra: object) -> float | None:
    """The column `extras` holds whatever else was told."""
    return extra if isinstance(extra, int | float) and not isinstance(extra, bool) else None
