"""A point of the user's own that reads clearly better than x. It is measured again, and x goes there if that holds."""

from dataclasses import dataclass

import numpy as np

from halfstep.answer import Answer
from halfstep.methods.base import Readings, Turn
from halfstep.methods.tuned.limits import are_kept
from halfstep.methods.tuned.tuning import TUNING
from halfstep.space.domain import Domain, Vector


@dataclass(frozen=True, slots=True)
class Lead:
    x: Vector
    to_beat: float  # -inf for the start, which is only read, so that the search can fall back on it


def among(own: Readings, domain: Domain, to_beat: float) -> Lead | None:
    better = np.flatnonzero((own.values < to_beat) & domain.inside(own.points))
    kept = [row for row in better if own.sides is None or are_kept(domain.side_limits, own.sides[row : row + 1])]
    return Lead(own.points[min(kept, key=own.values.__getitem__)], to_beat) if kept else None


def is_start_unread(readings: Readings, found: Answer) -> bool:
    """Whether the user's rows have drawn the search away from a start that may be better than any of them."""
    (there, _), (_, start) = found.values.value, found.values.low
    is_unread = set(readings.roles) == {"own"} and readings.points.any(axis=1).all()
    is_scant = len(readings) < (found.x.size + 1) * (found.x.size + 2) / 2  # too few to rule it out
    return bool(is_unread and found.x.any() and (is_scant or start < there))


def is_due(turn: Turn) -> bool:
    """Once in a batch. Where some iteration is always open, now and then."""
    return not turn.open or (turn.trials <= 2 and not turn.iteration % TUNING.center_period)
