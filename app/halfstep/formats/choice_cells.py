"""The choice in a table's cell, as a person has typed it or a spreadsheet has saved it."""

import math
import re
from contextlib import suppress

from halfstep.formats.cells import Date, Notation, StoredNumber, Uncalculated, check_type
from halfstep.formats.csv_writing import original_text, text_cell
from halfstep.formats.numbers import might_be_thousands, read_number, tidy
from halfstep.space.choices import Choice, Menu
from halfstep.space.typed import folded, may_become, meaning
from halfstep.validation import shown

_PADDED = re.compile("0[0-9]+")
_FIRST_OF_A_MONTH = re.compile(r"\d\d(\d\d)-(\d\d)-01")


def says_nothing(cell: str) -> bool:
    """As people, R and pandas fill a cell that does not apply."""
    with suppress(ValueError):
        return not tidy(cell).strip("-—") or math.isnan(read_number(cell))
    return False


def meant(menu: Menu, cell: str) -> list[float]:
    """The codes of the choices that the cell may hold."""
    if isinstance(cell, StoredNumber):
        if _PADDED.fullmatch(cell) and menu.is_label(cell):  # its format shows 7 as 007
            return [menu.code_of_label(cell)]
        number = read_number(cell)
        percentages = menu.candidates(f"{100 * number:.12g}%")  # 10% is 0.1 once its format is lost
        return menu.candidates(number) or (percentages and sorted({*percentages, *menu.candidates(f"{number}%")}))
    if isinstance(cell, Date) and (day := _FIRST_OF_A_MONTH.fullmatch(cell)):  # 5-15 may become May 2015
        return sorted({*menu.candidates(str(cell)), *menu.candidates(f"{int(day[2])}-{day[1]}")})
    if menu.ordered and might_be_thousands(tidy(cell)):
        digits = tidy(cell).replace(",", ".")
        return [number for number in (float(digits), float(digits.replace(".", ""))) if menu.has(number)]
    texts = (original_text(str(cell)), str(cell), cell.strip().removeprefix("'"))
    exact = ([menu.code_of_label(text)] for text in texts if menu.is_label(text))
    return next(exact, None) or next(filter(None, map(menu.candidates, texts)), [])


def read_choice(menu: Menu, notation: Notation, cell: str) -> Choice:
    """Raises ValueError with the cause and the mend."""
    if len(codes := meant(menu, cell)) == 1:
        return menu.choice(codes[0])
    if menu.ordered:
        number = notation.number(cell)
        return menu.choice(menu.code(number if math.isfinite(number) else str(cell)))
    if codes:
        either = " or ".join(shown(menu.choice(code)) for code in codes[:3])
        raise ValueError(f"{shown(str(cell))} could be {either}; format the cell as text, and type it exactly")
    if isinstance(cell, Uncalculated):
        check_type(cell)
    return menu.choice(menu.code(original_text(str(cell))))


def shows(cell: str, label: str) -> bool:
    """Whether a spreadsheet may have made this cell of the label by itself, when it opened and saved a CSV file."""
    written = text_cell(label)
    garbled = (written.encode().decode("cp1252", "replace"), written.encode("cp1252", "replace").decode("cp1252"))
    if cell.strip() in (text.strip() for text in (label, written, *garbled)):
        return True
    found = meaning(folded(cell))
    if isinstance(found, float) and not re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d*[1-9])?|.*E.*", cell.strip()):
        return False  # it writes no needless zero
    # Where the decimal mark is a comma, 1.5 is a date. Elsewhere 1,000 is a thousand, and (5) an accountant's -5.
    texts = (label, label.replace(".", "-"), label.replace(",", ""), re.sub(r"^\((.*)\)$", r"-\1", label))
    return found is not None and any(meaning(folded(text)) == found and may_become(text, cell) for text in texts)
