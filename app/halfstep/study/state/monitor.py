"""Watches the updates of any method, to say when to stop. It runs in every tell, so it never reads the ledger."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec import Struct, field

from halfstep.arrays import Vector, largest
from halfstep.methods.base import Estimate, Evidence
from halfstep.study.specification.definition import Definition

_FIRST_LEVELS, _LEVELS, _RISES = 8, 64, 32  # that are kept
_FEWEST_RISES = 8
_FEWEST_LEVELS, _FEWEST_EQUAL = 6, 16  # to pass a target; a coarse instrument repeats itself by luck
_FEWEST_CALM = 20  # updates
_FADING, _DIVERGING = 0.7, 1.6  # of the strain: two bad steps in a row are enough
_EXTREMES = 4  # values that are kept at each end of the range
FEWEST_TO_COMPARE = 10  # values
_WILD = 6.0  # ranges of all the other values, by which a wild one lies outside them


def _empty() -> Vector:
    return np.zeros(0)


class Monitor(Struct, frozen=True):
    """Its memory: O(n), stored with the study. Values are losses, and the newest is first."""

    updates: int = 0
    levels: Vector = field(default_factory=_empty)  # the mean of each iteration's pair
    first_levels: Vector = field(default_factory=_empty)
    rises: Vector = field(default_factory=_empty)  # y⁺ − y⁻
    first_rise: float = 0.0
    first_step: float = 0.0
    strain: float = 0.0  # a fading count of the steps that look like divergence
    anchor: Vector = field(default_factory=_empty)  # the proposal has stayed within `tolerance` of this
    anchored_at: int = 0
    count: int = 0  # of the values
    extremes: tuple[float, ...] = ()  # the lowest and the highest of them, in order
    centers: Vector = field(default_factory=_empty)  # the readings at x, if there is a target
    passes: int = 0  # how many updates seemed to meet the target
    passed: bool = False  # whether the latest did


def observe(monitor: Monitor, definition: Definition, evidence: Evidence, x: Vector, estimate: Estimate) -> Monitor:
    """Take in an applied iteration, with the x and the estimate that it led to."""
    specification, updates = definition.specification, monitor.updates + 1
    level, rise = _level_and_rise(evidence)
    levels = monitor.levels if math.isnan(level) else np.concatenate(([level], monitor.levels[: _LEVELS - 1]))
    rises = monitor.rises if rise is None else np.concatenate(([rise], monitor.rises[: _RISES - 1]))
    step = strain = 0.0
    if specification.gains is not None and evidence.plan.versus is None:
        step = largest(x - evidence.plan.x)
        strain = _FADING * monitor.strain + _strain(monitor, level, step, evidence.plan.c)
    tolerance = specification.tolerance
    moved = tolerance is not None and (not monitor.updates or largest(estimate.x - monitor.anchor) > tolerance)
    values = [value for value in evidence.values.tolist() if value == value]
    extremes = sorted((*monitor.extremes, *values))
    del extremes[_EXTREMES:-_EXTREMES]
    passed, centers = False, monitor.centers
    if specification.target is not None:
        target, at_x = definition.objective.loss(specification.target), _centers(evidence)
        centers = np.concatenate((at_x, centers))[:_LEVELS]
        passed = _estimate_passes(estimate, rises, target, updates) or (
            not definition.method.answers_itself
            and (
                _levels_pass(levels, target, updates)
                or (at_x.size > 0 and _centers_pass(centers, rises, target, updates))
            )
        )
    return Monitor(
        updates=updates,
        levels=levels,
        first_levels=levels if levels.size <= _FIRST_LEVELS else monitor.first_levels,
        rises=rises,
        first_rise=monitor.first_rise or abs(rise or 0.0),
        first_step=monitor.first_step or step,
        strain=strain,
        anchor=estimate.x if moved else monitor.anchor,
        anchored_at=updates if moved else monitor.anchored_at,
        count=monitor.count + len(values),
        extremes=tuple(extremes),
        centers=centers,
        passes=monitor.passes + passed,
        passed=passed,
    )


def _level_and_rise(evidence: Evidence) -> tuple[float, float | None]:
    values = evidence.values
    if evidence.plan.by_axis:
        return float(values.mean()), float(max(values[0::2] - values[1::2], key=abs))
    if evidence.plan.roles[:2] == ("plus", "minus"):
        plus, minus = values[:2].tolist()
        return (plus + minus) / 2, plus - minus
    return math.nan if evidence.plan.versus is not None else float(values.mean()), None


def _centers(evidence: Evidence) -> Vector:
    values = np.array([y for role, y in zip(evidence.plan.roles, evidence.values, strict=False) if role == "center"])
    return np.asarray(values[~np.isnan(values)])


def _strain(monitor: Monitor, level: float, step: float, c: float) -> float:
    """1 for a step past the pair from a point worse than the start, and 2 for a leap out of sight."""
    if c and step > 1e4 * c:
        return 2.0
    if math.isnan(level) or not monitor.first_levels.size:
        return float(step > 10 * monitor.first_step > 0)
    worse = level - float(monitor.first_levels[-1]) > 3 * monitor.first_rise
    return float(worse and step > (c or monitor.first_step))


def diverging(monitor: Monitor, definition: Definition) -> bool:
    return definition.specification.gains is not None and monitor.strain > _DIVERGING


def reason_to_stop(monitor: Monitor, definition: Definition) -> Literal["", "target", "tolerance"]:
    """A "target" still needs the word of `recommending.meets_target`, which is slow: so it comes ever more rarely."""
    if monitor.passed and monitor.passes % (1 << max(monitor.passes.bit_length() - 2, 0)) == 0:  # 1, 2, 3, 4, 6, 8, 12…
        return "target"
    # A slow crawl is not rest: the calm must last for half of the study, and long enough to try every direction.
    calm = monitor.updates - monitor.anchored_at
    if definition.specification.tolerance is not None and calm >= max(
        _FEWEST_CALM, 2 * definition.method.n, monitor.anchored_at
    ):
        return "tolerance"
    return ""


def _levels_pass(levels: Vector, target: float, updates: int) -> bool:
    return any(
        _lie_below(levels[:count], target, updates)
        for count in (_FEWEST_LEVELS, _FEWEST_EQUAL, _LEVELS)
        if count <= levels.size
    )


def _lie_below(levels: Vector, target: float, updates: int) -> bool:
    """Student's test. A wild reading widens the spread by more than it moves the mean."""
    mean = float(levels.mean())
    margin = target - mean
    if margin < 0 or (levels.size < _FEWEST_EQUAL and levels.min() == levels.max()):
        return False
    stderr = math.hypot(*(levels - mean).tolist()) / math.sqrt(levels.size * (levels.size - 1))
    return margin >= _critical(updates, levels.size - 1) * stderr


