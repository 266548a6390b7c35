"""The choices of all the parameters, as the methods meet them: in scaled coordinates, many points at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from halfstep.arrays import Matrix, Vector
from halfstep.space.coordinates import Coordinates
from halfstep.space.parameters import Parameter


class Menus:
    """By the place of each free parameter that has choices: `known` and `offered` are their coordinates, rising."""

    def __init__(self, free: Sequence[Parameter], coordinates: Coordinates) -> None:
        menus = {at: one.menu for at, one in enumerate(free) if one.menu}
        self._order = {at: np.argsort(menu.codes) for at, menu in menus.items()}
        self._codes = {at: menu.codes[self._order[at]] for at, menu in menus.items()}
        self.known = {at: coordinates.scaled_one(at, codes) for at, codes in self._codes.items()}
        self.offered = {at: self.known[at][np.isin(self._codes[at], menu.offered_codes)] for at, menu in menus.items()}

    def places(self, points: Matrix) -> Matrix:
        """Where the nearest choice stands in its menu, and 0 for a number."""
        places = np.zeros(points.shape)
        for at, known in self.known.items():
            places[:, at] = self._order[at][_nearest(known, points[:, at])]
        return places

    def coded(self, points: Matrix, values: Matrix) -> Matrix:
        """`values` are the points in the user's units. The choices become exact."""
        values = values.copy()
        for at, known in self.known.items():
            values[..., at] = self._codes[at][_nearest(known, points[..., at])]
        return values

    def on_offer(self, points: Matrix) -> Matrix:
        """With the nearest choices that are not withdrawn."""
        points = points.copy()
        for at, offered in self.offered.items():
            points[..., at] = offered[_nearest(offered, points[..., at])]
        return points


def _nearest(rising: Vector, values: Vector) -> NDArray[np.intp]:
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, values)
