"""A point of the user's own that reads clearly better than x. It is measured again, and x goes there if that holds."""

from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Domain, Readings, Turn, Vector
from halfstep.methods.tuned.limits import are_kept
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Lead:
    x: Vector
    to_beat: float


def among(own: Readings, domain: Domain, to_beat: float) -> Lead | None:
    better = np.flatnonzero((own.values < to_beat) & domain.inside(own.points))
    kept = [row for row in better if own.sides is None or are_kept(domain.side_limits, own.sides[row : row + 1])]
    return Lead(own.points[min(kept, key=own.values.__getitem__)], to_beat) if kept else None


def is_due(turn: Turn) -> bool:
    """Once in a batch. Where some iteration is always open, now and then."""
    return not turn.open or (turn.trials <= 2 and not turn.iteration % TUNING.center_period)