def _centers_pass(centers: Vector, rises: Vector, target: float, updates: int) -> bool:
    """Pairs lie above a minimum, so a target close to it is met only at x."""
    if _levels_pass(centers, target, updates):
        return True
    if centers.size < 2 or rises.size < _FEWEST_RISES:
        return False
    return bool(centers[:2].max() + _critical(updates, rises.size) * _noise_at_most(rises) / 2**0.5 < target)


def _estimate_passes(estimate: Estimate, rises: Vector, target: float, updates: int) -> bool:
    """By the method's own model, if it has one. That may be too sure of the noise while it is young."""
    if estimate.value is None or estimate.stderr is None or updates < _FEWEST_RISES:
        return False
    stderr = estimate.stderr
    if rises.size:
        share = min(stderr / estimate.noise, 1.0) if estimate.noise else 1.0
        stderr = max(stderr, share * _noise_at_most(rises))
    return estimate.value + _critical(updates, min(updates, _RISES)) * stderr < target


def _noise_at_most(rises: Vector) -> float:
    """The rises hold the slopes as well as the noise."""
    return math.hypot(*rises.tolist()) / math.sqrt(2 * rises.size)


def _critical(updates: int, freedom: int) -> float:
    """A bound on Student's t that grows with the number of looks, so that all of them together rarely err."""
    return math.sqrt(freedom * ((30 * (updates + 10)) ** (2.2 / freedom) - 1))


def far_outside(ordered: Sequence[float], value: float) -> tuple[float, float] | None:
    """The range of the other values, if this one lies far outside it. The extremes of them are enough."""
    if ordered[2] <= value <= ordered[-3]:
        return None
    others = list(ordered)
    if value in others:  # it has been counted already
        others.remove(value)
    # One earlier wild value at each end must not hide the next.
    low = others[1] if _outside(others[0], others[1], others[-2]) else others[0]
    high = others[-2] if _outside(others[-1], others[1], others[-2]) else others[-1]
    return (low, high) if _outside(value, low, high) else None


def _outside(value: float, low: float, high: float) -> bool:
    """A step off a plateau is news, not a fault."""
    return low < high and max(value - high, low - value) > _WILD * (high - low)


def sides_are_equal(monitor: Monitor) -> bool:
    """The sides also match at an exact optimum, but there the pair's mean still changes with c."""
    if monitor.rises.size < _FEWEST_RISES or monitor.rises[:_FEWEST_RISES].any():
        return False
    return not monitor.first_rise or len(set(monitor.levels[:_FEWEST_RISES].tolist())) <= 2
