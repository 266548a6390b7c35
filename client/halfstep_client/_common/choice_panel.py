"""The panel of a figure that shows how each choice of one parameter did."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from halfstep_client._common.choices import identity
from halfstep_client._common.display import chance, ranked, remark, shortened
from halfstep_client._common.styles import BEST, DOTS, LINE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 15


class ChoicePanel:
    """A row for each choice, since names are read across."""

    def __init__(self, best: Any, name: str) -> None:
        results = ranked(best, name)
        self.name, self._count, self._rows = name, len(results), results[:_MOST_ROWS]
        self._chosen = results[0][1] if name in best.params else None
        if not any(isinstance(one.choice, str | bool) for _, one in results):
            self._rows.sort(key=lambda row: row[1].choice)

    @property
    def inches(self) -> float:
        return 1.0 + 0.22 * len(self._rows)

    def draw(self, axes: "Axes", measured: Iterable[tuple[Any, float]]) -> None:
        """`measured` has a choice and a value for each trial."""
        values = defaultdict(list)
        for choice, value in measured:
            values[identity(choice)].append(value)
        dots = [(value, row) for row, (_, one) in enumerate(self._rows) for value in values[identity(one.choice)]]
        axes.plot([value for value, _ in dots], [row for _, row in dots], ".", color=DOTS, markersize=4)
        for row, (_, one) in enumerate(self._rows):
            color = BEST if one is self._chosen else LINE
            if one.value_low is not None and one.value_high is not None:
                axes.hlines(row, one.value_low, one.value_high, color=color, alpha=0.3, linewidth=6)
            if one.value is not None:
                axes.plot([one.value], [row], "|", color=color, markersize=10, markeredgewidth=2)
        places = range(len(self._rows))
        axes.set_yticks(places, [shortened(label) for label, _ in self._rows], fontsize="small")
        axes.set_ylim(len(self._rows) - 0.5, -0.5)
        side = axes.secondary_yaxis("right")
        side.set_yticks(places, [_verdict(one) for _, one in self._rows], fontsize="small")
        side.tick_params(length=0)
        part = f": the likeliest {len(self._rows)} of {self._count:,}" if self._count > len(self._rows) else ""
        axes.set_title(shortened(self.name) + part, loc="left", fontsize="medium")
        axes.set_title("chance of being best", loc="right", fontsize="small")


def _verdict(result: Any) -> str:
    return ", ".join(filter(None, ["" if result.withdrawn else chance(result.probability), remark(result)]))
