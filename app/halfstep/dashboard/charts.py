"""The charts of a study, ready for a template to draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from halfstep.arrays import Vector
from halfstep.dashboard import trend
from halfstep.dashboard.aims import Expected
from halfstep.dashboard.axes import ChartAxis, Tick, band, dots, line
from halfstep.dashboard.figures import counted
from halfstep.dashboard.sampling import FailedTrials, Sampled
from halfstep.dashboard.span import Span
from halfstep.objective.goals import Goal
from halfstep.space.parameters import Parameter
from halfstep.study.replies.views import Summary
from halfstep_client._common.digits import number

_LOG_RATIO = 300
_MOST_WILD = 40
MANY = 400  # dots, which are then drawn smaller
STRIP = ChartAxis(-1, 1)  # the height of a chart that has one line, at 0
_OUTCOMES = ChartAxis(-1.35, 1.35)  # from a loss to a win, with room for their words
_KINDS = {"sides": ("plus", "minus", "pair"), "centers": ("center",), "own": ("own",)}


class Marker(NamedTuple):
    """A trial that has no place on the value axis, drawn at its edge."""

    kind: str
    at: float
    trial: int
    label: str


@dataclass(slots=True)
class Chart:
    across: list[Tick]
    up: list[Tick]
    offset: str = ""
    log: bool = False
    paths: dict[str, str] = field(default_factory=dict)  # by CSS class, from back to front
    rules: dict[str, float] = field(default_factory=dict)  # level lines by CSS class, in percent from the bottom
    marks: list[Marker] = field(default_factory=list)
    uprights: list[tuple[str, float]] = field(default_factory=list)  # a CSS class, and percent from the left
    across_offset: str = ""
    leads: dict[str, dict[str, str]] = field(default_factory=dict)  # by CSS class, the attributes that dots.js reads

    def add_readings(self, kind: str, path: str, trials: ArrayLike, study: str = "") -> None:
        """Dots that each lead to a trial, of this study if the chart has several. Steps are shorter than numbers."""
        steps = " ".join(map(str, np.diff(np.asarray(trials, int), prepend=0).tolist()))
        self.paths[kind], self.leads[kind] = path, {"data-trials": steps} | ({"data-study": study} if study else {})

    def has(self, kind: str) -> bool:
        drawn = [*(name for name, path in self.paths.items() if path), *self.rules, *(one.kind for one in self.marks)]
        drawn += [name for name, _ in self.uprights]
        return any(kind in name.split() for name in drawn)


def framed(across: ChartAxis, up: ChartAxis, most: int, most_up: int = 4) -> Chart:
    (columns, across_offset), (rows, offset) = across.ticks(most), up.ticks(most_up)
    return Chart(columns, rows, offset, up.log, across_offset=across_offset)


def set_levels(goal: Goal) -> list[float]:
    """The set value between the ends of its band, if there is one."""
    return [] if goal.match is None else [goal.match + side * (goal.within or 0.0) for side in (-1, 0, 1)]


def mark_set_value(chart: Chart, goal: Goal, axis: ChartAxis, *, upright: bool = False) -> None:
    """Its line and its band, as far as the axis holds them."""
    if goal.match is None:
        return
    (low, _, high), whole = set_levels(goal), np.array([-1.0, 1.0])
    if upright:
        shape = band(axis, STRIP, np.array([low, high]), np.full(2, -1.0), np.ones(2))
    else:
        shape = band(STRIP, axis, whole, np.full(2, low), np.full(2, high))
    if low < high and axis.share(low) < 1 and axis.share(high) > 0:
        chart.paths = {"within": chart.paths.pop("within", "") + shape} | chart.paths
    if axis.holds(goal.match) and upright:
        chart.uprights.append(("match", axis.percent(goal.match)))
    elif axis.holds(goal.match):
        chart.rules["match"] = axis.percent(goal.match)


def columns(span: Span, readings: Sequence[Sampled]) -> tuple[Vector, Vector]:
    places = [span.place(one.trial, one.asked_at) for one in readings]
    return np.array(places, float), _values(readings)


def _values(readings: Sequence[Sampled]) -> Vector:
    return np.array([one.value for one in readings], float)


def tame(readings: Sequence[Sampled]) -> list[Sampled]:
    """Without the wild ones, which no axis or trend should follow."""
    values, centers = _values(readings), np.array([one.role == "center" for one in readings], bool)
    elsewhere, wild = np.array([one.elsewhere for one in readings], bool), np.zeros(values.size, bool)
    for part in (elsewhere, ~elsewhere):  # another context may have quite another level
        wild[part] = trend.is_off_scale(values[part], centers[part])
    return [one for one, is_off_scale in zip(readings, wild.tolist(), strict=True) if not is_off_scale]


def trend_line(across: ChartAxis, up: ChartAxis, places: Vector, values: Vector, *, from_start: bool = True) -> str:
    knots, fitted = trend.smooth(places, np.log10(values) if up.log else values, from_start=from_start)
    return line(across, up, knots, 10**fitted if up.log else fitted)


def measurements(
    study: Summary,
    best: Expected,
    span: Span,
    sample: list[Sampled],
    extremes: list[Sampled],
    failures: list[FailedTrials],
    *,
    is_judged: bool = False,
) -> Chart | None:
    """One objective as it was told.

    The trend follows the search alone, in the context of the answer. Comparisons have none, and nor does a search
    that ranges over a front.
    """
    if not sample and not failures:
        return None
    counting = [one for one in sample if one.status == "measured"]
    others = [one for one in sample if one.status != "measured"]
    usual, across = tame(counting), span.axis
    levels = {} if study.compare else {"estimate": best.value, "target": study.target}
    up = (
        _OUTCOMES
        if is_judged
        else value_axis(best.goal, _values(usual or others), [*levels.values(), *_values(extremes)])
    )
    within, beyond = _split(up, sorted({*counting, *extremes}))
    ticks, offset = up.ticks() if sample else ([], "")
    ticks = _outcome_ticks(best.goal, ("Won", "Tied", "Lost")) if is_judged else ticks
    chart = Chart(span.ticks(), ticks, offset, up.log)
    size = "many" if len(within) > MANY else "few"
    groups = {"aside": _split(up, others)[0], f"elsewhere {size}": [one for one in within if one.elsewhere]}
    for kind, roles in _KINDS.items():
        groups[f"{kind} {size}"] = [one for one in within if one.role in roles and not one.elsewhere]
    for kind, group in groups.items():
        chart.add_readings(kind, dots(across, up, *columns(span, group)), [one.trial for one in group])
    if not (study.compare or study.objectives):
        places, values = columns(span, [one for one in usual if one.role != "own" and not one.elsewhere])
        chart.paths["trend"] = "".join(
            trend_line(across, up, places[run], values[run], from_start=span.trials.start == run.start == 0)
            for run in (trend.between_pauses(places) if span.timed else [slice(0, None)])
        )
    chart.rules = {kind: up.percent(at) for kind, at in levels.items() if at is not None and 0 <= up.share(at) <= 1}
    mark_set_value(chart, best.goal, up)
    chart.marks = [_failed(span, one) for one in failures] + [_wild(span, up, one) for one in beyond[-_MOST_WILD:]]
    return chart


def value_axis(goal: Goal | None, values: Vector, levels: Sequence[float | None]) -> ChartAxis:
    """Around the values, and around those of the levels that are near enough not to flatten them."""
    if not values.size:
        return ChartAxis(0, 1)
    # A loss that falls by decades would lie flat on a linear axis.
    log = goal is not None and goal.match is None and goal.sign > 0 and values.min() > 0 and _spans_decades(values)
    axis = ChartAxis.around(values, log=bool(log))
    levels = [*levels, *(set_levels(goal) if goal else ())]
    near = [level for level in levels if level is not None and -1 < axis.share(level) < 2]
    return ChartAxis.around([values.min(), values.max(), *near], log=axis.log)


def _spans_decades(values: Vector) -> bool:
    """By the lower quartile, since one noisy reading may come close to zero by chance."""
    return bool(values.max() > _LOG_RATIO * np.quantile(values, 0.25))


def _split(up: ChartAxis, readings: list[Sampled]) -> tuple[list[Sampled], list[Sampled]]:
    """Those that the axis holds, and those beyond it."""
    fits = up.holds(_values(readings)).tolist()
    pairs = list(zip(readings, fits, strict=True))
    return [one for one, inside in pairs if inside], [one for one, inside in pairs if not inside]


def _failed(span: Span, failures: FailedTrials) -> Marker:
    first, count, time = failures
    label = f"Trial {first} failed" + (f", and {counted(count - 1, 'other')} near it" if count > 1 else "")
    return Marker("failed", span.axis.percent(span.place(first, time)), first, label)


def _wild(span: Span, up: ChartAxis, reading: Sampled) -> Marker:
    kind = "wild above" if up.share(reading.value) > 1 else "wild below"
    label = f"Trial {reading.trial} is off the scale: {number(reading.value)}"
    return Marker(kind, span.axis.percent(span.place(reading.trial, reading.asked_at)), reading.trial, label)


def path(parameter: Parameter, digits: int, steps: Vector, values: Vector, recommended: float) -> Chart:
    """A parameter against the updates. The axis runs from bound to bound, and follows the path where there is none."""
    bounds = {kind: at for kind, at in (("low", parameter.low), ("high", parameter.high)) if at is not None}
    reached = [values.min(), values.max(), recommended, *bounds.values()]
    ends = float(min(reached)), float(max(reached))
    up, across = ChartAxis.around(ends, log=parameter.log, margin=0), ChartAxis(0, max(float(steps[-1]), 1))
    chart = Chart([], [Tick(up.percent(end), number(end, digits)) for end in sorted(set(ends))], log=parameter.log)
    chart.paths = {
        "path": course(parameter, across, up, steps, values),
        "end": dots(across, up, steps[-1:], [recommended]),
    }
    chart.rules = {f"bound {kind}": up.percent(at) for kind, at in bounds.items()}
    return chart


def over_time(across: ChartAxis, seconds: Vector, values: Vector, parameter: Parameter | None = None) -> Chart:
    """The axis follows the values, since a drift is small beside the bounds."""
    log = parameter is not None and parameter.log
    up = ChartAxis.around(values, log=log)
    runs = (course(parameter, across, up, seconds[run], values[run]) for run in trend.between_pauses(seconds))
    return Chart(across.time_ticks(), *up.ticks(4), log, {"path": "".join(runs)})


def course(parameter: Parameter | None, across: ChartAxis, up: ChartAxis, x: Vector, y: Vector) -> str:
    """A periodic parameter's line is broken where it crosses the seam."""
    if parameter is None or not parameter.periodic:
        return line(across, up, x, y)
    low, high = parameter.bounds
    seams = np.flatnonzero(np.abs(np.diff(y)) > (high - low) / 2) + 1
    return "".join(line(across, up, *part) for part in zip(np.split(x, seams), np.split(y, seams), strict=True))


