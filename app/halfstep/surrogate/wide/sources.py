"""Today's readings beside earlier rows: which of them a model takes. Here each one's lot is its source."""

import numpy as np

from halfstep.arrays import Vector
from halfstep.readings import ELSEWHERE, Readings
from halfstep.surrogate.wide.tuning import TUNING


def most_telling(readings: Readings, count: int, match: float | None) -> Readings:
    """Of each source, the best half and an even spread of the others. Earlier rows never crowd out today's."""
    names, sizes = np.unique(readings.lots, return_counts=True)
    today = int(sizes[names == 0].sum())
    room = min(len(readings) - today, TUNING.earlier_rows, max(count - today, count // 3))
    shares = np.where(names == 0, count - room, 0)
    for left, at in zip(range(np.count_nonzero(names), 0, -1), np.lexsort([sizes, names == 0]), strict=False):
        shares[at] = min(sizes[at], room // left)
        room -= shares[at]
    if (shares >= sizes).all():
        return readings
    shortfalls, kept = readings.values if match is None else np.abs(readings.values - match), []
    for name, share in zip(names, np.minimum(shares, sizes), strict=True):
        rows = np.flatnonzero(readings.lots == name)
        best, others = np.split(rows[np.argsort(shortfalls[rows], kind="stable")], [share // 2])
        kept += [best, np.sort(others)[np.linspace(0, others.size - 1, share - best.size).astype(np.intp)]]
    return readings[np.unique(np.concatenate(kept))]


def aligned(readings: Readings) -> Readings:
    """A source at quite another level is shifted to today's, or the warp would flatten one of the two."""
    names, sizes = np.unique(readings.lots, return_counts=True)
    if names.size < 2:
        return readings
    values = readings.values.copy()
    today = values[readings.lots == (0.0 if 0 in names else names[sizes.argmax()])]
    for rows in readings.lots == names[:, None]:
        gap, spread = np.median(values[rows]) - np.median(today), max(values[rows].std(), today.std())
        if abs(gap) > TUNING.level_gap * spread > 0:
            values[rows] -= gap
    return readings.with_values(values)


def kinship(lots: Vector) -> tuple[float, ...]:
    """What to expect of today's source and these others, for `Prior`."""
    kin = np.where(lots >= ELSEWHERE, TUNING.kin_elsewhere, TUNING.kin).tolist()
    return (max(kin), *kin) if kin else ()
