"""What the confirmation readings say."""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Z95, Vector

_WILD = 25  # standard deviations of the other readings; under normal noise, about 1 in 100 sets of four has one


@dataclass(frozen=True, slots=True)
class Confirmed:
    value: float
    stderr: float  # NaN if it cannot be known
    interval: tuple[float, float]  # 95%
    wild: float | None  # a reading that was left out


def confirmed(
    told: list[float], noise: float = math.nan, outcomes: tuple[float, float] | None = None
) -> Confirmed | None:
    """The mean, with Student's interval, or with Wilson's if every reading is one of two `outcomes`.

    Readings that are all equal may be so by luck, as those of a coarse instrument are. Then `noise` takes the place
    of their spread: it is that of one reading, as the study's other readings show it.
    """
    values = np.array([value for value in told if value == value])
    if not values.size:
        return None
    if outcomes and np.isin(values, outcomes).all():
        return _rate(values, *outcomes)
    wild = None
    if values.size >= 4:
        farthest = np.abs(values - np.median(values)).argmax()
        others = np.delete(values, farthest)
        # The next step of a coarse instrument is not wild.
        spread = others.std(ddof=1) if np.ptp(others) else abs(others[0])
        if 0 < _WILD * spread < abs(values[farthest] - others.mean()):
            wild, values = float(values[farthest]), others
    if np.ptp(values):
        from scipy.special import stdtrit  # slow to import, and most studies never confirm

        mean, noise, critical = float(values.mean()), float(values.std(ddof=1)), float(stdtrit(values.size - 1, 0.975))
    else:
        mean, critical = float(values[0]), Z95
    stderr = noise / math.sqrt(values.size)
    return Confirmed(mean, stderr, (mean - critical * stderr, mean + critical * stderr), wild)


def _rate(values: Vector, low: float, high: float) -> Confirmed:
    """Wilson's (1927) score interval for the share of the higher outcome. It stays between the two."""
    share, spare = float(np.mean(values == high)), Z95**2 / values.size
    middle = (share + spare / 2) / (1 + spare)
    reach = math.sqrt(spare * share * (1 - share) + spare**2 / 4) / (1 + spare)
    ends = np.clip(low + (high - low) * np.array([middle - reach, middle + reach]), low, high).tolist()
    return Confirmed(float(values.mean()), (high - low) * reach / Z95, (ends[0], ends[1]), None)
