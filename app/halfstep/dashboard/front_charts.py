"""The front as a picture: a curve for two objectives, and an upright axis for each of more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.dashboard import charts
from halfstep.dashboard.aims import Expected
from halfstep.dashboard.axes import ChartAxis, Tick, dots, line
from halfstep.dashboard.charts import Chart
from halfstep.objective.goals import Goal

_WHOLE = ChartAxis(0, 1)
_FEWEST_TO_FRAME = 3  # settings; around fewer, the readings set the axes

Setting = Sequence[Expected]  # an entry for each objective, and each has a value


@dataclass(frozen=True, slots=True)
class Upright:
    """An objective's axis, on which up is better. That of a set value shows the miss."""

    goal: Goal
    at: float  # percent from the left
    ticks: list[Tick]
    offset: str


@dataclass(frozen=True, slots=True)
class Picture:
    chart: Chart
    shapes: list[str]  # a path for each setting
    intervals: list[str]  # and one for its intervals
    uprights: list[Upright] = field(default_factory=list)
    left_out: int = 0  # readings beyond the axes


def _columns(settings: Sequence[Setting]) -> tuple[Matrix, Matrix, Matrix]:
    """Values, lows and highs. An end that is not known lies at the value."""
    table = np.array([[(one.value, one.low, one.high) for one in setting] for setting in settings], float)
    values, lows, highs = np.where(np.isnan(table), table[..., :1], table).transpose(2, 0, 1)
    return values, lows, highs


def curve(settings: Sequence[Setting], on_front: int, pairs: Mapping[int, tuple[float, float]]) -> Picture:
    """The first objective lies across. The curve runs through the first `on_front` settings. `pairs` are by trial."""
    readings, trials = np.array([*pairs.values()]).reshape(-1, 2), np.array([*pairs], int)
    goals, (values, lows, highs) = [one.goal for one in settings[0]], _columns(settings)
    across, up = (
        _framing(goal, values[:, at], np.r_[lows[:, at], highs[:, at]], readings[:, at])
        for at, goal in enumerate(goals)
    )
    chart, inside = charts.framed(across, up, 5, 7), across.holds(readings[:, 0]) & up.holds(readings[:, 1])
    crosses = [
        line(across, up, [low[0], high[0]], [y, y]) + line(across, up, [x, x], [low[1], high[1]])
        for (x, y), low, high in zip(values, lows, highs, strict=True)
    ]
    charts.mark_set_value(chart, goals[0], across, upright=True)
    charts.mark_set_value(chart, goals[1], up)
    chart.add_readings("far", dots(across, up, *readings[inside].T), trials[inside])
    chart.paths["cross"] = "".join(crosses[:on_front])
    chart.paths["course"] = line(across, up, *values[:on_front].T) if on_front > 1 else ""
    return Picture(chart, [dots(across, up, [x], [y]) for x, y in values], crosses, left_out=int((~inside).sum()))


def _framing(goal: Goal, values: Vector, ends: Vector, readings: Vector) -> ChartAxis:
    """Around the front, and whatever else is near enough not to squeeze it into a corner."""
    is_framed = values.size >= _FEWEST_TO_FRAME or not readings.size
    seen = values if is_framed else np.r_[values, np.quantile(readings, (0.1, 0.9), method="nearest")]
    close, others = ChartAxis.around(seen), np.r_[ends, readings, charts.set_levels(goal)]
    return ChartAxis.around(np.r_[seen, others[np.abs(close.share(others) - 0.5) < 1.25]])


def parallel(settings: Sequence[Setting]) -> Picture:
    """Each setting is a line across the axes."""
    goals, (values, lows, highs) = [one.goal for one in settings[0]], _columns(settings)
    places, uprights, heights = (np.arange(len(goals)) + 0.5) / len(goals), [], []
    for at, goal in enumerate(goals):
        shown = np.array([values[:, at], lows[:, at], highs[:, at]])
        if goal.match is not None:
            misses = np.abs(shown - goal.match)
            spans_it = (lows[:, at] <= goal.match) & (goal.match <= highs[:, at])
            shown = np.array([misses[0], np.where(spans_it, 0, misses.min(axis=0)), misses.max(axis=0)])
        axis, is_rising = _upright_axis(goal, shown), goal.direction == "maximize"
        ticks, offset = axis.ticks(4)
        ticks = ticks if is_rising else [Tick(round(100 - tick.at, 2), tick.label) for tick in ticks]
        uprights.append(Upright(goal, round(100 * float(places[at]), 2), ticks, offset))
        heights.append(axis.share(shown) if is_rising else 1 - axis.share(shown))
    middles, *ends = np.array(heights).transpose(1, 2, 0)
    intervals = [
        "".join(line(_WHOLE, _WHOLE, [x, x], pair) for x, *pair in zip(places, *rows, strict=True))
        for rows in zip(*ends, strict=True)
    ]
    return Picture(Chart([], []), [line(_WHOLE, _WHOLE, places, row) for row in middles], intervals, uprights)


def _upright_axis(goal: Goal, shown: Matrix) -> ChartAxis:
    """It spans the values, or the lines would run together. A single one has its interval around it."""
    seen = shown[0] if np.ptp(shown[0]) else shown.ravel()
    if goal.match is None:
        return ChartAxis.around(seen)
    return ChartAxis(0, 1.06 * max(float(seen.max()), goal.within or 0.0) or 1.0)
