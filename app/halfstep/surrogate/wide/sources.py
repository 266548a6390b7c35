"""Today's readings beside earlier rows: which of them a model takes. Here each one's lot is its source."""

from dataclasses import replace

import numpy as np

from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.wide.tuning import TUNING


def most_telling(readings: Readings, count: int, earlier: int, match: float | None) -> Readings:
    """Of each source, the best half and an even spread of the others. Earlier rows never crowd out today's."""
    names, sizes = np.unique(readings.lots, return_counts=True)
    today = int(sizes[names == 0].sum())
    room = min(len(readings) - today, earlier, max(count - today, count // 3))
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


def aligned(readings: Readings, domain: Domain) -> Readings:
    """A source at quite another level or in another unit is brought to today's, or the warp would flatten one of them.

    Their best values are made to meet, since today's points were chosen to be good. The model finds the rest.
    """
    names, sizes = np.unique(readings.lots, return_counts=True)
    if names.size < 2:
        return readings
    values, errors = readings.values.copy(), readings.stderrs.copy()
    today = readings[readings.lots == (0.0 if 0 in names else names[sizes.argmax()])]
    for rows in readings.lots == names[:, None]:
        factor, theirs, ours = _factor(readings[rows], today, domain), values[rows], today.values
        gap = max(theirs.min() - ours.max(), ours.min() - theirs.max())
        if factor != 1 or gap > TUNING.level_gap * max(np.ptp(theirs), np.ptp(ours)) > 0:
            values[rows], errors[rows] = ours.min() + factor * (theirs - theirs.min()), factor * errors[rows]
    return replace(readings.with_values(values), errors=errors[:, None])


def _factor(source: Readings, today: Readings, domain: Domain) -> float:
    """The ratio of their spreads, or 1 if it is no more than crowding around an optimum may explain."""
    if len(today) < TUNING.fewest_to_scale or not (source.values.std() and today.values.std()):
        return 1.0
    ratio, tuned = float(today.values.std() / source.values.std()), ~domain.is_context
    ours, theirs = ((one.points[:, tuned] / domain.columns.spans[tuned]).var(axis=0).sum() for one in (today, source))
    is_usual = min(ours, theirs) / TUNING.size_gap <= ratio * theirs <= max(ours, theirs) * TUNING.size_gap
    # Good settings may all read much alike. In a smaller unit, the readings themselves would be smaller too.
    is_plateau = ratio < 1 and np.abs(today.values).mean() > ratio**0.5 * np.abs(source.values).mean()
    return 1.0 if is_usual or is_plateau else ratio
