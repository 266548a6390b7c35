"""The columns and rows of a study's export, whole or plain."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from halfstep.formats.layouts import (
    Cells,
    Column,
    gradient_columns,
    setting_cells,
    setting_columns,
    side_columns,
    value_columns,
)
from halfstep.formats.numbers import number_or_text
from halfstep.space.choices import Choice
from halfstep.space.space import Space
from halfstep.study.replies.views import TrialEntry
from halfstep.study.specification.definition import Definition

COUNTING = ("measured", "failed")  # statuses
_MOST_READINGS = 100  # that get a column each in the plain export; the rest share one


def _whole_columns(definition: Definition) -> list[Column]:
    return [
        *(Column("trial", width=7), Column("iteration", width=9), Column("role", width=7)),
        *setting_columns(definition),
        *(Column("status"), *value_columns(definition), Column("worker")),
        *(Column(title, width=24) for title in ("note", "extras", "asked_at", "told_at")),
        Column("old_value_of"),
        *gradient_columns(definition),
        *(Column("stderr", definition.specification.unit), Column("actual", width=24)),
        *side_columns(definition),
    ]


def _whole_rows(definition: Definition, entries: Iterable[TrialEntry]) -> Iterator[Cells]:
    space, no_gradient = definition.space, [None] * len(gradient_columns(definition))
    no_versus = [None] * (len(setting_columns(definition)) - len(space.names))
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


@dataclass(frozen=True, slots=True)
class Export:
    """One form of a study's export."""

    stem: str  # of the file's name
    columns: list[Column]
    rows: Callable[[Iterable[TrialEntry]], Iterator[Cells]]


def whole_export(definition: Definition) -> Export:
    """Every entry of the ledger, in columns that programs read by position."""
    return Export("trials", _whole_columns(definition), partial(_whole_rows, definition))


def plain_export(definition: Definition, told: Iterable[tuple[float | None, dict[str, Any]]]) -> Export:
    """Each measurement that counts, at the setting where it was made. `told` has their standard errors and extras."""
    objective, has_stderr, simple = definition.objective, False, dict.fromkeys(definition.objective.side_names, True)
    for stderr, extras in told:
        has_stderr |= stderr is not None
        for name in extras.keys() - objective.names:
            simple[name] = simple.get(name, True) and _fits_a_cell(extras[name])
    others = sorted(name for name, fits in simple.items() if fits and name not in objective.side_names)
    readings = [*objective.side_names, *others[:_MOST_READINGS]]
    has_rest = len(readings) < len(simple) or not all(simple.values())
    values, gradients = value_columns(definition), gradient_columns(definition)
    columns = [
        *(
            Column("trial", width=7),
            *setting_columns(definition),
            *values,
            *[Column("stderr", values[0].unit)] * has_stderr,
        ),
        *(*gradients, *(Column(f"extra:{name}") for name in readings), *[Column("extras", width=24)] * has_rest),
        *(Column("status"), Column("note", width=24), Column("worker"), Column("told_at", width=24)),
    ]
    no_gradient = [None] * len(gradients)

    def cells(one: TrialEntry) -> Cells:
        params = one.params if one.actual is None else definition.space.params(one.actual)
        extras = {name: extra for name, extra in one.extras.items() if name not in objective.names}
        own = {name: extras.pop(name) for name in readings if name in extras and _fits_a_cell(extras[name])}
        return [
            *(one.trial, *setting_cells(definition.specification.parameters, params), *(one.versus or ())),
            *([(one.values or {}).get(name) for name in objective.names] or [one.value]),
            *[one.stderr] * has_stderr,
            *(one.gradient or no_gradient)[: len(gradients)],
            *(*map(own.get, readings), *[extras or None] * has_rest),
            *(one.status, one.note, one.worker, one.told_at),
        ]

    return Export("measurements", columns, lambda entries: (cells(one) for one in entries if one.status in COUNTING))


def _fits_a_cell(extra: object) -> bool:
    """Whether it would be read back as it is."""
    if isinstance(extra, str):
        return bool(extra) and extra == extra.strip() and number_or_text(extra) == extra
    return _side_reading(extra) is not None


def _reached(space: Space, trial: TrialEntry) -> dict[str, Choice]:
    """The settings that were not as asked."""
    if trial.actual is None:
        return {}
    differs = space.named([asked != actual for asked, actual in zip(trial.x, trial.actual, strict=True)])
    return {name: one for name, one in space.params(trial.actual).items() if differs[name] or name not in trial.params}


def _side_reading(extra: object) -> float | None:
    """The column `extras` holds whatever else was told."""
    return extra if isinstance(extra, int | float) and not isinstance(extra, bool) else None
