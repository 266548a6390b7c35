"""What the confirming readings say, and whether they agree with the search. Values are losses."""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.answer.repeats import Repeats
from halfstep.answer.symptoms import two_outcomes
from halfstep.answer.wild import contradicted
from halfstep.arrays import MEDIAN_TO_DEVIATION, Z95, Mask, Vector
from halfstep.objective.figures import Figure
from halfstep.readings import Readings

_CLEAR = 2.576 / Z95  # makes a 99% interval of a 95% one, so that a disagreement is seldom luck
_FEWEST_LEVELS = 3  # values that repeat exactly; two may be pass and fail, or small counts


@dataclass(frozen=True, slots=True)
class Searched:
    """What the study knew of the setting without the confirming readings."""

    readings: Readings
    estimate: Figure
    noise: float  # of one reading there


@dataclass(frozen=True, slots=True)
class Confirmed:
    figure: Figure
    wild: dict[int, float]  # the slips that it leaves out, by trial
    estimate: Figure  # the search's
    disagrees: bool


def confirmed(told: Readings, searched: Searched) -> Confirmed:
    """`told` has at least one reading, and each has a value."""
    values, estimate, earlier = told.values, searched.estimate, searched.readings
    every = _joined(earlier, told)
    if (outcomes := two_outcomes(every)) is not None:
        figure = _rate(values, *outcomes)
        return Confirmed(figure, {}, estimate, _differ(figure, estimate))
    noise, stderrs = _usual_noise(searched), np.where(told.stderrs > 0, told.stderrs, np.nan)
    scatter = np.fmax(stderrs, max(noise, _step(earlier))) if noise == noise else np.full(values.size, np.nan)
    unexpected = _wild(values, estimate.value, np.hypot(scatter, estimate.stderr))
    slips = _slips(values, scatter, estimate.value) & (unexpected | math.isnan(estimate.stderr))
    kept = values[~slips]
    if np.isfinite(stderrs[~slips]).any():
        figure = _weighted(kept, stderrs[~slips], noise)
    else:
        figure = _student(kept) if np.ptp(kept) else _all_equal(kept, noise, every)
    # Wild readings that are too many to be slips widen the interval so much that it would agree with anything.
    disagrees = _differ(figure, estimate) or 2 * int(unexpected.sum()) > values.size
    wild = dict(zip(told.trials[slips].tolist(), values[slips].tolist(), strict=True))
    return Confirmed(figure, wild, estimate, disagrees)


def breach(sides: Vector, low: float, high: float) -> tuple[Figure, float] | None:
    """The mean of a side reading and the chance that it keeps its limit, if its whole interval lies beyond that."""
    sides = sides[np.isfinite(sides)]
    if sides.size < 2:
        return None
    from scipy.special import stdtr

    figure = _student(sides)
    if figure.low <= high and figure.high >= low:
        return None
    excess = max(figure.value - high, low - figure.value)
    return figure, float(stdtr(sides.size - 1, -excess / figure.stderr)) if figure.stderr else 0.0


def _joined(earlier: Readings, told: Readings) -> Readings:
    """Only the points and the values of both."""
    return Readings(np.vstack([earlier.points, told.points]), np.r_[earlier.values, told.values][:, None])


def _usual_noise(searched: Searched) -> float:
    """A model's noise comes on top of the told errors. Without one, the spread of the search's readings bounds it."""
    readings = searched.readings
    values = readings.values[np.isfinite(readings.values)]
    if math.isnan(searched.noise):
        return float(values.std(ddof=1)) if np.unique(values).size >= _FEWEST_LEVELS else math.nan
    return math.hypot(searched.noise, float(np.median(np.nan_to_num(readings.stderrs))) if len(readings) else 0.0)


def _step(readings: Readings) -> float:
    """That of a coarse instrument or of a count, which shows in whole numbers or in ties between settings. Else 0."""
    sound = np.isfinite(readings.values)
    levels = np.unique(readings.values[sound])
    rows = np.unique(np.column_stack([readings.points[sound], readings.values[sound]]), axis=0)
    is_coarse = levels.size > 1 and (len(rows) > levels.size or not (levels % 1).any())
    return float(np.diff(levels).min()) if is_coarse else 0.0


