"""What a noisy series of measurements is doing."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from halfstep.arrays import Mask, Vector

_NEIGHBOURS = 15
_WILD_DEVIATIONS = 8
_KNOTS = 120
_FEWEST_TO_SMOOTH = 4
_PAUSE = 4  # times the usual wait around it
_VISIBLE = 0.01  # of the whole time
_WAITS_AROUND = 6  # on each side
_BURST = 0.02  # of the wait that follows it


def is_off_scale(values: Vector, centers: Mask) -> Mask:
    """Far from its neighbours, and far outside the range of the rest. A steep start is neither.

    Centers and the sides of pairs lie at different levels, so each is held against its own kind.
    """
    odd = np.zeros(values.size, bool)
    for kind in (centers, ~centers):
        if kind.sum() >= _FEWEST_TO_SMOOTH:
            odd[kind] = _is_odd(values[kind])
    if not odd.any():
        return odd
    low, high = values[~odd].min(), values[~odd].max()
    # Without any spread, the rest is a plateau, and a step off it is news.
    return np.asarray(odd & (high > low) & ((values < 2 * low - high) | (values > 2 * high - low)))


def _is_odd(values: Vector) -> Mask:
    """Many median deviations away from the median around it."""
    width = min(_NEIGHBOURS, values.size)
    windows = sliding_window_view(values, width)
    middle = np.median(windows, axis=1)
    deviation = np.median(np.abs(windows - middle[:, None]), axis=1)
    nearest = (np.arange(values.size) - width // 2).clip(0, middle.size - 1)
    return np.asarray(np.abs(values - middle[nearest]) > _WILD_DEVIATIONS * deviation[nearest])


def between_pauses(times: Vector) -> list[slice]:
    """The stretches in which a rig was at work. A line across a pause would show what nobody has measured."""
    pauses = _pauses(times)
    if pauses.size > 2:
        starts = np.r_[0, pauses[:-1]]
        if np.median((times[pauses - 1] - times[starts]) / (times[pauses] - times[pauses - 1])) < _BURST:
            pauses = pauses[_pauses(times[np.r_[0, pauses]]) - 1]  # it measures in batches, and each counts as one
    return [slice(*ends) for ends in pairwise([0, *pauses.tolist(), times.size])]


def _pauses(times: Vector) -> NDArray[np.intp]:
    """The index of the first time after each. The pace may change, so each wait is held against its neighbours."""
    waits = np.diff(times)
    if waits.size < 2:
        return np.empty(0, np.intp)
    width = min(2 * _WAITS_AROUND + 1, waits.size)
    usual = np.quantile(sliding_window_view(waits, width), 0.75, axis=1, method="lower")
    nearest = (np.arange(waits.size) - width // 2).clip(0, usual.size - 1)
    return 1 + np.flatnonzero(waits > np.maximum(_PAUSE * usual[nearest], _VISIBLE * np.ptp(times)))


def smooth(trials: Vector, values: Vector, *, from_start: bool = True) -> tuple[Vector, Vector]:
    """A local straight-line fit. Its window is narrow at a study's start, where it moves fastest."""
    size = values.size
    if size < _FEWEST_TO_SMOOTH:
        return np.empty(0), np.empty(0)
    knots = np.unique(np.round(np.linspace(0, 1, _KNOTS) ** 1.5 * (size - 1)).astype(int))
    distance = np.arange(size) - knots[:, None]
    widths = np.minimum(3 + 0.2 * knots + (0 if from_start else size), max(3, size / 14))
    weights = np.exp(-0.5 * np.minimum((distance / widths[:, None]) ** 2, 200))
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * distance).sum(axis=1)
    lever = distance - centre[:, None]
    base = np.median(values)
    slope = (weights * lever) @ (values - base) / (weights * lever**2).sum(axis=1)
    fitted = base + weights @ (values - base) - slope * centre
    return trials[knots], fitted.clip(values.min(), values.max())
