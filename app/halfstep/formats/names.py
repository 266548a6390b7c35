"""A study's own names, found again under a column's title."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeVar

from halfstep.formats.csv_writing import text_cell
from halfstep.formats.titles import without_unit

T = TypeVar("T")


class Names:
    """Knows each name as the study has it, as a CSV file has it, and as it may be retyped where that is unambiguous."""

    def __init__(self, names: Iterable[str]) -> None:
        exact = {name: name for name in names}
        self._written = {text_cell(f":{name}")[1:]: name for name in exact} | exact
        alike = Counter(map(loose, exact))
        self._retyped = {loose(name): name for name in exact if alike[loose(name)] == 1}

    def find(self, title: str) -> str | None:
        return self._written.get(title) or self._written.get(title.strip()) or self._retyped.get(loose(title))

    def find_with_unit(self, title: str) -> str | None:
        """The title may give one, as impurity (%) does."""
        return self.find(title) or self.find(without_unit(title.strip())[0])

    def respelt(self, given: Mapping[str, T], *, units: bool = False) -> dict[str, T]:
        """Under the study's names, unless that would make one of two."""
        find = self.find_with_unit if units else self.find
        found = {find(title) or title: one for title, one in given.items()}
        return found if len(found) == len(given) else dict(given)


def loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
