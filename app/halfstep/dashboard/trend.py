"""What a noisy series of measurements is doing."""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from halfstep.methods.base import Vector

Mask: TypeAlias = NDArray[np.bool_]
Verdict: TypeAlias = Literal["early", "improving", "improved", "unclear", "worse"]

_NEIGHBOURS = 15
_WILD_DEVIATIONS = 8
_KNOTS = 120
_FEWEST_TO_SMOOTH = 4
_FEWEST_TO_JUDGE = 20
_MEDIAN_ERROR = 1.25  # times that of a mean
_CLEAR = 2.5  # standard deviations; more than the usual 2, since people look again and again


def is_wild(values: Vector, centers: Mask) -> Mask:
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


def smooth(trials: Vector, values: Vector) -> tuple[Vector, Vector]:
    """A local straight-line fit. Its window is narrow at the start, where a study moves fastest."""
    size = values.size
    if size < _FEWEST_TO_SMOOTH:
        return np.empty(0), np.empty(0)
    knots = np.unique(np.round(np.linspace(0, 1, _KNOTS) ** 1.5 * (size - 1)).astype(int))
    distance = np.arange(size) - knots[:, None]
    widths = np.minimum(3 + 0.2 * knots, max(3, size / 14))
    weights = np.exp(-0.5 * np.minimum((distance / widths[:, None]) ** 2, 200))
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * distance).sum(axis=1)
    lever = distance - centre[:, None]
    base = np.median(values)
    slope = (weights * lever) @ (values - base) / (weights * lever**2).sum(axis=1)
    fitted = base + weights @ (values - base) - slope * centre
    return trials[knots], fitted.clip(values.min(), values.max())


def lead(at_start: Vector, estimate: float, stderr: float, noise: float) -> float:
    """How far an estimated loss lies below those measured at the start, in standard deviations."""
    gain = float(np.median(at_start)) - estimate
    error = math.hypot(stderr, _MEDIAN_ERROR * noise / math.sqrt(at_start.size))
    return gain / error if error else math.copysign(math.inf, gain) if gain else 0.0


def verdict(losses: Vector, known_lead: float | None = None) -> Verdict:
    """The last quarter against the first, and against the one before it. Lower is better.

    A known `lead` replaces the first of those: pairs that open wider measure worse, however good their middle is.
    """
    if losses.size < _FEWEST_TO_JUDGE:
        return "early"
    quarter = losses.size // 4
    first, before, last = losses[:quarter], losses[-2 * quarter : -quarter], losses[-quarter:]
    overall = _gain(first, last) if known_lead is None else known_lead
    if known_lead is None and overall > -_CLEAR:  # a long study may have done all its work in a few measurements
        overall = max(overall, _gain(losses[:10], last))
    if overall > _CLEAR:
        return "improving" if _gain(before, last) > _CLEAR - 1 else "improved"
    return "worse" if overall < -_CLEAR else "unclear"


def _gain(before: Vector, after: Vector) -> float:
    """Mann and Whitney's statistic in standard deviations: ranks mind neither units nor wild readings."""
    wins = np.sign(before[:, None] - after).mean() / 2
    return float(wins / math.sqrt((before.size + after.size + 1) / (12 * before.size * after.size)))
