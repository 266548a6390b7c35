"""Watches the updates of any method, to say when to stop and what to warn of."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import Literal

import numpy as np

from halfstep.methods.base import Estimate, Evidence, Vector
from halfstep.methods.tuned.robust import nothing, present_level, pushed, spread, tamed
from halfstep.study.definition import Definition

_FIRST_LEVELS, _LEVELS, _RISES = 8, 64, 32
_TIES_TO_WARN = 8
_NEAR_BOUND = 0.01  # scales
_NAMES_SHOWN = 5


@dataclass(frozen=True, slots=True)
class Monitor:
    """Its memory: O(n), stored with the study. Values are signed so that lower is better, and the newest is first."""

    updates: int = 0
    levels: Vector = field(default_factory=nothing)  # the mean of each iteration's pair
    first_levels: Vector = field(default_factory=nothing)
    rises: Vector = field(default_factory=nothing)  # y⁺ − y⁻
    first_rise: float = 0.0
    first_step: float = 0.0
    strain: float = 0.0  # a fading count of the steps that look like divergence
    anchor: Vector = field(default_factory=nothing)  # the recommendation has stayed within `tolerance` of this
    anchored_at: int = 0


def observe(monitor: Monitor, definition: Definition, evidence: Evidence, x: Vector, estimate: Estimate) -> Monitor:
    """Take in an applied iteration, with the x and the estimate that it led to."""
    level, rise = _level_and_rise(evidence)
    levels = monitor.levels if math.isnan(level) else pushed(monitor.levels, [level], _LEVELS)
    step = strain = 0.0
    if definition.specification.gains is not None:
        step = float(np.abs(x - evidence.plan.x).max())
        strain = 0.7 * monitor.strain + _strain(monitor, level, step, evidence.plan.c)
    tolerance = definition.specification.tolerance
    moved = tolerance is not None and (not monitor.updates or np.abs(estimate.x - monitor.anchor).max() > tolerance)
    return Monitor(
        updates=monitor.updates + 1,
        levels=levels,
        first_levels=levels if levels.size <= _FIRST_LEVELS else monitor.first_levels,
        rises=monitor.rises if rise is None else pushed(monitor.rises, [rise], _RISES),
        first_rise=monitor.first_rise or abs(rise or 0.0),
        first_step=monitor.first_step or step,
        strain=strain,
        anchor=estimate.x if moved else monitor.anchor,
        anchored_at=monitor.updates + 1 if moved else monitor.anchored_at,
    )


def _level_and_rise(evidence: Evidence) -> tuple[float, float | None]:
    values = evidence.values
    if evidence.plan.by_axis:
        return float(values.mean()), float(max(values[0::2] - values[1::2], key=abs))
    if evidence.plan.roles[:2] == ("plus", "minus"):
        plus, minus = values[:2].tolist()
        return (plus + minus) / 2, plus - minus
    return float(values[0]), None


def _strain(monitor: Monitor, level: float, step: float, c: float) -> float:
    """1 for a step past the pair from a point worse than the start, and 2 for a leap out of sight."""
    if c and step > 1e4 * c:
        return 2.0
    if math.isnan(level) or not monitor.first_levels.size:
        return float(step > 10 * monitor.first_step > 0)
    worse = level - float(monitor.first_levels[-1]) > 3 * monitor.first_rise
    return float(worse and step > (c or monitor.first_step))


def diverging(monitor: Monitor, definition: Definition) -> bool:
    return definition.specification.gains is not None and monitor.strain > 1.6


def level(monitor: Monitor, estimate: Estimate) -> tuple[float | None, float | None]:
    """The value at the recommendation, and its standard error: the method's own, or else the latest pairs' mean."""
    if estimate.value is not None or not monitor.levels.size:
        return estimate.value, estimate.stderr
    if monitor.levels.size < 4:
        return float(monitor.levels[0]), None
    return present_level(monitor.levels.tolist(), _level_noise(monitor))


def _level_noise(monitor: Monitor) -> float:
    """From second differences, which a steady descent does not enter."""
    levels = tamed(monitor.levels[:_RISES].tolist(), 0.0)
    bends = np.abs(np.diff(levels, 2)).tolist()
    return (1.48 * median(bends) or spread(bends)) / math.sqrt(6) if bends else 0.0


def verdict(monitor: Monitor, definition: Definition, estimate: Estimate) -> Literal["", "target", "tolerance"]:
    specification = definition.specification
    if specification.target is not None and _has_passed(monitor, estimate, definition.sign * specification.target):
        return "target"
    # A slow crawl is not rest: the calm must last for half of the study, and long enough to try every direction.
    calm = monitor.updates - monitor.anchored_at
    if specification.tolerance is not None and calm >= max(20, 2 * estimate.x.size, monitor.anchored_at):
        return "tolerance"
    return ""


def _has_passed(monitor: Monitor, estimate: Estimate, target: float) -> bool:
    if estimate.value is not None and estimate.value + (estimate.stderr or 0.0) > target:
        return False
    if estimate.value is not None and estimate.stderr is not None and monitor.rises.size >= 8:
        # The rises are a second opinion on the noise, from more readings than the method may have had.
        share = min(estimate.stderr / estimate.noise, 1.0) if estimate.noise else 1.0
        stderr = max(estimate.stderr, share * spread(monitor.rises.tolist()) / math.sqrt(2))
        if estimate.value + _critical(monitor.updates, monitor.rises.size) * stderr < target:
            return True
    counts = (count for count in (6, 16, _LEVELS) if count <= monitor.levels.size)
    return any(_lie_below(monitor.levels[:count], target, monitor.updates) for count in counts)


def _lie_below(levels: Vector, target: float, updates: int) -> bool:
    """Student's test. A wild reading widens the spread by more than it moves the mean."""
    mean = float(levels.mean())
    margin = target - mean
    if margin < 0 or (levels.size < 16 and levels.min() == levels.max()):  # a coarse instrument repeats itself by luck
        return False
    stderr = math.hypot(*(levels - mean).tolist()) / math.sqrt(levels.size * (levels.size - 1))
    return margin >= _critical(updates, levels.size - 1) * stderr


