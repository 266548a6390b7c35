"""The panel of a figure that shows the front: a curve of two objectives, or a line for each setting across more."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from halfstep_client._common.digits import rounded
from halfstep_client._common.display import shortened
from halfstep_client._common.goals import Goal
from halfstep_client._common.styles import BEST, DOTS, LINE, WANTED, mark_match

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INCHES = 4.2
_MOST_INTERVALS = 20  # more would run into each other


def draw_front(axes: "Axes", goals: Sequence[Goal], front: Sequence[Any], trials: Sequence[Any]) -> None:
    if len(goals) == 2:
        _curve(axes, goals, front, trials)
    else:
        _parallel(axes, goals, front)
    count = f"{len(front)} setting{'s' * (len(front) > 1)}" if front else "not known yet"
    axes.set_title(f"the front: {count}", loc="left", fontsize="medium")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)


def _curve(axes: "Axes", goals: Sequence[Goal], front: Sequence[Any], trials: Sequence[Any]) -> None:
    across, up = goals
    front = sorted(front, key=lambda one: across.at(one) or 0)  # by its miss, a match would go to and fro
    axes.plot(across.column(trials), up.column(trials), ".", color=DOTS, markersize=4, label="measured")
    best, spaced = [one for one in front if one.recommended], front[:: math.ceil(len(front) / _MOST_INTERVALS) or 1]
    axes.plot(across.column(front), up.column(front), ".-", color=LINE, linewidth=1, label="front")
    axes.plot(across.column(best), up.column(best), "*", color=BEST, markersize=14, zorder=3, label="recommendation")
    for points, style in ((spaced, {"color": LINE, "alpha": 0.35, "label": "95% intervals"}), (best, {"color": BEST})):
        axes.hlines(up.column(points), across.column(points, "_low"), across.column(points, "_high"), **style)
        style.pop("label", None)
        axes.vlines(across.column(points), up.column(points, "_low"), up.column(points, "_high"), **style)
    mark_match(axes, across, across=True)
    mark_match(axes, up)
    axes.set(xlabel=f"{across.label}: {across.aim}", ylabel=f"{up.label}: {up.aim}")


class _Scale:
    """One objective's axis, from 0 at its foot to 1 at its head, where the better end is."""

    def __init__(self, goal: Goal, front: Sequence[Any]) -> None:
        best = [one for one in front if one.recommended]
        shown = [*goal.column(front), *goal.column(best, "_low"), *goal.column(best, "_high")]
        if goal.match is not None:
            shown += [goal.match - (goal.within or 0), goal.match + (goal.within or 0)]
        known = [value for value in shown if math.isfinite(value)]
        self.ends = sorted([min(known), max(known)], reverse=goal.aim == "minimize") if known else []

    def height(self, value: float | None) -> float:
        if value is None or not self.ends:
            return math.nan
        foot, head = self.ends
        return 0.5 if foot == head else (value - foot) / (head - foot)


def _parallel(axes: "Axes", goals: Sequence[Goal], front: Sequence[Any]) -> None:
    scales, places = [_Scale(goal, front) for goal in goals], range(len(goals))

    def heights(point: Any, end: str = "") -> list[float]:
        return [scale.height(goal.at(point, end)) for goal, scale in zip(goals, scales, strict=True)]

    for index, point in enumerate(front):
        alpha, label = min(max(6 / len(front), 0.15), 0.6), "" if index else "a setting"
        axes.plot(places, heights(point), color=LINE, alpha=alpha, linewidth=1, label=label)
    for best in (one for one in front if one.recommended):
        axes.plot(places, heights(best), "o-", color=BEST, linewidth=2.5, zorder=3, label="recommendation")
        ends = heights(best, "_low"), heights(best, "_high")
        axes.vlines(places, *ends, color=BEST, alpha=0.4, linewidth=7, label="its 95% intervals")
    for place, (goal, scale) in enumerate(zip(goals, scales, strict=True)):
        axes.vlines(place, 0, 1, color="black", linewidth=0.8)
        for end, height in zip(scale.ends, (-0.06, 1.06), strict=False):
            text = rounded(end, abs(scale.ends[1] - scale.ends[0]) / 4)
            axes.text(place, height, text, ha="center", va="center", fontsize="small")
        if goal.match is not None:
            low, middle, high = (scale.height(goal.match + side * (goal.within or 0)) for side in (-1, 0, 1))
            axes.hlines(middle, place - 0.12, place + 0.12, color=WANTED, linestyle="--", linewidth=1)
            axes.fill_between([place - 0.12, place + 0.12], low, high, color=WANTED, alpha=0.15, linewidth=0)
    titles = [f"{shortened(goal.label)}\n{goal.aim}".replace(" within", "\nwithin") for goal in goals]
    axes.set_xticks(places, titles, fontsize="small")
    axes.set(xlim=(-0.3, len(goals) - 0.7), ylim=(-0.12, 1.12), yticks=[], frame_on=False)
    axes.tick_params(length=0)
    if any(goal.match is None for goal in goals):
        but = "; a match is best at its green mark" * any(goal.match is not None for goal in goals)
        axes.set_title(f"up is better{but}", loc="right", fontsize="small")
