"""A table under its own titles, of which the user has said what each one is."""

from collections.abc import Mapping, Sequence

from halfstep.errors import InvalidInputError
from halfstep.formats.names import loose
from halfstep.formats.titles import without_unit
from halfstep.validation import nearest, shown

_MOST_LISTED = 50  # titles


class Meanings:
    """From the `columns` of an add. A meaning is a title that halfstep knows, and None leaves the column out."""

    def __init__(self, columns: Mapping[str, str | None]) -> None:
        self._said = {title: (meaning or "").strip() for title, meaning in columns.items()}
        self._loose = [loose(title) for title in columns]

    def of(self, cells: Sequence[str]) -> dict[int, str]:
        """The meaning of each cell that is such a title, by its index."""
        return {index: self._said[title] for index, title in self._found(cells).items()}

    def retitled(self, cells: list[str]) -> list[str]:
        meanings = self.of(cells)
        return [meanings.get(index, cell) for index, cell in enumerate(cells)] if meanings else cells

    def check_found(self, headers: Sequence[Sequence[str]]) -> None:
        found = {title for header in headers for title in self._found(header).values()}
        for title in self._said:
            if title not in found:
                titles = dict.fromkeys(cell.strip() for header in headers for cell in header if cell.strip())
                mend = nearest(title, titles) if len(titles) <= _MOST_LISTED else "check its spelling"
                raise InvalidInputError(f"columns: this file has no column called {shown(title)}; {mend}")

    def _found(self, cells: Sequence[str]) -> dict[int, str]:
        found: dict[int, str] = {}
        row = loose(" ".join(cells)) if self._loose else ""
        if not any(title in row for title in self._loose):  # every row of a long table is tried as a header
            return found
        # The first spelling under which a title is found is the one, so that T and t stay apart.
        for of_title, of_cell in ((str.strip, str.strip), (loose, loose), (loose, _without_unit)):
            taken = set(found.values())
            left = {of_title(title): title for title in self._said if title not in taken}
            found = {index: left[text] for index, text in enumerate(map(of_cell, cells)) if text in left} | found
        return found


def _without_unit(title: str) -> str:
    return without_unit(loose(title))[0]
