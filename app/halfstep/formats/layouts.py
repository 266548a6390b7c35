"""The columns and rows of a worksheet, and the columns that the export shares with it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from halfstep.formats.titles import with_unit
from halfstep.objective.goals import VALUE
from halfstep.space.choices import Choice, Menu, is_number
from halfstep.space.parameters import Parameter
from halfstep.study.replies.views import Assignment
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


def setting_columns(definition: Definition, shared: Collection[str] = ()) -> list[Column]:
    specification = definition.specification
    sides = ("param", "versus") if specification.compare else ("param",)
    return [
        Column(f"{side}:{one.name}", one.unit, one, is_quiet=one.name in shared)
        for side in sides
        for one in specification.parameters
    ]


def gradient_columns(definition: Definition) -> list[Column]:
    return [Column(f"gradient:{name}") for name in definition.space.names if definition.method.needs_gradient]


def side_columns(definition: Definition) -> list[Column]:
    return [Column(f"extra:{name}") for name in definition.objective.side_names]


def value_columns(definition: Definition) -> list[Column]:
    if not definition.objective.names:
        return [Column(VALUE, definition.specification.unit)]
    return [Column(f"{VALUE}:{goal.name}", goal.unit) for goal in definition.objective.goals]


def worksheet_columns(definition: Definition, kind: str, shared: Collection[str] = ()) -> list[Column]:
    """The values come last, where a stray decimal comma cannot pass for the next column.

    Programs read the CSV by position, so it has no column that its study could do without. A workbook
    states what is `shared` after them, so that no other column moves.
    """
    values = value_columns(definition)
    stated = [one for one in definition.specification.parameters if one.name in shared and kind == "xlsx"]
    if kind == "csv" and len(values) > 1:  # it has no row of units
        values = [Column(with_unit(one.title, one.unit)) for one in values]
    return [
        *(Column("trial", width=7), Column("iteration", width=9), Column("role", width=7)),
        *(Column("study_id", width=15), Column("seed")),
        *setting_columns(definition, shared),
        Column("note", width=24),
        *side_columns(definition),
        *gradient_columns(definition),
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
