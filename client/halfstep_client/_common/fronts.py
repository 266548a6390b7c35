"""A study's front, which the SDK and `Optimizer` both hand out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any, overload

from halfstep_client._common.display import estimates, filled_columns, given, in_a_line, shortened, tuned
from halfstep_client._common.goals import goals_in
from halfstep_client._common.settings import setting
from halfstep_client._common.tables import Table, as_html, as_text

_AT_A_PROMPT, _IN_A_NOTEBOOK = 12, 30  # rows
_MOST_PARAMETERS = 8


@dataclass(frozen=True, slots=True, repr=False)
class FrontPoint:
    """A setting that no other beats on every objective. `values_low` to `values_high` are 95% intervals."""

    params: dict[str, Any]
    x: list[float]
    values: dict[str, float | None]
    values_low: dict[str, float | None]
    values_high: dict[str, float | None]
    measurements: int
    recommended: bool

    def __repr__(self) -> str:
        mark = "; recommended" if self.recommended else ""
        return f"<FrontPoint: {estimates(self, goals_in(self))} at {in_a_line(self)}{given(self)}{mark}>"


@dataclass(frozen=True, slots=True, repr=False)
class Front(Sequence[FrontPoint]):
    """The best trade-offs, ordered by the first objective, best first. It is a sequence of its `items`."""

    items: list[FrontPoint]

    def __len__(self) -> int:
        return len(self.items)

    @overload
    def __getitem__(self, index: int) -> FrontPoint: ...
    @overload
    def __getitem__(self, index: slice) -> "Front": ...
    def __getitem__(self, index: int | slice) -> "FrontPoint | Front":
        return Front(self.items[index]) if isinstance(index, slice) else self.items[index]

    def __repr__(self) -> str:
        return f"<{self._title(_AT_A_PROMPT)}>\n{as_text(self._table(_AT_A_PROMPT))}".rstrip()

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._title(_IN_A_NOTEBOOK))}</p>{as_html(self._table(_IN_A_NOTEBOOK))}"

    def _title(self, most: int) -> str:
        if not self:
            return "Front: nothing is known yet"
        shown = f", of which {most} are shown" if len(self) > most else ""
        return f"Front: {len(self)} setting{'s' * (len(self) > 1)}{given(self[0])}{shown}"

    def _spread(self, most: int) -> list[int]:
        """From end to end, and with the recommendation."""
        if len(self) <= most:
            return list(range(len(self)))
        chosen = [round(step * (len(self) - 1) / (most - 1)) for step in range(most)]
        for index in (index for index, point in enumerate(self) if point.recommended and index not in chosen):
            chosen[min(range(1, most - 1), key=lambda at: abs(chosen[at] - index))] = index
        return chosen

    def _table(self, most: int) -> Table:
        if not self:
            return []
        goals, names = goals_in(self[0]), list(dict.fromkeys(name for point in self for name in tuned(point)))
        names, more = names[:_MOST_PARAMETERS], names[_MOST_PARAMETERS:]

        def row(index: int, point: FrontPoint) -> list[str]:
            values = [goal.estimate(point) for goal in goals]
            settings = [shortened(setting(point, name)) if name in point.params else "" for name in names]
            mark = "recommended" * point.recommended
            return [str(index), *values, *settings, "…" * bool(more), str(point.measurements), mark]

        header = ["", *(goal.name for goal in goals), *names, f"{len(more):,} more", "measured", ""]
        return filled_columns(header, (row(index, self[index]) for index in self._spread(most)))


class _InContext(dict[str, Any]):
    """A point's `params`, which know the part of them that is given."""

    context: dict[str, Any]


def as_front(points: Iterable[FrontPoint], context: Sequence[str]) -> Front:
    """`context` names the parameters that are not to be shown as advice."""

    def marked(point: FrontPoint) -> FrontPoint:
        params = _InContext(point.params)
        params.context = {name: params[name] for name in context}
        return replace(point, params=params)

    return Front([marked(point) if context else point for point in points])
