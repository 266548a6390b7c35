"""Matérn's 5/2 kernel on a weighted distance, in which two names are 0 apart if they agree and 1 if not."""

import numpy as np

from halfstep.arrays import Mask, Matrix

_HALF = 0.5**0.5


class Metric:
    """Distances to some `rows` of features. Weights have a row for each member, and results a first axis for them.

    A nominal column is spread over one indicator for each name that the rows have, so all is one matrix product.
    """

    def __init__(self, rows: Matrix, nominal: Mask) -> None:
        names = [
            np.unique(column) if is_nominal else [np.nan] for column, is_nominal in zip(rows.T, nominal, strict=True)
        ]
        self._nominal, self._names = nominal, np.concatenate(names)
        self._sources = np.repeat(np.arange(nominal.size), [len(one) for one in names])
        self.rows, self._spread_rows = rows, self._spread(rows)

    def of(self, rows: Matrix) -> "Metric":
        return Metric(rows, self._nominal)

    def _spread(self, rows: Matrix) -> Matrix:
        picked = rows[:, self._sources]
        return np.where(self._nominal[self._sources], _HALF * (picked == self._names), picked)

    def norms(self, rows: Matrix, weights: Matrix) -> Matrix:
        return np.asarray(weights @ np.where(self._nominal, 0.5, rows * rows).T)

    def products(self, rows: Matrix, weights: Matrix) -> Matrix:
        return np.asarray(self._spread(rows) @ (weights[:, self._sources, None] * self._spread_rows.T))

    def squares(self, rows: Matrix, weights: Matrix, products: Matrix) -> Matrix:
        """r² = Σ weight·difference²."""
        squares = self.norms(rows, weights)[:, :, None] + self.norms(self.rows, weights)[:, None]
        squares -= 2 * products
        return np.asarray(np.maximum(squares, 0, out=squares))

    def by_weight(self, of_squares: Matrix, of_products: Matrix) -> Matrix:
        """The chain rule, from symmetric derivatives by the rows' own squares and products to those by the weights."""
        spread = self._spread_rows
        by_column = 2 * of_squares.sum(axis=2) @ spread**2 + (((of_products - 2 * of_squares) @ spread) * spread).sum(
            axis=1
        )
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
