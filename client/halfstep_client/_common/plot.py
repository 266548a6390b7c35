"""A study as a matplotlib figure: its front, its measurements in order, how each choice did, and slices."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from halfstep_client._common import front_panel
from halfstep_client._common.choice_panel import ChoicePanel
from halfstep_client._common.context_panel import draw_by_context, named_context
from halfstep_client._common.display import context_of, given, in_words
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.extras import needed
from halfstep_client._common.fields import field_of
from halfstep_client._common.goals import Goal, goals_of
from halfstep_client._common.menus import Menus
from halfstep_client._common.settings import is_held, setting
from halfstep_client._common.styles import BEST, DOTS, LINE, mark_match

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_MOST_SLICES = 24
_FEWEST_SLICED = 8  # parameters, however many objectives each is sliced for
_MOST_MODELLED = 200  # parameters, by predict
_POINTS = 41  # of a slice
_COLUMNS = 4
_LABEL_CHARACTERS = 16  # that fit beside a slice
_CHOICE_COLUMNS = 2


class Plot:
    """Made in two steps, since the caller gets the predictions at `points` in its own way."""

    def __init__(self, study: Any, trials: Sequence[Any], front: Sequence[Any], names: Sequence[str] | None) -> None:
        with needed("matplotlib", "plot", "plot()"):
            import matplotlib  # noqa: F401
        self._study, self._best, self._goals, self._front = study, study.recommendation, goals_of(study), front
        self._trials = [one for one in trials if one.status == "measured" and (one.values or one.value is not None)]
        self._parameters = {field_of(one, "name"): one for one in study.parameters}
        self._menus = Menus(study.parameters)
        self._named = named_context(self._menus, self._best.x)
        # Only the history shows the readings of another named context, since their level may differ.
        self._alike = [one for one in self._trials if named_context(self._menus, one.actual or one.x) == self._named]
        chosen = self._chosen(names)
        self._panels = [ChoicePanel(self._best, name) for name in chosen if self._menus.has_choices(name)]
        self._grids = {name: self._grid(name) for name in chosen if not self._menus.has_choices(name)}

    def _chosen(self, names: Sequence[str] | None) -> list[str]:
        if names is not None:
            names = [names] if isinstance(names, str) else list(names)
            if unknown := [name for name in names if name not in self._parameters]:
                raise InvalidInputError(f"the study has no parameter {unknown[0]!r} to plot; check the name")
            if context := [name for name in names if name in self._named]:
                raise InvalidInputError(f"{context[0]!r} is given, so it has no best choice to plot; leave it out")
            return names
        free = [name for name, one in self._parameters.items() if not (is_held(one) or name in self._named)]
        sensitivity = self._best.sensitivity or {}
        most = max(_MOST_SLICES // len(self._goals), _FEWEST_SLICED)
        kept = set(sorted(free, key=lambda name: -sensitivity.get(name, 0))[:most])
        return [name for name in free if name in kept]

    def _measured(self, name: str, goal: Goal | None = None) -> list[tuple[Any, Any]]:
        """Its setting in each trial in which it exists and `goal` was told, and that trial."""
        trials = [one for one in self._alike if goal is None or goal.at(one) is not None]
        settings = self._menus.column(name, [one.actual or one.x for one in trials])
        return [(x, one) for x, one in zip(settings, trials, strict=True) if x is not None]

    def _grid(self, name: str) -> list[float]:
        """From bound to bound. An open end lies one scale beyond what was measured."""
        if name not in self._best.params:  # no slice through the recommendation has it
            return []
        parameter = self._parameters[name]
        forth, back = (math.log, math.exp) if field_of(parameter, "log") else (float, float)
        settings = [self._best.params[name], *(x for x, _ in self._measured(name))]
        seen = [forth(x) for x in settings if x > 0 or forth is float]
        low, high, scale = (field_of(parameter, field) for field in ("low", "high", "scale"))
        first = min(seen) - scale if low is None else forth(low)
        last = max(seen) + scale if high is None else forth(high)
        grid = [back(first + (last - first) * step / (_POINTS - 1)) for step in range(_POINTS)]
        grid = [round(x) for x in grid] if field_of(parameter, "integer") else grid
        low, high = field_of(parameter, "low", -math.inf), field_of(parameter, "high", math.inf)
        return sorted({self._best.params[name], *(min(max(x, low), high) for x in grid)})

    @property
    def points(self) -> list[dict[str, Any]]:
        free = sum(not is_held(one) for one in self._parameters.values())
        if not self._trials or free > _MOST_MODELLED or field_of(self._study, "compare"):
            return []
        return [self._best.params | {name: x} for name, grid in self._grids.items() for x in grid]

    def figure(self, predictions: Sequence[Any]) -> "Figure":
        """Without predictions, a slice shows the measurements alone."""
        import matplotlib
        from matplotlib import pyplot

        count, columns = len(self._goals), min(len(self._grids), _COLUMNS) or 1
        rows = math.ceil(len(self._grids) / columns) * count
        lines = [self._panels[at : at + _CHOICE_COLUMNS] for at in range(0, len(self._panels), _CHOICE_COLUMNS)]
        parts: list[tuple[float, Callable[[SubFigure], None]]] = [  # each has its height in inches
            (front_panel.INCHES * (count > 1), self._trade_offs),
            (3.0 if count == 1 else 0.8 + 1.4 * count, self._histories),
            (sum(map(_inches, lines)), lambda part: self._choices(part, lines)),
            (rows * (2.4 if count == 1 else 1.6), lambda part: self._slices(part, rows, columns, predictions)),
        ]
        heights, drawings = zip(*(part for part in parts if part[0]), strict=True)
        width = max(3.0 * columns, 7.0, 6.0 * len(lines[0]) if lines else 0.0, 5.5 + count if count > 1 else 0.0)
        with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):  # names are text
            figure = pyplot.figure(figsize=(width, sum(heights)), layout="constrained")
            # Each part has its own margins, or long names of choices would narrow all the others.
            places = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
            for draw, place in zip(drawings, places, strict=True):
                draw(place)
        if "inline" in matplotlib.get_backend():
            pyplot.close(figure)  # or a notebook would show it twice
        return figure

    def _trade_offs(self, part: "SubFigure") -> None:
        part.suptitle(self._study.name + given(self._best))
        front_panel.draw_front(part.add_subplot(), self._goals, self._front, self._alike)

    def _histories(self, part: "SubFigure") -> None:
        for goal, axes in zip(
            self._goals, part.subplots(len(self._goals), sharex=True, squeeze=False)[:, 0], strict=True
        ):
            self._history(axes, goal)
        axes.set_xlabel("trial")

    def _choices(self, part: "SubFigure", lines: list[list[ChoicePanel]]) -> None:
        """They are of the first objective."""
        places, first = part.add_gridspec(len(lines), len(lines[0]), height_ratios=list(map(_inches, lines))), None
        goal = self._goals[0]
        for index, panel in enumerate(self._panels):
            axes = part.add_subplot(places[divmod(index, _CHOICE_COLUMNS)], sharex=first, xlabel=self._label(goal))
            panel.draw(axes, ((choice, goal.at(one)) for choice, one in self._measured(panel.name, goal)))
            mark_match(axes, goal, across=True)
            first = first or axes

    def _slices(self, part: "SubFigure", rows: int, columns: int, predictions: Sequence[Any]) -> None:
        """A parameter's slices, one for each objective, stand one above the other."""
        places, start, firsts = part.add_gridspec(rows, columns), 0, dict[Goal, "Axes"]()
        for index, (name, grid) in enumerate(self._grids.items()):
            line, column = divmod(index, columns)
            for row, goal in enumerate(self._goals, line * len(self._goals)):
                axes = part.add_subplot(places[row, column], sharey=firsts.get(goal))
                self._slice(axes, name, goal, predictions[start : start + len(grid)])
                axes.set_ylabel("" if column else textwrap.fill(self._label(goal), _LABEL_CHARACTERS))
                firsts.setdefault(goal, axes)
            axes.set_xlabel(self._setting_label(name))
            start += len(grid)

    def _label(self, goal: Goal) -> str:
        return "trial" if field_of(self._study, "compare") else goal.label

    def _setting_label(self, name: str) -> str:
        parameter = self._parameters[name]
        if name not in self._best.params:
            return f"{_labelled(name, field_of(parameter, 'unit'))}: not in the recommendation"
        if name in self._menus.context:
            return f"given: {in_words({name: self._best.params[name]}, [parameter])}"
        return f"{name} = {setting(self._best, name, parameter)} {field_of(parameter, 'unit', '')}".rstrip()

    def _history(self, axes: "Axes", goal: Goal) -> None:
        study, best, is_compare = self._study, self._best, field_of(self._study, "compare")
        trials = [one for one in self._trials if goal.at(one) is not None]
        if self._menus.context:
            draw_by_context(axes, goal, self._menus, trials, has_scale=goal is self._goals[-1])
        else:  # among several objectives the trials spread along the front, so their median says nothing
            _draw_in_order(axes, goal, trials, has_median=not (is_compare or self._goals[1:]))
        if (value := goal.at(best)) is not None:
            axes.axhline(value, color=BEST, label=f"recommendation: {goal.estimate(best)}{given(best)}")
        if (low := goal.at(best, "_low")) is not None:
            axes.axhspan(low, goal.at(best, "_high"), color=BEST, alpha=0.2, linewidth=0)
        mark_match(axes, goal)
        axes.locator_params("x", integer=True)
        if self._goals[1:]:
            axes.set_ylabel(goal.unit)
            axes.set_title(f"{goal.name}: {goal.aim}", loc="left", fontsize="medium")
            axes.set_title(f"recommendation: {goal.estimate(best) or 'not known yet'}", loc="right", fontsize="small")
            if self._named and trials and goal is self._goals[0]:
                axes.legend(handles=axes.collections, fontsize="small")
        else:
            axes.set_ylabel(_labelled("difference", goal.unit) if is_compare else goal.label)
            axes.set_title(f"{study.name}: {goal.aim}")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower right" if goal.aim == "maximize" else "upper right", fontsize="small")

    def _slice(self, axes: "Axes", name: str, goal: Goal, predictions: Sequence[Any]) -> None:
        best, grid, measured = self._best, self._grids[name], self._measured(name, goal)
        # A difference belongs to two points, so a study that compares shows where they lay.
        heights = [one.trial if field_of(self._study, "compare") else goal.at(one) for _, one in measured]
        axes.plot([x for x, _ in measured], heights, ".", color=DOTS, markersize=2)
        axes.set_xscale("log" if field_of(self._parameters[name], "log") else "linear")
        if name not in best.params:
            return
        if predictions:
            low, middle, high = (goal.column(predictions, end) for end in ("_low", "", "_high"))
            axes.plot(grid, middle, color=LINE)
            limits = axes.dataLim.frozen()
            axes.fill_between(grid, low, high, color=LINE, alpha=0.2, linewidth=0)
            axes.dataLim.set(limits)  # far from the data the band is wide, and would flatten all else
        is_given = name in context_of(best)
        axes.axvline(best.params[name], color=DOTS if is_given else BEST, linestyle=":" if is_given else "-")
        if ends := (best.intervals or {}).get(name):
            axes.axvspan(max(ends[0], grid[0]), min(ends[1], grid[-1]), color=BEST, alpha=0.2, linewidth=0)
        mark_match(axes, goal)


def _draw_in_order(axes: "Axes", goal: Goal, trials: Sequence[Any], *, has_median: bool) -> None:
    numbers, values = [one.trial for one in trials], goal.column(trials)
    axes.plot(numbers, values, ".", color=DOTS, markersize=4, label="measured", rasterized=len(values) > 5000)
    if has_median and (width := len(values) // 20) >= 2:
        starts = range(0, len(values) - width + 1, max(width // 4, 1))
        middles = [sorted(values[start : start + width])[width // 2] for start in starts]
        axes.plot([numbers[start + width // 2] for start in starts], middles, color=LINE, label="running median")


def _inches(line: Sequence[ChoicePanel]) -> float:
    return max(panel.inches for panel in line)


def _labelled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
