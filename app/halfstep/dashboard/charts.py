"""The charts of a study, ready for a template to draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from halfstep.dashboard import trend
from halfstep.dashboard.axes import Axis, Tick, dots, line
from halfstep.dashboard.figures import counted, number
from halfstep.methods.base import Vector
from halfstep.store.thinning import Reading
from halfstep.study.specification import Parameter
from halfstep.study.views import Summary

_LOG_RATIO = 300
_MOST_WILD = 40
_MANY = 400  # dots, which are then drawn smaller


class Mark(NamedTuple):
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
    marks: list[Mark] = field(default_factory=list)

    def has(self, kind: str) -> bool:
        drawn = [*(name for name, path in self.paths.items() if path), *self.rules, *(one.kind for one in self.marks)]
        return any(kind in name.split() for name in drawn)


def _columns(readings: Sequence[Reading]) -> tuple[Vector, Vector]:
    return np.array([one.trial for one in readings], float), np.array([one.value for one in readings], float)


def measurements(
    study: Summary, count: int, sample: list[Reading], extremes: list[Reading], failures: list[tuple[int, int]]
) -> Chart | None:
    """Values as they were told, against their trials. Neither the axis nor the trend follows a wild one."""
    if not sample and not failures:
        return None
    counting = [one for one in sample if one.status == "measured"]
    others = [one for one in sample if one.status != "measured"]
    trials, values = _columns(counting)
    tame = ~trend.is_wild(values, np.array([one.role == "center" for one in counting], bool))
    across = Axis(-0.01 * count, 1.01 * max(count - 1, 1))
    up = _value_axis(study, values[tame] if counting else _columns(others)[1], extremes)
    shown = sorted({*counting, *extremes})
    within, beyond = _split(up, shown)
    knots, fitted = trend.smooth(trials[tame], np.log10(values[tame]) if up.log else values[tame])
    ticks, offset = up.ticks() if sample else ([], "")
    chart = Chart(across.whole_ticks(), ticks, offset, up.log)
    size = "many" if len(within) > _MANY else "few"
    chart.paths = {
        "aside": dots(across, up, *_columns(_split(up, others)[0])),
        f"sides {size}": dots(across, up, *_columns([one for one in within if one.role != "center"])),
        f"centers {size}": dots(across, up, *_columns([one for one in within if one.role == "center"])),
        "trend": line(across, up, knots, 10**fitted if up.log else fitted),
    }
    levels = {"estimate": study.recommendation.value, "target": study.target}
    chart.rules = {kind: up.percent(at) for kind, at in levels.items() if at is not None and 0 <= up.share(at) <= 1}
    chart.marks = [_failed(across, *one) for one in failures] + [_wild(across, up, one) for one in beyond[-_MOST_WILD:]]
    return chart


def _value_axis(study: Summary, values: Vector, extremes: list[Reading]) -> Axis:
    """Around the values, and around whatever else is near enough not to flatten them."""
    if not values.size:
        return Axis(0, 1)
    # A loss that falls by decades would lie flat on a linear axis.
    log = study.direction == "minimize" and values.min() > 0 and _spans_decades(values)
    axis = Axis.around(values, log=bool(log))
    levels = (study.recommendation.value, study.target, *(one.value for one in extremes))
    near = [level for level in levels if level is not None and -1 < axis.share(level) < 2]
    return Axis.around([values.min(), values.max(), *near], log=axis.log)


def _spans_decades(values: Vector) -> bool:
    """By the lower quartile, since one noisy reading may come close to zero by chance."""
    return bool(values.max() > _LOG_RATIO * np.quantile(values, 0.25))


def _split(up: Axis, readings: list[Reading]) -> tuple[list[Reading], list[Reading]]:
    """Those that the axis holds, and those beyond it."""
    fits = (np.abs(up.share(_columns(readings)[1]) - 0.5) <= 0.5).tolist()
    pairs = list(zip(readings, fits, strict=True))
    return [one for one, inside in pairs if inside], [one for one, inside in pairs if not inside]


def _failed(across: Axis, first: int, count: int) -> Mark:
    label = f"Trial {first} failed" + (f", and {counted(count - 1, 'other')} near it" if count > 1 else "")
    return Mark("failed", across.percent(first), first, label)


def _wild(across: Axis, up: Axis, reading: Reading) -> Mark:
    kind = "wild above" if up.share(reading.value) > 1 else "wild below"
    label = f"Trial {reading.trial} is off the scale: {number(reading.value)}"
    return Mark(kind, across.percent(reading.trial), reading.trial, label)


def path(parameter: Parameter, digits: int, steps: Vector, values: Vector, recommended: float) -> Chart:
    """A parameter against the updates. The axis runs from bound to bound, and follows the path where there is none."""
    bounds = {kind: at for kind, at in (("low", parameter.low), ("high", parameter.high)) if at is not None}
    reached = [values.min(), values.max(), recommended, *bounds.values()]
    ends = float(min(reached)), float(max(reached))
    up, across = Axis.around(ends, log=parameter.log, margin=0), Axis(0, max(float(steps[-1]), 1))
    chart = Chart([], [Tick(up.percent(end), number(end, digits)) for end in sorted(set(ends))], log=parameter.log)
    chart.paths = {"path": line(across, up, steps, values), "end": dots(across, up, steps[-1:], [recommended])}
    chart.rules = {f"bound {kind}": up.percent(at) for kind, at in bounds.items()}
    return chart


def gain(steps: Sequence[int], values: Sequence[float]) -> Chart | None:
    """An iteration that only calibrates has no gain, and is left out."""
    used = [(step, value) for step, value in zip(steps, values, strict=True) if 0 < value < math.inf]
    if not used:
        return None
    x, y = np.array(used).T
    across, up = Axis(0, max(steps[-1], 1)), Axis.around(y, log=bool(y.max() > 10 * y.min()))
    return Chart(across.whole_ticks(3), *up.ticks(3), up.log, {"path": line(across, up, x, y)})
