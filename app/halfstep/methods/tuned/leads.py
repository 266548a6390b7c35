"""A point of the user's own that reads clearly better than x. It is measured again, and x goes there if that holds."""

from dataclasses import dataclass

from halfstep.answer.results import Answer
from halfstep.arrays import Vector
from halfstep.methods.base import Turn
from halfstep.methods.tuned.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.quadratics import quadratic_terms


@dataclass(frozen=True, slots=True)
class Lead:
    x: Vector
    to_beat: float  # -inf for the start, which is only read, so that the search can fall back on it


def among(own: Readings, domain: Domain, limits: SideLimits, to_beat: float) -> Lead | None:
    better = own[(own.values < to_beat) & domain.inside(own.points) & ~limits.broken(own.sides).any(axis=1)]
    return Lead(better.points[better.values.argmin()], to_beat) if len(better) else None


def is_start_unread(readings: Readings, found: Answer) -> bool:
    """Whether the user's rows have drawn the search away from a start that may be better than any of them."""
    (there, _), (_, start) = found.values.value, found.values.low
    is_unread = readings.own.all() and readings.points.any(axis=1).all()
    is_scant = len(readings) < quadratic_terms(found.x.size)  # too few to rule it out
    return bool(is_unread and found.x.any() and (is_scant or start < there))


def is_due(turn: Turn) -> bool:
    """Once in a batch. Where some iteration is always open, now and then."""
    return not turn.open or (turn.trials <= 2 and not turn.iteration % TUNING.center_period)
