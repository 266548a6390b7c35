"""A worksheet's param: cells, and whether a person has changed one or a spreadsheet has only rounded it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from halfstep import caps
from halfstep.formats.cells import Notation, check_type, decimal_marks
from halfstep.formats.numbers import might_be_thousands, read_number, tidy
from halfstep.formats.outcomes import filled, read_cell
from halfstep.formats.tables import Table

_DECIMALS = re.compile(r"[.,]([0-9]++)(?![.,])")
_COARSE = 0.005  # the relative error of three significant digits
_SPREADSHEET_PRECISION = 1e-14  # they keep 15 digits


@dataclass(frozen=True, slots=True)
class Setting:
    cell: str
    notation: Notation
    decimals: int  # the most in its column. A format gives all cells as many, so one with fewer may have been typed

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


def settings_of(table: Table, prefix: str, columns: dict[str, int]) -> Callable[[list[str]], dict[str, Setting]]:
    """Gives what turns a row into its settings, by the name in each column's title."""
    cells = {name: table.column(index) for name, index in columns.items()}
    decimals = {name: max(map(_decimals, column), default=0) for name, column in cells.items()}
    notation = Notation(decimal_marks(cell for column in [*cells.values()][:20] for cell in column))

    def settings(row: list[str]) -> dict[str, Setting]:
        given = filled(row, columns)
        for name, cell in given.items():
            read_cell(f"{prefix}:{name}", check_type, cell)
        return {name: Setting(cell, notation, decimals[name]) for name, cell in given.items()}

    return settings