def _critical(updates: int, freedom: int) -> float:
    """A bound on Student's t that grows with the number of looks, so that all of them together rarely err."""
    return math.sqrt(freedom * ((30 * (updates + 10)) ** (2.2 / freedom) - 1))


def warnings(monitor: Monitor, definition: Definition, estimate: Estimate) -> list[str]:
    found = []
    if diverging(monitor, definition):
        found.append(
            "The study seems to diverge: its steps are long and lead to worse values, so the gains are too large. "
            "Start again with a smaller a, or leave out gains."
        )
    if _sides_are_equal(monitor):
        found.append(
            "The two sides of each pair are equal, so there is no slope to follow. Is the client rounding the "
            "values or the parameters? Send all their digits, and check that the parameters reach the rig."
        )
    elif _noise_swamps(monitor, estimate):
        found.append(
            "Noise swamps the signal: the value has not improved by more than the noise of one measurement. "
            "Average more readings into each one, or widen the pairs with a larger scale or c."
        )
    if monitor.updates >= 10 and (names := _on_bounds(definition, estimate.x)):
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        found.append(
            f"The recommendation sits on a bound of {', '.join(map(repr, names[:_NAMES_SHOWN]))}{more}. "
            "The optimum may lie beyond it; widen the bound if that is safe."
        )
    return found


def _sides_are_equal(monitor: Monitor) -> bool:
    """The sides also match at an exact optimum, but there the pair's mean still changes with c."""
    if monitor.rises.size < _TIES_TO_WARN or monitor.rises[:_TIES_TO_WARN].any():
        return False
    return not monitor.first_rise or len(set(monitor.levels[:_TIES_TO_WARN].tolist())) <= 2


def _noise_swamps(monitor: Monitor, estimate: Estimate) -> bool:
    value, _ = level(monitor, estimate)
    if value is None or monitor.levels.size < 3 * _FIRST_LEVELS or monitor.strain > 1:
        return False
    noise = _level_noise(monitor) * (math.sqrt(2) if monitor.rises.size else 1.0)
    sides_show_a_slope = spread(monitor.rises.tolist()) > 3 * noise
    improvement = max(median(monitor.first_levels.tolist()), min(monitor.first_levels[-2:].tolist())) - value
    return noise > 0 and improvement < 1.5 * noise and not sides_show_a_slope


def _on_bounds(definition: Definition, x: Vector) -> list[str]:
    space = definition.space
    x = space.snap(x)
    width = space.high - space.low
    near = np.minimum(x - space.low, space.high - x) <= _NEAR_BOUND * np.minimum(width / 10, 1)
    has_inside = width > 1.5 * space.grain(x)  # a switch is always on a bound
    return [space.names[index] for index in space.free[near & has_inside]]