def _wild(values: Vector, level: float, scatter: Vector) -> Mask:
    """By the rule for any reading. Its neighbours are the readings that usually come at a setting of this level."""
    found, here = np.abs(values - level) > Z95 * scatter, np.zeros((3, 1))
    for row in np.flatnonzero(found):
        found[row] = contradicted(here[0], values[row], here, level + Z95 * scatter[row] * np.array([-1, 0, 1]))
    return found


def _slips(values: Vector, scatter: Vector, estimate: float) -> Mask:
    """The readings that are wild among the others. Between two halves, the search's estimate decides."""
    lower, upper = np.sort(values)[[(values.size - 1) // 2, values.size // 2]].tolist()
    middle = upper if abs(upper - estimate) < abs(lower - estimate) else lower
    own = MEDIAN_TO_DEVIATION * float(np.quantile(np.abs(values - middle), 0.5, method="lower"))
    wild = _wild(values, middle, np.maximum(scatter, own))
    return wild & (2 * wild.sum() < values.size or not math.isnan(estimate))


def _critical(count: int) -> float:
    from scipy.special import stdtrit  # slow to import, and most studies never confirm

    return float(stdtrit(count - 1, 0.975))


def _student(values: Vector) -> Figure:
    return Figure.around(float(values.mean()), float(values.std(ddof=1)) / values.size**0.5, _critical(values.size))


def _weighted(values: Vector, stderrs: Vector, noise: float) -> Figure:
    """Each weighs 1/(stderr² + τ²), with the least τ that explains their scatter (Paule and Mandel, 1982).

    τ rests on these few readings, so the interval is Student's. A reading with no stderr has the usual noise.
    """
    from scipy.optimize import brentq

    untold = values[np.isnan(stderrs)]
    usual = float(np.fmax(noise, untold.std(ddof=1) if untold.size > 1 else np.nan))
    stderrs = np.where(np.isnan(stderrs), usual if usual > 0 else np.nanmax(stderrs), stderrs)
    if values.size == 1:
        return Figure.around(float(values[0]), float(np.fmax(stderrs[0], noise)), Z95)

    def pooled(tau: float) -> tuple[float, float, float]:
        """The mean, its standard error, and by how much the scatter exceeds what is expected."""
        errors = np.hypot(stderrs, tau)
        weights = (errors.min() / errors) ** 2
        mean = float(np.average(values, weights=weights))
        misfit = math.hypot(*((values - mean) / errors).tolist())
        return mean, float(errors.min() / weights.sum() ** 0.5), min(misfit, values.size) - (values.size - 1) ** 0.5

    span = float(np.ptp(values))
    tau = span * brentq(lambda share: pooled(span * share)[2], 0, 1) if pooled(0.0)[2] > 0 else 0.0
    return Figure.around(*pooled(tau)[:2], _critical(values.size))


def _all_equal(values: Vector, noise: float, every: Readings) -> Figure:
    """They may be so by luck, so the study's other readings say how much noise there is.

    A model sees little noise where counts are nearly always 0. But as many of them as Wilson's interval allows may
    still lie a step away.
    """
    stderr = noise / values.size**0.5
    if not Repeats(every).are_surely_exact and (step := _step(every)):
        stderr = float(np.fmax(stderr, step * Z95 / (values.size + Z95**2)))
    return Figure.around(float(values[0]), stderr, Z95)


def _rate(values: Vector, low: float, high: float) -> Figure:
    """Wilson's (1927) score interval for the share of the higher outcome. It stays between the two."""
    share, spare = float(np.mean(values == high)), Z95**2 / values.size
    middle = (share + spare / 2) / (1 + spare)
    reach = math.sqrt(spare * share * (1 - share) + spare**2 / 4) / (1 + spare)
    ends = np.clip(low + (high - low) * np.array([middle - reach, middle + reach]), low, high).tolist()
    return Figure(float(values.mean()), (high - low) * reach / Z95, ends[0], ends[1])


def _differ(one: Figure, other: Figure) -> bool:
    lower, upper = (one, other) if one.value < other.value else (other, one)
    return upper.value - lower.value > _CLEAR * math.hypot(lower.high - lower.value, upper.value - upper.low)
