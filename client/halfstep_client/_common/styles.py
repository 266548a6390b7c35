"""What the panels of a figure have in common."""

from typing import TYPE_CHECKING

from halfstep_client._common.goals import Goal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DOTS, LINE, BEST, WANTED = "0.6", "C0", "C1", "C2"


def mark_match(axes: "Axes", goal: Goal, *, across: bool = False) -> None:
    """A line at the number to match, in the band of its tolerance. `across`, the readings lie along x."""
    line, band = (axes.axvline, axes.axvspan) if across else (axes.axhline, axes.axhspan)
    if goal.match is not None:
        line(goal.match, color=WANTED, linestyle="--", linewidth=1, label=goal.aim)
        if goal.within:
            band(goal.match - goal.within, goal.match + goal.within, color=WANTED, alpha=0.15, linewidth=0)
