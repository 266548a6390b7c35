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
from halfstep.surrogate.wide.outcome import Outcome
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
        lone = readings.trials[surrogate.unchecked & (readings.points == x).all(axis=1)].tolist()
        wild, *further = (
            dict(zip(one.wild.trials.tolist(), one.wild.values.tolist(), strict=True)) for one in surrogate.outcomes
        )
        return Answer(x, there, len(readings), wild, next(iter(lone), None), tuple(further))

    @property
    def _can_interpolate(self) -> bool:
        """Whether there is a model, and a range for it to go by."""
        surrogate, tuned = self.surrogate, {*np.flatnonzero(~self.domain.held).tolist()}
        has_range = bool(tuned - self.domain.choices.keys()) and len(tuned) < len(surrogate.ranked)
        return surrogate.has_model and has_range and not surrogate.unchecked.any()

    def _setting(self) -> Vector:
        """The best measured one, unless the model is confident of a better one."""
        surrogate, start = self.surrogate, start_near(self.domain, self.proposal)
        ranked = surrogate.ranked
        x = ranked[0] if len(ranked) else self.proposal
        if self._can_interpolate:
            points, merits = self.candidates.best(self.merits, ranked[: TUNING.anchors], Bits(0, 0, "answer"))
        else:  # in a slice or with earlier rows, not all of them are equally well known
            points, merits = ranked, self.merits(ranked) if surrogate.has_model else np.zeros(len(ranked))
        x = points[merits.argmax()] if merits.max(initial=-np.inf) > -np.inf else x
        is_unsafe = surrogate.limits.safe and not self.is_vouched(x)
        return start if is_unsafe or self._is_luck(x, start) else x

    def _is_luck(self, x: Vector, start: Vector) -> bool:
        """Whether the readings are mostly noise, and show no clear gain. Among choices, the start is no safer."""
        ensemble = None if self.domain.choices else self.surrogate.outcomes[0].wary
        if ensemble is None or ensemble.noise < TUNING.swamped or self.merits(start[None])[0] == -np.inf:
            return False
        mean, deviation = ensemble.doubted(self.domain.features(np.array([x, start])))
        return bool(mean[1] - mean[0] < TUNING.gain * np.hypot(*deviation))

    def merits(self, points: Matrix) -> Vector:
        """The higher, the better to recommend. They are −∞ where it would fail, or is not known to keep the limits."""
        assert self.surrogate.value is not None
        mean, deviation = self.surrogate.value.pooled(self.domain.features(points))
        return np.where(self._are_sound(points), -mean - TUNING.caution * deviation, -np.inf)

    def hopes(self, rows: Matrix) -> Vector:
        """The best that each may turn out to be, where less is better."""
        assert self.surrogate.value is not None
        mean, deviation = self.surrogate.value.doubted(rows)
        return mean - TUNING.clear * deviation

    def draws(self, rows: Matrix, bits: Bits) -> Matrix:
        """Of how good all the rows are together, a column for each draw. Less is better."""
        assert self.surrogate.value is not None
        return self.surrogate.value.doubted_draws(rows, TUNING.draws, bits)

    def _are_sound(self, points: Matrix) -> Mask:
        surrogate, rows = self.surrogate, self.domain.features(points)
        works = np.isin(keys(self.domain, points), surrogate.keys[surrogate.usable])
        works |= (surrogate.success(rows) > TUNING.likely) & ~surrogate.have_failed(points)
        return np.asarray(works & self._keep_limits(points))

    def _keep_limits(self, points: Matrix) -> Mask:
        """A reading that was never told has no say. With `safe` it rules out every point, as any doubt does."""
        surrogate = self.surrogate
        margins = surrogate.margins(self.domain.features(points))
        if surrogate.limits.safe:
            return np.asarray((margins >= TUNING.margin).all(axis=0) & surrogate.are_near(points, renamed=0))
        return np.asarray(~(margins < TUNING.margin).any(axis=0))

    def is_vouched(self, x: Vector) -> bool:
        with one_thread():
            return bool(self._keep_limits(x[None])[0])

    def forecast(self, points: Matrix) -> Forecast:
        from scipy.special import ndtr

        surrogate, objective = self.surrogate, self.surrogate.objective
        with one_thread():
            goals, sides = [self.figures(one, points) for one in surrogate.outcomes], []
            for name, side in zip(objective.limits.names, surrogate.sides, strict=True):
                if (goal := objective.goal_named(name)) is not None:
                    sides.append(objective.stated(goals[goal], goal))
                else:
                    figures = self._figures(side.ensemble, side.told, points)
                    sides.append(figures if side.sign > 0 else figures.negated())
            return Forecast(goals, sides, ndtr(surrogate.margins(self.domain.features(points)).T)).if_known(
                surrogate.readings
            )

    def figures(self, outcome: Outcome, points: Matrix) -> Figures:
        return _covering(*(self._figures(one, outcome.sound, points) for one in (outcome.ensemble, outcome.wary)))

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