def spread(across: ChartAxis, value: float | None, low: float | None, high: float | None) -> Chart:
    """A value and its interval on one line, as far as they are known."""
    chart = Chart([], [])
    if low is not None and high is not None:
        chart.paths["whisker"] = line(across, STRIP, [low, high], [0, 0])
    if value is not None and 0 <= across.share(value) <= 1:
        chart.paths["mean"] = dots(across, STRIP, [value], [0])
    return chart


def gain_over_start(value: float, low: float, high: float, judged: Goal | None) -> Chart:
    """An interval, beside the 0 that stands for the start. `judged` is the goal of a person who only picks a side."""
    across = _OUTCOMES if judged else ChartAxis.around([low, high, 0.0], margin=0.15)
    ticks = _outcome_ticks(judged, ("Always wins", "Even", "Always loses")) if judged else across.ticks()[0]
    return replace(spread(across, value, low, high), across=ticks, uprights=[("start", across.percent(0))])


def _outcome_ticks(goal: Goal, words: tuple[str, str, str]) -> list[Tick]:
    """For a person who only says which side is better: the words for better, the same and worse."""
    return [Tick(_OUTCOMES.percent(goal.sign * loss), word) for loss, word in zip((-1, 0, 1), words, strict=True)]


def gain(steps: Sequence[float], values: Sequence[float]) -> Chart | None:
    """An iteration that only calibrates has no gain, and is left out."""
    used = [(step, value) for step, value in zip(steps, values, strict=True) if 0 < value < math.inf]
    if not used:
        return None
    x, y = np.array(used).T
    across, up = ChartAxis(0, max(steps[-1], 1)), ChartAxis.around(y, log=bool(y.max() > 10 * y.min()))
    return Chart(across.whole_ticks(3), *up.ticks(3), up.log, {"path": line(across, up, x, y)})
