"""The measurements in order, each marked with its context. No curve joins them, since their levels may differ."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from halfstep_client._common.display import in_words, shortened
from halfstep_client._common.goals import Goal
from halfstep_client._common.menus import Menus

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = (("o", "tab:blue"), ("s", "tab:purple"), ("^", "tab:brown"), ("D", "tab:cyan"), ("v", "tab:olive"))
_OTHERS = ("x", "tab:gray")


def named_context(menus: Menus, x: Sequence[float]) -> dict[str, Any]:
    """The part of a point's context that is made of choices."""
    return {name: menus.value(name, x) for name in menus.context if menus.has_choices(name)}


def draw_by_context(axes: "Axes", goal: Goal, menus: Menus, trials: Sequence[Any], *, has_scale: bool) -> None:
    """A marker for each of the latest named contexts, and a colour for the first context that is a number."""
    groups = defaultdict(list)
    for one in reversed(trials):
        groups[in_words(named_context(menus, one.actual or one.x)) or "measured"].append(one)
    labels = list(groups)
    series = [(label, groups[label], mark) for label, mark in zip(labels, _MARKS, strict=False)]
    if rest := [one for label in labels[len(_MARKS) :] for one in groups[label]]:
        series.append(("other contexts", rest, _OTHERS))
    shade = next((name for name in menus.context if not menus.has_choices(name)), "")

    def shades(some: Sequence[Any]) -> list[float]:
        return [menus.value(shade, one.actual or one.x) for one in some]

    for label, some, (marker, color) in series:
        style: dict[str, Any] = {"color": color}
        if shade:
            style = {"c": shades(some), "vmin": min(shades(trials)), "vmax": max(shades(trials))}
        dots = axes.scatter([one.trial for one in some], goal.column(some), 10, marker=marker, label=label, **style)
    if shade and series and has_scale:
        axes.figure.colorbar(dots, ax=axes.figure.axes, label=f"{shortened(shade)} (given)")
