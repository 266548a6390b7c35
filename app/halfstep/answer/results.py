"""What is found. Values are losses, and points are in scaled coordinates."""

from dataclasses import dataclass

from halfstep.arrays import Matrix, Vector
from halfstep.objective.figures import Figures


@dataclass(frozen=True, slots=True)
class Forecast:
    """What to expect at some points."""

    goals: list[Figures]  # for each objective
    sides: list[Figures]  # for each side reading that has a limit
    chances: Matrix  # that the limits hold: a row for each point, a column for each limit, and NaN if unknown

    @property
    def values(self) -> Figures:
        return self.goals[0]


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

    @property
    def values(self) -> Figures:
        return self.forecast.values
