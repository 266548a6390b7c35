"""The part of a study that the reader has turned to. It is the page's query, so an address can be shared."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self
from urllib.parse import urlencode

from halfstep.space.parameters import Parameter

_PARAMETERS_A_PAGE = 12
_CONTEXT = "context."
_NAMES = ("sort", "menu", "across", "up", "objective", "along")  # which may begin or end with a space
_FILTERS = ("status", "role", "text", "least", "most")


@dataclass(frozen=True, slots=True)
class Excerpt:
    """One page of `total` things, which count from 0."""

    first: int
    size: int
    total: int

    @classmethod
    def holding(cls, first: int | None, size: int, total: int) -> Self:
        """One that would begin past the end becomes the last."""
        return cls(min(first or 0, max(total - 1, 0) // size * size), size, total)

    @property
    def end(self) -> int:
        return min(self.first + self.size, self.total)


@dataclass(frozen=True, slots=True)
class Query:
    trial: int | None = None  # the first row; without one, the page follows the newest
    skip: int | None = None  # rows to pass over, once they are sorted or filtered
    sort: str = ""  # trial, value, param:NAME or extra:NAME; after a minus, from the highest down
    status: str = ""
    role: str = ""
    text: str = ""  # in a trial's worker or note
    least: str = ""  # value
    most: str = ""
    parameter: int | None = None  # how many to pass over
    find: str = ""  # in parameters' names
    menu: str = ""  # the parameter whose table of choices is turned
    choice: int | None = None  # how many of them to pass over
    named: str = ""  # in their names
    hours: int | None = None  # of a study that tracks
    across: str = ""  # the contour's parameters
    up: str = ""
    zoom: str = ""
    objective: str = ""  # whose landscape is shown
    point: str = ""  # the setting that is picked on the front
    along: str = ""  # the context parameter along which the best setting is shown
    context: tuple[tuple[str, str], ...] = ()  # that the reader asks about; each is context.NAME in the address

    @classmethod
    def read(cls, query: Mapping[str, str]) -> Self:
        """A number may be typed as the page shows it, like #1,200. What is no number means the default."""
        asked = ((key, text.replace("\0", "")) for key, text in query.items() if key.startswith(_CONTEXT))
        given: dict[str, Any] = {
            "context": tuple((key.removeprefix(_CONTEXT), text) for key, text in asked if text.strip())
        }
        for field in (one for one in fields(cls) if one.name not in given):
            text = query.get(field.name, "").replace("\0", "")
            if field.default is not None:
                given[field.name] = text if field.name in _NAMES else text.strip()
            elif re.fullmatch("[0-9]{1,18}", digits := re.sub(r"[#,\s]", "", text)):
                given[field.name] = int(digits)
        return cls(**given)

    @property
    def filtered(self) -> bool:
        return any(getattr(self, name) for name in _FILTERS)

    def link(self, **changes: Any) -> str:
        after = asdict(replace(self, **changes))
        after |= {_CONTEXT + name: text for name, text in after.pop("context")}
        return "?" + urlencode({name: value for name, value in after.items() if value not in (None, "")})

    def link_to_trial(self, trial: int | None) -> str:
        return self.link(trial=trial, skip=None, sort="", **dict.fromkeys(_FILTERS, ""))

    def parameters(self, every: Sequence[Parameter]) -> tuple[Excerpt, list[int]]:
        """The page of parameters, and the index of each on it."""
        found = [index for index, one in enumerate(every) if self.find.casefold() in one.name.casefold()]
        window = Excerpt.holding(self.parameter, _PARAMETERS_A_PAGE, len(found))
        return window, found[window.first : window.end]
