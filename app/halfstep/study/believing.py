"""Settings that no rig can have stood at. They stay in the ledger, but no method and no model is given them."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from halfstep import caps
from halfstep.arrays import Mask, Matrix
from halfstep.space.space import Space
from halfstep.study.ledger.records import TrialRecord

_FARTHEST_MISS = 1e6  # scales, or times the way from the start if that is longer
RESOLUTION = 2.0**52  # beyond this many steps from the start, x + step and x − step are the same float


def measured_at(space: Space, records: Sequence[TrialRecord]) -> Matrix:
    """A row for each, in the user's units. Where `actual` is a fault of the readback, it is what was asked."""
    asked = np.array([record.x for record in records], float).reshape(len(records), len(space.names))
    if not any(record.reading.actual for record in records):
        return asked
    told = np.array([record.reading.actual or record.x for record in records], float)
    faulty, meant = _is_overload(told) & ~_is_overload(asked), space.from_user(asked)
    with np.errstate(invalid="ignore"):
        faulty[:, space.free] |= np.abs(space.from_user(told) - meant) / (1 + np.abs(meant)) > _FARTHEST_MISS
    return np.where(faulty, asked, told)


def disbelieved(space: Space, record: TrialRecord) -> list[str]:
    """The parameters whose `actual` is passed over."""
    if not (actual := record.reading.actual):
        return []
    return [space.names[index] for index in np.flatnonzero(measured_at(space, [record])[0] != actual)]


def are_astray(space: Space, records: Sequence[TrialRecord]) -> Mask:
    """Own points with an overload code for a setting, or so far out that no step could be taken from them."""
    astray = np.array([record.role == "own" for record in records], bool)
    if own := list(compress(records, astray)):
        others = [record.versus for record in own if record.versus is not None]
        points = np.array([record.x for record in own] + others, float)
        is_far = np.abs(space.from_user(points)) > RESOLUTION
        is_far |= (_is_overload(points) & ~_is_overload(space.starts))[:, space.free]
        astray[astray] = is_far.any(axis=1).reshape(-1, len(own)).any(axis=0)
    return astray


def _is_overload(points: Matrix) -> Mask:
    return np.abs(points) >= caps.OVERLOAD
