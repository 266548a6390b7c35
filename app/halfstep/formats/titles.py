"""The parts of a column's title, as in param:tilt (mm)."""

import re
import unicodedata
from collections.abc import Collection

from halfstep.errors import InvalidInputError
from halfstep.validation import shown

_WITH_UNIT = re.compile(r"(.{1,200}?) ?(?:[(\uff08]([^()]{1,200})[)\uff09]|\[([^\[\]]{1,200})\])")


def split_prefix(title: str, prefixes: Collection[str]) -> tuple[str, str]:
    """One of these prefixes, or '', and the rest."""
    prefix, colon, rest = title.strip().partition(":")
    return (prefix, rest.strip()) if colon and (prefix := prefix.strip().lower()) in prefixes else ("", title.strip())


def with_unit(title: str, unit: str) -> str:
    return title if not unit else f"{title} [{unit}]" if "(" in unit else f"{title} ({unit})"


def without_unit(title: str) -> tuple[str, str]:
    """And the unit, or ''."""
    match = _WITH_UNIT.fullmatch(title)
    return (match[1], (match[2] or match[3]).strip()) if match else (title, "")


def unbracketed(cell: str) -> str:
    """The unit in a row of units: mm for [mm], but all of mg/(L h)."""
    rest, unit = without_unit(f"_ {cell.strip()}")
    return unit if rest == "_" else cell.strip()


def is_other_unit(given: str, wanted: str) -> bool:
    return bool(given and wanted) and unicodedata.normalize("NFKC", given) != unicodedata.normalize("NFKC", wanted)


def check_unit(title: str, given: str, wanted: str) -> None:
    if is_other_unit(given, wanted):
        raise InvalidInputError(
            f"the column {shown(title)} is in {shown(given)}, but the study has {shown(wanted)}; "
            "convert its numbers, or mend the unit"
        )
