"""Points as a model of the whole space sees them: columns in which a distance of 1 is from one end to the other."""

from collections.abc import Sequence

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.space.parameters import Parameter

USUAL_SPAN, WIDEST_SPAN = 10.0, 20.0  # in `scale`s: bounds that lie farther apart are only limits, and no range
_FARTHEST = 1e4  # ranges; a reading from beyond must not swamp the others' distances
_MOST_DESCRIPTORS = 12  # of one parameter; more are replaced by their principal components
_SAME = 0.995  # a descriptor that is correlated so closely with an earlier one says nothing new


class Features:
    """A number has one column, and two if it is periodic. A name has one that is `nominal`, where points either agree
    or differ. Each of its descriptors has another, so that alike choices are near each other and yet distinct.
    """

    def __init__(self, free: Sequence[Parameter], low: Vector, high: Vector, period: Vector) -> None:
        widths, is_range = high - low, high - low <= WIDEST_SPAN
        self._middles = np.where(is_range, low, 0.0) + np.where(is_range, widths / 2, 0.0)
        self.spans: Vector = np.where(np.isfinite(period), period, np.where(is_range, widths, USUAL_SPAN))
        self.names = np.array([bool(one.menu and not one.menu.ordered) for one in free])
        self._turning = np.flatnonzero(np.isfinite(period))
        self.numbers = np.flatnonzero(~self.names & np.isinf(period))  # the columns that have a middle and two ends
        self._tables = {place: _table(one) for place, one in enumerate(free) if one.descriptors}
        described = [place for place, table in self._tables.items() for _ in table.T]
        self.owners = np.array([*range(len(free)), *self._turning, *described], np.intp)  # each column's parameter
        self.nominal: Mask = np.append(self.names, np.zeros(self.owners.size - len(free), bool))
        self.described: Mask = np.arange(self.owners.size) >= self.owners.size - len(described)

    def of(self, points: Matrix, places: Matrix, active: Mask) -> Matrix:
        """`places` are those of the choices in their menus. A name that does not exist is unlike every choice."""
        columns = np.where(
            self.names,
            np.where(active, places, -1.0),
            ((points - self._middles) / self.spans).clip(-_FARTHEST, _FARTHEST),
        )
        if self.owners.size == points.shape[1]:
            return columns
        angles = 2 * np.pi * columns[:, self._turning]
        columns[:, self._turning] = np.cos(angles) / 2
        described = [table[places[:, at].astype(np.intp)] * active[:, at, None] for at, table in self._tables.items()]
        return np.hstack([columns, np.sin(angles) / 2, *described])


def _table(parameter: Parameter) -> Matrix:
    """A row for each choice, whatever the units, and without the columns that tell nothing."""
    table = parameter.descriptor_table()
    table = table[:, np.ptp(table, axis=0) > 0]
    table = table / np.abs(table).max(axis=0, initial=0.0)
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    table = table[:, ~np.triu(np.abs(table.T @ table) > _SAME * len(table), 1).any(axis=0)]
    if table.shape[1] > _MOST_DESCRIPTORS:
        left, sizes, _ = np.linalg.svd(table, full_matrices=False)
        table = (left * sizes)[:, :_MOST_DESCRIPTORS]
        table /= np.sqrt(table.var(axis=0).mean())
    return np.asarray(table / 12**0.5)  # the deviation of a number that is spread evenly over its range
