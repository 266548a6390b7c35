"""What is found. Values are losses, and points are in scaled coordinates."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.objective.figures import Figures
from halfstep.readings import Readings


@dataclass(frozen=True, slots=True)
class Forecast:
    """What to expect at some points."""

    goals: list[Figures]  # for each objective
    sides: list[Figures]  # for each side reading that has a limit
    chances: Matrix  # that the limits hold: a row for each point, a column for each limit, and NaN if unknown

    @property
    def values(self) -> Figures:
        return self.goals[0]

    def where(self, chosen: Mask, other: "Forecast") -> "Forecast":
        """This one in the chosen rows, and the other in the rest."""
        goals, sides = (
            [one.where(chosen, two) for one, two in zip(*both, strict=True)]
            for both in ((self.goals, other.goals), (self.sides, other.sides))
        )
        return Forecast(goals, sides, np.where(chosen[:, None], self.chances, other.chances))

    def if_known(self, readings: Readings) -> "Forecast":
        """Rows from elsewhere show where the best setting may be, but not what it reads here."""
        if not readings.elsewhere.any() or np.isfinite(readings.outcomes[~readings.elsewhere]).any():
            return self
        unknown = Figures(*np.full((5, len(self.chances)), np.nan))
        return Forecast([unknown] * len(self.goals), [unknown] * len(self.sides), self.chances * np.nan)


@dataclass(frozen=True, slots=True)
class Answer:
    x: Vector
    forecast: Forecast  # at x, and at the start
    judged: int  # how many readings it rests on
    wild: dict[int, float]  # those that are left out, by trial
    unchecked: int | None = None  # the trial of the user's own on whose word alone x is chosen
    further_wild: tuple[dict[int, float], ...] = ()  # of each objective after the first
    front: Matrix | None = None  # where objectives are weighed
    out_of_reach: tuple[int, ...] = ()  # the objectives whose set value is
    disagreeing: tuple[int, ...] = ()  # the trials of earlier rows that today's readings contradict

    @property
    def values(self) -> Figures:
        return self.forecast.values
