"""What a noisy series of measurements is doing."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from halfstep.arrays import Mask, Vector

_NEIGHBOURS = 15
_WILD_DEVIATIONS = 8
_KNOTS = 120
_FEWEST_TO_SMOOTH = 4
_FEWEST_TO_JUDGE = 20
_CLEAR = 2.0  # standard deviations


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


def is_falling(losses: Vector) -> bool:
    """Whether the last quarter lies clearly below the one before it.

    By Mann and Whitney's statistic, since ranks mind neither units nor wild readings.
    """
    if losses.size < _FEWEST_TO_JUDGE:
        return False
    quarter = losses.size // 4
    wins = np.sign(losses[-2 * quarter : -quarter, None] - losses[-quarter:]).mean() / 2
    return bool(wins > _CLEAR * math.sqrt((2 * quarter + 1) / (12 * quarter**2)))
