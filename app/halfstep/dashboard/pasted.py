"""A list of choices, as someone types it or pastes it from a spreadsheet or a paper."""

import re
from collections import Counter
from collections.abc import Iterator

from halfstep.formats.numbers import might_be_thousands, number_or_text, read_number, tidy
from halfstep.space.choices import Choice, Menu
from halfstep.space.typed import folded
from halfstep.validation import joined, shown

_TIDY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "，": ",", "、": ",", "；": ";"})
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"|“([^“”]*+)”')
_BULLET = re.compile(r"^[-*•–]\s+")
_LOCANT = r"(?:\d{1,3}[a-hαβ]?|[NOSPRZEα-ω]|cis|trans)['′’″]{0,3}"
_LOCANTS = rf"{_LOCANT}(?:,{_LOCANT}){{0,40}}"
# The parts of a name in which a separator separates nothing: the 1,4- of 1,4-dioxane, and what brackets hold.
_WHOLE = rf"(?<!\w){_LOCANTS}-(?=(?:{_LOCANTS}-){{0,9}}(?:[^\W\d]|[(\[]))|\([^()]{{0,200}}\)|\[[^\[\]]{{0,200}}\]"
_DECIMAL = r"(?<![\w.])\d++,\d++(?![\w.])"
_BOOLEANS = {"true": True, "false": False}


def read_choices(text: str, name: str, menu: Menu | None) -> list[Choice]:
    """For the parameter of this name, which may have a menu already. It raises a ValueError that gives the mend.

    They are numbers only if all are, and only if nothing is lost by that: 007 stays a name.
    """
    known = {menu.label(one).translate(_TIDY).strip(): one for one in menu.known} if menu else {}
    cells = [text.strip()] if text.strip() in known else _cells(text.translate(_TIDY))
    if cells[1:] and folded(cells[0]) == folded(name) and cells[0] not in known:  # the column's title
        cells = cells[1:]
    new = [cell for cell in cells if cell not in known]
    read: dict[str, Choice] = {cell: _unquoted(cell) for cell in new}
    if menu.ordered if menu else all(map(_is_number, new)):
        read = {cell: _number(cell) for cell in new}
    elif not menu and all(cell.lower() in _BOOLEANS for cell in new):
        read = {cell: _BOOLEANS[cell.lower()] for cell in new}
    return [known[cell] if cell in known else read[cell] for cell in cells]


def lookalikes(labels: list[str]) -> str:
    """A remark on choices that may be one and the same, or ''. Co and CO are not, so they are not refused."""
    counts = Counter(map(folded, labels))
    first = next((text for text, count in counts.items() if count > 1), None)
    alike = joined([shown(label) for label in labels if folded(label) == first])
    return alike and f"{alike} look alike, but count as different choices."


def _cells(text: str) -> list[str]:
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) > 1 and all(line.rstrip().endswith((",", ";")) for line in lines[:-1]):  # one list, wrapped
        lines = [" ".join(lines)]
    if all(map(_BULLET.match, lines)):
        lines = [_BULLET.sub("", line) for line in lines]
    rows = [list(_split(line, r"\t")) for line in lines]
    if len(rows) > 1 and (width := max(map(len, rows))) > 1:
        raise ValueError(f"this is a table of {len(rows):,} rows and {width:,} columns; paste only the names")
    if len(rows) > 1 or "\t" in text:
        return [cell for row in rows for cell in row]
    line = "".join(lines)
    if len(cells := list(_split(line, ";", _WHOLE))) > 1 or line.rstrip().endswith(";"):
        return cells
    return list(_split(line, ",", f"{_WHOLE}|{_DECIMAL}" if ", " in line else _WHOLE))


def _split(line: str, separator: str, whole: str = "(?!)") -> Iterator[str]:
    """Quotes count only around a whole cell, so a stray one is part of a name."""
    cell = rf" *+(?:{_QUOTED.pattern}) *+(?={separator}|$)|(?:{whole}|[^{separator}])++"
    return filter(None, (found[0].strip() for found in re.finditer(cell, line)))


def _unquoted(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell)
    return (quoted[2] or (quoted[1] or "").replace('""', '"')).strip() if quoted else cell


def _is_number(cell: str) -> bool:
    return might_be_thousands(tidy(cell)) or not isinstance(number_or_text(cell), str)


def _number(cell: str) -> float:
    if not _is_number(cell):
        raise ValueError(f"{shown(cell)} is not a number, as the other choices are; write it without a unit, like 1.5")
    return read_number(cell)
