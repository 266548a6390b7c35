"""A signal that was there and is gone: the latest readings are only noise, at a level far from the earlier one."""

import math
import sys
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.readings import Readings
from halfstep.study.study import Study

_LATEST = 24  # readings that must be dark
_STRETCH = 8  # readings in a row, whose median is a level that was really held
_STEP = 4.0  # times the spread of the dark readings; a pair that is only halved in width drops by less
_WIDE = 0.5  # scales from their middle: over so much room, a signal would show


def lost_signal(study: Study, readings: Readings) -> str:
    """A search that has closed in also reads flat, and a level may drift or jump while the signal is still there.

    So the flat readings must be spread over much room, as those of a method that sees nothing become. Where the level
    is not meant to drift, it is enough that they are about 0, or have suddenly become worse than the first ones.
    """
    specification = study.definition.specification
    points, values = readings.points[sound := np.isfinite(readings.values)], readings.values[sound]
    if specification.compare or values.size < _LATEST + _STRETCH:
        return ""
    low, dark, high = np.quantile(values[-_LATEST:], [0.1, 0.5, 0.9], method="nearest").tolist()
    latest = points[-_LATEST:]
    is_wide = np.median(np.linalg.norm(latest - np.median(latest, axis=0), axis=1)) > _WIDE
    is_nothing = abs(dark) <= high - low and not specification.track
    before = _better_level(study, readings, low, high) if is_wide or is_nothing else None
    if before is None and (is_nothing or (low > np.median(values[:_STRETCH]) and not specification.track)):
        before = _level_before_step(points, values, dark, high - low)
    if before is None:
        return ""
    decimals = 1 - math.floor(math.log10(abs(before - dark)))
    was, now = (f"{round(study.definition.objective.value(level), decimals) + 0.0:.12g}" for level in (before, dark))
    return (
        f"The signal seems lost: the readings were about {was}, but the latest all lie around {now}, and the settings "
        "do not explain that. Check the source, the detector, the connections and the calibration. "
        "Until the signal is back, do not rely on the recommendation."
    )


def _better_level(study: Study, readings: Readings, low: float, high: float) -> float | None:
    """The best one that was held, if readings from `low` to `high` have lost most of what there was to gain."""
    levels = np.concatenate([*_levels(study, readings)])
    return (
        float(levels.min()) if levels.size and low - levels.min() > max(2 * (high - low), np.ptp(levels) / 2) else None
    )


def _levels(study: Study, readings: Readings) -> Iterator[Vector]:
    """Those that were held within today's limits. Of the trials that the answer does not read, a few will do."""
    kept = study.kept_trials
    offsets = [2**power for power in range(_STRETCH.bit_length(), (len(kept) - 1).bit_length())]
    starts = {0, *offsets, *(len(kept) - offset for offset in offsets)}
    unread = (kept[start : start + _STRETCH] for start in starts if kept[start] not in readings.trials)
    for stretch in (readings, *(study.readings_of(trials).handed_out() for trials in unread)):
        values = stretch.values[_allowed(study, stretch)]
        yield np.median(sliding_window_view(values, _STRETCH), axis=1) if values.size >= _STRETCH else np.empty(0)
    if last := study.state.period:
        periods = [*study.ledger.storage.periods(-1, sys.maxsize), last]
        yield study.definition.objective.loss(np.array([one.value for one in periods if one.measured >= _STRETCH]))


def _allowed(study: Study, readings: Readings) -> Mask:
    space, limits = study.definition.space, study.definition.objective.limits
    return np.isfinite(readings.values) & space.inside(readings.points) & limits.kept(readings.sides)


def _level_before_step(points: Matrix, values: Vector, dark: float, width: float) -> float | None:
    """The level just before the readings went dark, if the settings stayed much the same. It may be a worse one."""
    lit = np.abs(values - dark) > 2 * width
    stretches = np.flatnonzero(sliding_window_view(lit, _STRETCH).all(axis=1))
    if not stretches.size or (step := int(stretches[-1]) + _STRETCH) > values.size - _LATEST:
        return None
    before, after = slice(step - _STRETCH, step), slice(step, step + _STRETCH)
    middle = points[before].mean(axis=0)
    was, now = (np.linalg.norm(points[rows] - middle, axis=1) for rows in (before, after))
    has_stayed = now[0] <= 2 * was.max() and 2 * now.mean() >= was.mean()  # it has neither leapt nor closed in
    gap = np.abs(values[before] - dark).min()
    is_step = gap > max(np.ptp(values[before]), np.ptp(values[after]), _STEP * width)
    return float(np.median(values[before])) if is_step and has_stayed else None
