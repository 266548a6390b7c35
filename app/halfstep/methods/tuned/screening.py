"""Which readings are wild: penalties, sentinels and glitches, whose size says nothing of the slope.

A reading's excursion is its distance from the level of the centers. Only the smaller excursion of each pair is
remembered, so the usual one stays right even if one side of every pair lies past a wall.
"""

import math
from dataclasses import dataclass, replace
from statistics import median

from halfstep.arrays import Vector, Window, pushed
from halfstep.methods.tuned.tuning import TUNING

NEGLIGIBLE = 1e-280  # a smaller difference counts as none, since its inverse could overflow


@dataclass(frozen=True, slots=True)
class Screen:
    level: float | None = None  # of f at x, by the latest sound center
    excursions: Window = ()
    suspects: Window = ()  # the latest wild readings that were too good
    errors: Window = ()  # the standard errors that were told with the latest readings

    @property
    def usual(self) -> float:
        """The lower tercile of the excursions, which holds until two thirds of the pairs are wild on both sides."""
        return sorted(self.excursions)[len(self.excursions) // 3] if self.excursions else math.inf

    @property
    def usual_error(self) -> float:
        """Their median, or 0 if none was told."""
        return sorted(self.errors)[(len(self.errors) - 1) // 2] if self.errors else 0.0

    @property
    def fence(self) -> float:
        return TUNING.fence * self.usual


@dataclass(frozen=True, slots=True)
class Screened:
    """One iteration's readings. A wild side is ±∞, by whether it is to be shunned or sought."""

    plus: float
    minus: float
    centers: list[float]  # the sound ones
    weight: float = 1.0  # the usual variance of a pair over this one's, at most 1

    @property
    def is_precise(self) -> bool:
        return self.weight * TUNING.clear**2 >= 1

    @property
    def is_sound(self) -> bool:
        return math.isfinite(self.plus) and math.isfinite(self.minus)

    @property
    def rise(self) -> float:
        """(y⁺ − y⁻)/2, which is c times the slope."""
        return 0.0 if self.plus == self.minus else (self.plus - self.minus) / 2

    @property
    def level(self) -> float:
        return (self.plus + self.minus) / 2

    @property
    def height(self) -> float:
        """Of the sides above the centers, which is c²/2 times the curvature."""
        return self.level - sum(self.centers) / len(self.centers)


def screened(screen: Screen, readings: Vector, stderrs: Vector | None) -> tuple[Screen, Screened]:
    """Take in the readings of a pair and its centers, and mark those beyond the fence."""
    values, weight = readings.tolist(), 1.0
    if stderrs is not None and not all(map(math.isnan, errors := stderrs.tolist())):
        screen, values, weight = _weighed(screen, values, errors)
    sides, centers = values[:2], values[2:]
    level = screen.level
    if believable := [y for y in centers if level is None or abs(y - level) <= screen.fence]:
        level = _most_typical(believable, values)
    elif level is None:  # a budget too small for centers
        level = min(sides, key=abs)
    excursion = min(abs(y - level) for y in sides)
    excursions = pushed(screen.excursions, [excursion] if excursion > NEGLIGIBLE else [], TUNING.hazard_memory)
    fence, suspects = Screen(level, excursions).fence, screen.suspects
    for slot, y in enumerate(sides):
        if y > level + fence or (y < level - fence and y in screen.suspects):  # only a sentinel repeats exactly
            sides[slot] = math.inf
        elif y < level - fence:
            sides[slot], suspects = -math.inf, pushed(suspects, [y], 2)
    sound = [y for y in centers if abs(y - level) <= fence]
    return Screen(level, excursions, suspects, screen.errors), Screened(sides[0], sides[1], sound, weight)


def _weighed(screen: Screen, values: list[float], errors: list[float]) -> tuple[Screen, list[float], float]:
    """The pair gets the inverse of its variance as a weight. Centers that are far less precise are left out."""
    told = [error for error in errors if error > NEGLIGIBLE]
    screen = replace(screen, errors=pushed(screen.errors, told, TUNING.window))
    if not (usual := screen.usual_error):
        return screen, values, 1.0
    ratios = [min(error / usual, TUNING.fence**2) if error > usual else 1.0 for error in errors]
    centers = [y for y, ratio in zip(values[2:], ratios[2:], strict=True) if ratio <= TUNING.clear]
    return screen, values[:2] + centers, 2 / (ratios[0] ** 2 + ratios[1] ** 2)


def _most_typical(centers: list[float], values: list[float]) -> float:
    """The center that is nearest to the iteration's median. Of two that are about as near, a sentinel is the larger."""
    middle = median(values)
    nearest = min(abs(y - middle) for y in centers)
    return min((y for y in centers if abs(y - middle) <= 2 * nearest), key=abs) if len(set(centers)) > 1 else centers[0]
