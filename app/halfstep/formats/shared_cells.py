"""The shared: columns, in which one cell gives a parameter's setting for a whole plate."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from halfstep.errors import InvalidInputError
from halfstep.formats.cells import Row, whole_number
from halfstep.formats.edits import Setting, most_decimals
from halfstep.formats.outcomes import filled
from halfstep.formats.settings import SettingColumns, read_setting
from halfstep.formats.tables import Table
from halfstep.space.choices import Choice
from halfstep.space.parameters import Parameter
from halfstep.space.space import Space
from halfstep.validation import shown


@dataclass(frozen=True, slots=True)
class SharedCell:
    title: str  # without its prefix
    trial: int | None  # that of its row. Several plates may stand under one header, and this says whose it is
    setting: Setting
    is_typed: bool  # no param: cell is like it, so it is not what a spreadsheet has made of the asked one

    def edit(self, parameter: Parameter, asked: float) -> Choice | None:
        """Its setting, or None if it shows the asked one."""
        try:
            if not self.is_typed:
                return self.setting.edit(parameter, asked)
            typed = read_setting(parameter, self.setting.notation, self.setting.cell)
        except ValueError as error:
            raise InvalidInputError(f"shared:{self.title}: {error}") from None
        return None if (parameter.menu.code(typed) if parameter.menu else typed) == asked else typed


def shared_cells(
    table: Table, rows: Iterable[Row], columns: Mapping[str, dict[str, int]], reader: SettingColumns
) -> Iterator[SharedCell]:
    """Those of a worksheet, also from the rows that have no value."""
    shared, settings = columns["shared"], columns["param"]
    notation = table.notation(reader.numeric(shared), reader.numeric(settings))
    in_rows = {title: set(table.column(settings[title])) for title in shared if title in settings}
    decimals = {title: most_decimals(cells) for title, cells in in_rows.items()}
    for _, cells in rows if shared else ():
        for title, cell in filled(cells, shared).items():
            trial, setting = None, Setting.of(cell, table, notation, decimals.get(title, 0))
            with suppress(ValueError, OverflowError):
                trial = int(whole_number(cells[columns["field"]["trial"]]))
            yield SharedCell(title, trial, setting, cell not in in_rows.get(title, {cell}))


def corrections(
    space: Space, cells: Mapping[str, Sequence[SharedCell]], x: list[float], asked: Callable[[int], list[float]]
) -> dict[str, Choice]:
    """What the cells, by their parameter's name, change of the point `x`. `asked` gives a trial's point."""
    changed, point = dict[str, Choice](), space.named(x)
    for name, own in cells.items():
        ours = (one for one in own if one.trial is None or space.named(asked(one.trial))[name] == point[name])
        edits = {one.edit(space.parameter(name), point[name]): one.setting.cell for one in ours}
        if len(edits) > 1:
            raise _in_doubt(name, *[*edits.values()][:2])
        if (edit := next(iter(edits), None)) is not None:
            changed[name] = edit
    return changed


def _in_doubt(name: str, one: str, other: str) -> InvalidInputError:
    both = f"{shown(str(one))} and {shown(str(other))}"
    return InvalidInputError(f"shared:{name}: the column holds both {both} for these rows; keep one")


def spread(rows: Iterable[Row], columns: Mapping[str, dict[str, int]]) -> Callable[[list[str]], dict[str, str]]:
    """For earlier measurements, where nothing was asked. Gives what turns a row into its cells for the parameters.

    A shared cell stands in for each param: cell that is like the one in its own row.
    """
    settings, stated = columns["param"], dict[tuple[str, str], str]()

    def own(cells: list[str], name: str) -> str:
        return cells[settings[name]] if name in settings else ""

    for _, cells in rows if columns["shared"] else ():
        for name, cell in filled(cells, columns["shared"]).items():
            if (other := stated.setdefault((name, own(cells, name)), cell)) != cell:
                raise _in_doubt(name, other, cell)
    names = [*dict.fromkeys([*settings, *columns["shared"]])]
    return lambda cells: {name: stated.get((name, cell := own(cells, name)), cell) for name in names}
