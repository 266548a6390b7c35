"""The parts of the covariance between settings.

The first is Matérn's 5/2 kernel on a weighted distance, in which two names are 0 apart if they agree and 1 if not. It
can take any shape, but speaks only for the neighbourhood of a reading. Two plain parts reach further: what each
parameter does alone, and whether the middle of the ranges is better or worse than their ends.
"""

import numpy as np

from halfstep.arrays import Matrix
from halfstep.space.features import Features

_HALF = 0.5**0.5
_KNOTS, _KNOT_WIDTH = np.linspace(-0.6, 0.6, 5), 0.25  # of the bumps that make up a number's own effect


class Metric:
    """Covariances with some `rows` of features. Weights have a row for each member, and results a first axis for them.

    A nominal column is spread over one indicator for each name that the rows have, so all is one matrix product.
    """

    def __init__(self, rows: Matrix, columns: Features) -> None:
        self._columns, self._nominal = columns, columns.nominal
        names = [np.unique(one) if nominal else [np.nan] for one, nominal in zip(rows.T, self._nominal, strict=True)]
        self._names = np.concatenate(names)
        self._sources = np.repeat(np.arange(len(names)), [len(one) for one in names])
        self.rows, self._spread_rows = rows, self._spread(rows)
        self._bases = self._plain_bases(rows, self._spread_rows)

    def of(self, rows: Matrix) -> "Metric":
        return Metric(rows, self._columns)

    def _spread(self, rows: Matrix) -> Matrix:
        picked = rows[:, self._sources]
        return np.where(self._nominal[self._sources], _HALF * (picked == self._names), picked)

    def _plain_bases(self, rows: Matrix, spread: Matrix) -> tuple[Matrix, Matrix]:
        numbers, n = rows[:, self._columns.numbers], self._columns.names.size
        bumps = np.exp(-(((numbers[:, :, None] - _KNOTS) / _KNOT_WIDTH) ** 2) / 2).reshape(
            len(rows), numbers.shape[1] * _KNOTS.size
        )
        alone = np.hstack([spread[:, self._nominal[self._sources]] / _HALF, bumps]) / n**0.5
        outward = (np.minimum(12 * numbers**2, 3) - 1).sum(axis=1, keepdims=True) / n**0.5
        return alone, outward

    def squares(self, rows: Matrix, weights: Matrix) -> Matrix:
        """The squared distances, Σ weight·difference²."""
        spread = self._spread_rows if rows is self.rows else self._spread(rows)
        squares: Matrix = spread @ (-2 * weights[:, self._sources, None] * self._spread_rows.T)
        squares += self._norms(rows, weights)[:, :, None]
        squares += self._norms(self.rows, weights)[:, None]
        return np.asarray(np.maximum(squares, 0, out=squares))

    def plain(self, rows: Matrix) -> tuple[Matrix, Matrix]:
        """The covariances of the two plain parts, and their variances at these rows."""
        bases = self._plain_bases(rows, self._spread(rows))
        covariances = np.array([one @ other.T for one, other in zip(bases, self._bases, strict=True)])
        bumps = bases[0][:, np.count_nonzero(self._nominal[self._sources]) :]
        return covariances, np.array([(bumps**2).sum(axis=1) + self._columns.names.mean(), bases[1][:, 0] ** 2])

    def _norms(self, rows: Matrix, weights: Matrix) -> Matrix:
        return np.asarray(weights @ np.where(self._nominal, 0.5, rows * rows).T)

    def by_weight(self, by_squares: Matrix) -> Matrix:
        """The chain rule, from symmetric derivatives by the rows' own squared distances to those by the weights."""
        spread = self._spread_rows
        by_column = 2 * (by_squares.sum(axis=2) @ spread**2 - ((by_squares @ spread) * spread).sum(axis=1))
        return np.asarray(np.add.reduceat(by_column, np.flatnonzero(np.diff(self._sources, prepend=-1)), axis=1))


def matern(squares: Matrix) -> Matrix:
    """(1 + s + s²/3)·exp(−s), with s = √5·r."""
    minus_s = np.sqrt(squares)  # in place from here on, since this is where most of the time goes
    minus_s *= -(5**0.5)
    found: Matrix = 5 / 3 * squares
    found -= minus_s
    found += 1
    found *= np.exp(minus_s, out=minus_s)
    return found


def matern_slope(squares: Matrix) -> Matrix:
    """Its derivative by r²."""
    s = np.sqrt(5 * squares)
    return np.asarray(-5 / 6 * (1 + s) * np.exp(-s))
