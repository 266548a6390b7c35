"""The answer of a survey, from the model of the whole space."""

from functools import cached_property

import numpy as np

from halfstep.answer.nearby import Nearby
from halfstep.answer.results import Answer, Forecast
from halfstep.answer.setting import start_near
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Z95, Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.objective.figures import Figures
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.wide.candidates import Candidates
from halfstep.surrogate.wide.ensemble import Ensemble
from halfstep.surrogate.wide.surrogate import WideSurrogate, keys


class Surveyed:
    def __init__(self, surrogate: WideSurrogate, proposal: Vector) -> None:
        self.domain, self.surrogate, self.proposal = surrogate.domain, surrogate, surrogate.domain.snap(proposal)

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.domain, self.proposal, (self.domain.low, self.domain.high))

    def answer(self, fixed: Vector | None) -> Answer:
        surrogate, readings = self.surrogate, self.surrogate.readings
        with one_thread():
            x = self._setting() if fixed is None else fixed
        there = self.forecast(np.array([self.domain.snap(x), start_near(self.domain, x)]))
        wild, lone = readings[surrogate.wild], readings[surrogate.unchecked & (readings.points == x).all(axis=1)]
        aside = dict(zip(wild.trials.tolist(), wild.values.tolist(), strict=True))
        return Answer(x, there, len(readings), aside, *lone.trials[:1].tolist())

    def _setting(self) -> Vector:
        """The best measured one, unless the model is confident of a better one, and has a range to go by."""
        surrogate, start = self.surrogate, start_near(self.domain, self.proposal)
        ranked = surrogate.ranked
        x = ranked[0] if len(ranked) else self.proposal
        can_interpolate = len(ranked) > x.size and len(self.domain.choices) < x.size
        if surrogate.value is not None and can_interpolate and not surrogate.unchecked.any():
            points, merits = self.candidates.best(self.merits, ranked[: TUNING.anchors], Bits(0, 0, "answer"))
            x = points[0] if merits.max(initial=-np.inf) > -np.inf else x
        is_unsafe = surrogate.limits.safe and not self.is_vouched(x)
        return start if is_unsafe or self._is_luck(x, start) else x

    def _is_luck(self, x: Vector, start: Vector) -> bool:
        """Whether the readings are mostly noise, and show no clear gain. Among choices, the start is no safer."""
        ensemble = None if self.domain.choices else self.surrogate.wary_value
        if ensemble is None or ensemble.noise < TUNING.swamped or self.merits(start[None])[0] == -np.inf:
            return False
        mean, deviation = ensemble.doubted(self.domain.features(np.array([x, start])))
        return bool(mean[1] - mean[0] < TUNING.gain * np.hypot(*deviation))

    def merits(self, points: Matrix) -> Vector:
        """The higher, the better to recommend. They are −∞ where it would fail, or is not known to keep the limits."""
        surrogate, rows = self.surrogate, self.domain.features(points)
        assert surrogate.value is not None
        mean, deviation = surrogate.value.pooled(rows)
        works = np.isin(keys(self.domain, points), surrogate.keys[surrogate.usable])
        works |= (surrogate.success(rows) > TUNING.likely) & ~surrogate.have_failed(points)
        return np.where(works & self._keep_limits(points), -mean - TUNING.caution * deviation, -np.inf)

    def _keep_limits(self, points: Matrix) -> Mask:
        """A reading that was never told has no say. With `safe` it rules out every point, as any doubt does."""
        surrogate = self.surrogate
        margins = surrogate.margins(self.domain.features(points))
        if surrogate.limits.safe:
            return np.asarray((margins >= TUNING.margin).all(axis=0) & surrogate.are_near(points))
        return np.asarray(~(margins < TUNING.margin).any(axis=0))

    def is_vouched(self, x: Vector) -> bool:
        with one_thread():
            return bool(self._keep_limits(x[None])[0])

    def forecast(self, points: Matrix) -> Forecast:
        from scipy.special import ndtr

        surrogate = self.surrogate
        with one_thread():
            sides = [(one, self._figures(one.ensemble, one.told, points)) for one in surrogate.sides]
            return Forecast(
                _covering(
                    *(self._figures(one, surrogate.sound, points) for one in (surrogate.value, surrogate.wary_value))
                ),
                [figures if one.sign > 0 else figures.negated() for one, figures in sides],
                ndtr(surrogate.margins(self.domain.features(points)).T),
            )

    def _figures(self, ensemble: Ensemble | None, told: Readings, points: Matrix) -> Figures:
        """Without a model all the readings are the same, which says nothing of how far off that may be."""
        if ensemble is None:
            return Nearby(told).at(points)
        mean, deviation = ensemble.doubted(self.domain.features(points))
        low, value, high = (ensemble.scale.inverse(mean + side * Z95 * deviation) for side in (-1, 0, 1))
        return Figures.between(value, low, high, ensemble.scale.inverse(mean + ensemble.noise) - value)


def _covering(one: Figures, other: Figures) -> Figures:
    low, high = np.minimum(one.low, other.low), np.maximum(one.high, other.high)
    return Figures.between((one.value + other.value) / 2, low, high, other.noise)
