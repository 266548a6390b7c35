"""A study as a matplotlib figure: its measurements in order, how each choice did, and slices through the answer."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from halfstep_client._common.choice_panel import BEST, DOTS, LINE, ChoicePanel
from halfstep_client._common.display import best_value, field_of, is_held, setting
from halfstep_client._common.errors import InvalidInputError
from halfstep_client._common.extras import needed
from halfstep_client._common.menus import Menus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_MOST_SLICES = 24
_MOST_MODELLED = 200  # parameters, by predict
_POINTS = 41  # of a slice
_COLUMNS = 4
_CHOICE_COLUMNS = 2


class Plot:
    """Made in two steps, since the caller gets the predictions at `points` in its own way."""

    def __init__(self, study: Any, trials: Sequence[Any], names: Sequence[str] | None) -> None:
        with needed("matplotlib", "plot", "plot()"):
            import matplotlib  # noqa: F401
        self._study, self._best = study, study.recommendation
        self._trials = [one for one in trials if one.status == "measured" and one.value is not None]
        self._parameters = {field_of(one, "name"): one for one in study.parameters}
        self._menus, chosen = Menus(study.parameters), self._chosen(names)
        self._panels = [ChoicePanel(self._best, name) for name in chosen if self._menus.has_choices(name)]
        self._grids = {name: self._grid(name) for name in chosen if not self._menus.has_choices(name)}

    def _chosen(self, names: Sequence[str] | None) -> list[str]:
        if names is not None:
            names = [names] if isinstance(names, str) else list(names)
            if unknown := [name for name in names if name not in self._parameters]:
                raise InvalidInputError(f"the study has no parameter {unknown[0]!r} to plot; check the name")
            return names
        free = [name for name, one in self._parameters.items() if not is_held(one)]
        sensitivity = self._best.sensitivity or {}
        kept = set(sorted(free, key=lambda name: -sensitivity.get(name, 0))[:_MOST_SLICES])
        return [name for name in free if name in kept]

    def _measured(self, name: str) -> list[tuple[Any, Any]]:
        """Its setting in each trial in which it exists, and that trial."""
        settings = self._menus.column(name, [one.actual or one.x for one in self._trials])
        return [(x, one) for x, one in zip(settings, self._trials, strict=True) if x is not None]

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

        columns = min(len(self._grids), _COLUMNS) or 1
        rows = math.ceil(len(self._grids) / columns)
        lines = [self._panels[at : at + _CHOICE_COLUMNS] for at in range(0, len(self._panels), _CHOICE_COLUMNS)]
        heights = [one for one in (3.0, sum(map(_inches, lines)), 2.4 * rows) if one]
        width = max(3.0 * columns, 7.0, 6.0 * len(lines[0]) if lines else 0.0)
        with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):  # names are text
            figure = pyplot.figure(figsize=(width, sum(heights)), layout="constrained")
            # Each part has its own margins, or long names of choices would narrow all the others.
            parts = iter(figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0])
            self._progress(next(parts).add_subplot())
            if lines:
                self._choices(next(parts), lines)
            if rows:
                self._slices(next(parts), rows, columns, predictions)
        if "inline" in matplotlib.get_backend():
            pyplot.close(figure)  # or a notebook would show it twice
        return figure

    def _choices(self, part: "SubFigure", lines: list[list[ChoicePanel]]) -> None:
        places, first = part.add_gridspec(len(lines), len(lines[0]), height_ratios=list(map(_inches, lines))), None
        for index, panel in enumerate(self._panels):
            axes = part.add_subplot(places[divmod(index, _CHOICE_COLUMNS)], sharex=first, xlabel=self._value_label)
            panel.draw(axes, ((choice, one.value) for choice, one in self._measured(panel.name)))
            first = first or axes

    def _slices(self, part: "SubFigure", rows: int, columns: int, predictions: Sequence[Any]) -> None:
        places, start, first = part.add_gridspec(rows, columns), 0, None
        for index, (name, grid) in enumerate(self._grids.items()):
            axes = part.add_subplot(places[divmod(index, columns)], sharey=first)
            self._slice(axes, name, predictions[start : start + len(grid)])
            axes.set_ylabel("" if index % columns else self._value_label)
            start, first = start + len(grid), first or axes

    @property
    def _value_label(self) -> str:
        return "trial" if field_of(self._study, "compare") else _labelled("value", field_of(self._study, "unit"))

    def _progress(self, axes: "Axes") -> None:
        study, best, is_compare = self._study, self._best, field_of(self._study, "compare")
        numbers, values = [one.trial for one in self._trials], [one.value for one in self._trials]
        axes.plot(numbers, values, ".", color=DOTS, markersize=4, label="measured", rasterized=len(values) > 5000)
        if not is_compare and (width := len(values) // 20) >= 2:
            starts = range(0, len(values) - width + 1, max(width // 4, 1))
            middles = [sorted(values[start : start + width])[width // 2] for start in starts]
            axes.plot([numbers[start + width // 2] for start in starts], middles, color=LINE, label="running median")
        if best.value is not None:
            axes.axhline(best.value, color=BEST, label=f"recommendation: {best_value(study)}")
        if best.value_low is not None:
            axes.axhspan(best.value_low, best.value_high, color=BEST, alpha=0.2, linewidth=0)
        label = _labelled("difference", field_of(study, "unit")) if is_compare else self._value_label
        axes.set(title=f"{study.name}: {study.direction}", xlabel="trial", ylabel=label)
        axes.legend(loc="lower right" if study.direction == "maximize" else "upper right", fontsize="small")

    def _slice(self, axes: "Axes", name: str, predictions: Sequence[Any]) -> None:
        parameter, best = self._parameters[name], self._best
        # A difference belongs to two points, so a study that compares shows where they lay.
        height, measured = "trial" if field_of(self._study, "compare") else "value", self._measured(name)
        axes.plot(
            [x for x, _ in measured], [getattr(one, height) for _, one in measured], ".", color=DOTS, markersize=2
        )
        axes.set_xscale("log" if field_of(parameter, "log") else "linear")
        if name not in best.params:
            axes.set_xlabel(f"{_labelled(name, field_of(parameter, 'unit'))}: not in the recommendation")
            return
        if predictions:
            low, middle, high = (
                [field_of(one, field, math.nan) for one in predictions]
                for field in ("value_low", "value", "value_high")
            )
            axes.plot(self._grids[name], middle, color=LINE)
            limits = axes.dataLim.frozen()
            axes.fill_between(self._grids[name], low, high, color=LINE, alpha=0.2, linewidth=0)
            axes.dataLim.set(limits)  # far from the data the band is wide, and would flatten all else
        axes.axvline(best.params[name], color=BEST)
        if ends := (best.intervals or {}).get(name):
            first, last = self._grids[name][0], self._grids[name][-1]
            axes.axvspan(max(ends[0], first), min(ends[1], last), color=BEST, alpha=0.2, linewidth=0)
        axes.set_xlabel(f"{name} = {setting(best, name, parameter)} {field_of(parameter, 'unit', '')}".rstrip())


def _inches(line: Sequence[ChoicePanel]) -> float:
    return max(panel.inches for panel in line)


def _labelled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
