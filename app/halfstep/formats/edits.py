"""A worksheet's param: cells, and whether a person has changed one, or only a spreadsheet has."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.formats.cells import Notation, check_type, decimal_marks, read_cell
from halfstep.formats.choice_cells import meant, read_choice, shows
from halfstep.formats.numbers import might_be_thousands, read_number, tidy
from halfstep.formats.outcomes import filled
from halfstep.formats.settings import SettingColumns, is_absent, read_setting
from halfstep.formats.tables import Table
from halfstep.space.choices import Choice, Menu
from halfstep.space.parameters import Parameter
from halfstep.space.typed import folded, meaning
from halfstep.study.specification.definition import Definition
from halfstep.validation import quoted

_DECIMALS = re.compile(r"[.,]([0-9]++)(?![.,])")
_COARSE = 0.005  # the relative error of three significant digits
_SPREADSHEET_PRECISION = 1e-14  # they keep 15 digits


@dataclass(frozen=True, slots=True)
class Setting:
    cell: str
    notation: Notation
    is_typed: bool  # it is a workbook's text, which no spreadsheet makes by itself
    decimals: int  # the most in its column. A format gives all cells as many, so one with fewer may have been typed

    @classmethod
    def of(cls, cell: str, table: Table, notation: Notation, decimals: int) -> "Setting":
        return cls(cell, notation, not table.delimiter and type(cell) is str, decimals)

    def changed_from(self, asked: float) -> float | None:
        """The cell's number, or None if it shows the asked one. Raises ValueError if it holds no clear number."""
        text = tidy(self.cell)
        either_way = (text.replace(",", "."), re.sub("[.,]", "", text)) if might_be_thousands(text) else ()
        if any(self._shows(reading, asked) for reading in either_way):
            return None
        plain = self.notation.plain(self.cell)
        number = read_number(plain)
        if not abs(number) <= caps.LARGEST_NUMBER:
            raise ValueError("it is no setting")
        return None if number == asked or self._shows(plain, asked) else number

    def edit(self, parameter: Parameter, asked: float | None) -> Choice | None:
        """The cell's setting, or None if it shows the asked one. `asked` is None if the parameter did not exist."""
        if asked is None:
            return read_setting(parameter, self.notation, self.cell)
        return self._other_choice(parameter.menu, asked) if parameter.menu else self.changed_from(asked)

    def _other_choice(self, menu: Menu, asked: float) -> Choice | None:
        codes, label = meant(menu, self.cell), menu.label(menu.choice(asked))
        if codes == [asked] or (not self.is_typed and shows(self.cell, label)):
            return None
        number = meaning(folded(label))
        may_be_rounded = menu.ordered or "e+" in tidy(self.cell)  # as a barcode is, to 1.23457E+11
        if not codes and may_be_rounded and isinstance(number, float) and self._shows(self.cell, number):
            return None
        choice = read_choice(menu, self.notation, self.cell)
        return None if menu.code(choice) == asked else choice

    def _shows(self, plain: str, asked: float) -> bool:
        """Whether rounding `asked` to the last digit that is written gives this."""
        try:
            written = Decimal(tidy(plain).replace(",", ".").replace("d", "e"))
            half_digit = 10.0 ** int(written.as_tuple().exponent) / 2
        except ArithmeticError:
            return False
        finest = half_digit * 0.1 ** max(self.decimals - _decimals(self.cell), 0)
        allowed = min(half_digit, max(finest, _COARSE * abs(asked)))
        return abs(float(written) - asked) <= allowed + _SPREADSHEET_PRECISION * abs(asked)


def _decimals(cell: str) -> int:
    match = _DECIMALS.search(cell)
    return len(match[1]) if match else 0


def most_decimals(cells: Iterable[str]) -> int:
    return max(map(_decimals, cells), default=0)


def settings_of(
    table: Table, prefix: str, columns: dict[str, int], reader: SettingColumns
) -> Callable[[list[str]], dict[str, Setting]]:
    """Gives what turns a row into its settings, by the name in each column's title."""
    decimals = {name: most_decimals(table.column(index)) for name, index in columns.items()}
    notation = Notation(decimal_marks(cell for index in reader.numeric(columns)[:20] for cell in table.column(index)))

    def settings(row: list[str]) -> dict[str, Setting]:
        given = filled(row, columns)
        for name, cell in given.items():
            if reader.menu(name) is None:
                read_cell(f"{prefix}:{name}", check_type, cell)
        return {name: Setting.of(cell, table, notation, decimals[name]) for name, cell in given.items()}

    return settings


class Edits(NamedTuple):
    actual: dict[str, Choice]
    warnings: list[str]
    shared: dict[str, Choice]  # the part of `actual` that is a correction for the whole plate


def edits_of(
    definition: Definition, row: dict[str, Setting], x: list[float], told: dict[str, Choice], shared: dict[str, Choice]
) -> Edits:
    """What was really used where `x` was asked for. What is `told` outright overrides the row, and that the plate."""
    space, asked = definition.space, definition.space.params(x)
    changed, unread, doubted = dict[str, Choice](), list[str](), list[str]()
    for parameter, value in zip(definition.specification.parameters, x, strict=True):
        name, menu, setting = parameter.name, parameter.menu, row.get(parameter.name)
        if setting is None or name in told or is_absent(parameter, setting.cell):
            continue
        try:
            edit = setting.edit(parameter, value if name in asked else None)
        except ValueError as error:
            if menu or name not in asked:
                raise InvalidInputError(f"param:{name}: {error}") from None
            unread.append(name)
            continue
        if edit is not None:
            changed[name] = edit
        elif menu and {*meant(menu, setting.cell)} - {value}:
            doubted.append(name)
    shared = {name: one for name, one in shared.items() if name not in changed and name not in told}
    actual = shared | changed | told
    existing = space.params(space.located(actual, x, "actual")) if actual and space.has_choices else asked
    if lacking := [name for name in existing if name not in asked and name not in actual]:
        raise InvalidInputError(f"param:{lacking[0]}: it exists with the choice that was really used; fill it in")
    used = [name for name in changed if name in existing]
    ignored = [name for name in changed if name not in existing]
    remarks = (
        ("The setting of {} is no clear number, so the asked one is assumed.", unread),
        ("The cell of {} could be another choice too. The asked one is assumed; if not, correct the trial.", doubted),
        ("The row's setting of {} was edited, and is taken as the actual one.", used),
        ("The shared setting of {} was edited, and is taken as the actual one.", [*shared]),
        ("With this row's choices {} does not exist, so it is ignored.", ignored),
    )
    return Edits(actual, [remark.format(quoted(names)) for remark, names in remarks if names], shared)
