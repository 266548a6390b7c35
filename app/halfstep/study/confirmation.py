"""What the confirmation readings say."""

from dataclasses import dataclass

import numpy as np

_WILD = 25  # standard deviations of the other readings; under normal noise, about 1 in 100 sets of four has one


@dataclass(frozen=True, slots=True)
class Confirmed:
    value: float
    stderr: float | None
    count: int
    wild: float | None  # a reading that was left out


def confirmed(told: list[float]) -> Confirmed | None:
    values = np.array([value for value in told if value == value])
    if not values.size:
        return None
    wild = None
    if values.size >= 4:
        farthest = np.abs(values - np.median(values)).argmax()
        others = np.delete(values, farthest)
        # Equal readings have no spread, and the next step of a coarse instrument is not wild.
        spread = others.std(ddof=1) if np.ptp(others) else abs(others[0])
        if 0 < _WILD * spread < abs(values[farthest] - others.mean()):
            wild, values = float(values[farthest]), others
    stderr = float(values.std(ddof=1) / np.sqrt(values.size)) if values.size > 1 else None
    return Confirmed(float(values.mean()), stderr, values.size, wild)


def half_width(stderr: float, count: int | None) -> float:
    """Of the 95% interval: Student's for `count` readings, or the normal one."""
    if count is None:
        return 1.959964 * stderr
    from scipy.special import stdtrit  # slow to import, and most studies never confirm

    return float(stdtrit(count - 1, 0.975)) * stderr
