"""The readings of one objective, which of them to believe, and their models."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.objective.goals import Goal
from halfstep.readings import Readings
from halfstep.surrogate.gp.data import usable
from halfstep.surrogate.wide.ensemble import Ensemble
from halfstep.surrogate.wide.tuning import TUNING

Fit = Callable[[Readings, float, float | None], Ensemble | None]  # given the noise to expect, and any set value


class Outcome:
    """`readings` has this outcome alone, and `settings` a key for each row. Masks are over all the rows."""

    def __init__(self, goal: Goal, readings: Readings, settings: Vector, fit: Fit, *, among_choices: bool) -> None:
        self.goal, self._fit, self.gave_value = goal, fit, usable(readings)
        if among_choices:  # a choice may well lie far from the others, and read the same whatever else is set
            self.gave_value |= np.abs(readings.values) < TUNING.least_code
        has_best = self.gave_value & (goal.match is None) & (readings.sources() == 0)
        self.unchecked, slips = _surprises(settings, np.where(has_best, readings.values, np.nan))
        self.usable = self.gave_value & ~slips
        self.sound, self.wild = readings[self.usable], readings[np.isfinite(readings.values) & ~self.usable]

    @cached_property
    def ensemble(self) -> Ensemble | None:
        """It expects little noise, which serves a search best: a good reading is taken as a lead."""
        return self._fit(self.sound, TUNING.noise, self.goal.match)

    @cached_property
    def wary(self) -> Ensemble | None:
        """It expects more. Without repeats, noise and a rough function look alike, so the best reading may be luck."""
        return self._fit(self.sound, TUNING.wary_noise, self.goal.match)

    def shortfalls(self, rows: Matrix) -> Vector:
        """To expect. That of a set value is the root of the mean squared miss, so doubt counts against a setting."""
        if (ensemble := self.ensemble) is None:
            return np.zeros(len(rows))
        mean, deviation = ensemble.pooled(rows)
        loss = ensemble.scale.inverse(mean)
        return (
            loss
            if self.goal.match is None
            else np.hypot(loss - self.goal.match, deviation * ensemble.scale.slope(mean))
        )

    def slack(self, least: float) -> float:
        """The miss that still holds its set value, if the least is this. Infinity unless it is held."""
        if not self.goal.is_held or self.ensemble is None:
            return np.inf
        scale = self.ensemble.scale
        noise = self.ensemble.noise * scale.size * scale.warp.unit
        return max(least + min(TUNING.slack * least, 2 * noise), noise)


def _surprises(settings: Vector, values: Vector) -> tuple[Mask, Mask]:
    """A reading that is far better than all the others may be a find or a slip, and only a repeat can say which.

    The first mask has it while there is none, and the second if the repeats are as usual.
    """
    found, sound = np.zeros(values.size, bool), np.flatnonzero(np.isfinite(values))
    if sound.size <= TUNING.fewest_usual:
        return found, found
    best = sound[values[sound].argmin()]
    others = values[sound[sound != best]]
    found[best] = 0 < TUNING.surprise * np.ptp(others) < others.min() - values[best]
    is_repeated = np.count_nonzero(settings[sound] == settings[best]) > 1
    return found & (not is_repeated), found & is_repeated
