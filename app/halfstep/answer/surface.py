"""What the readings say of the value at any point: the interface that both estimates share."""

from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.base import Z95, Readings
from halfstep.space.domain import Matrix, Vector

Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Values:
    """An entry for each point, and NaN where nothing can be said."""

    value: Vector
    stderr: Vector
    low: Vector  # with `high`, a 95% interval
    high: Vector
    noise: Vector  # the standard deviation of one reading there

    @classmethod
    def between(cls, value: Vector, low: Vector, high: Vector, noise: Vector) -> "Values":
        """With the standard error that the interval implies."""
        return cls(value, (high - low) / (2 * Z95), low, high, noise)

    def times(self, sign: float) -> "Values":
        low, high = (self.low, self.high) if sign > 0 else (-self.high, -self.low)
        return Values(sign * self.value, self.stderr, low, high, self.noise)

    def where(self, chosen: Mask, others: "Values") -> "Values":
        return Values(*(np.where(chosen, getattr(self, one.name), getattr(others, one.name)) for one in fields(self)))


class Surface(Protocol):
    """Fitted once, then asked at any points."""

    readings: Readings  # those that it was fitted to
    wild: Mask  # which of them are left out as no true measurement
    unchecked: Mask  # the user's best, where they stand out and no other reading lies beside them

    def at(self, points: Matrix) -> Values: ...


def only(readings: Readings, rows: NDArray[np.intp]) -> Readings:
    def taken(column: Any) -> Any:
        return column[rows] if isinstance(column, np.ndarray) else column and tuple(column[row] for row in rows)

    return Readings(*(taken(getattr(readings, one.name)) for one in fields(readings)))


def handed_out(readings: Readings) -> Readings:
    """Without those that were added, which may lie at another level and were not measured in their order."""
    return (
        readings
        if readings.lots is None or not readings.lots.any()
        else only(readings, np.flatnonzero(readings.lots == 0))
    )


def own(readings: Readings) -> Mask:
    """Those that the user added, or asked for."""
    return np.asarray(np.array(readings.roles, str) == "own")


def pairs(readings: Readings, sound: Mask) -> NDArray[np.intp]:
    """The rows of the plus sides whose minus follows, where both are sound."""
    roles = np.array(readings.roles, str)
    together = (roles[:-1] == "plus") & (roles[1:] == "minus") & (np.diff(readings.iterations) == 0)
    return np.flatnonzero(together & sound[:-1] & sound[1:])


def distances(points: Matrix, others: Matrix) -> Matrix:
    """A row for each of the points. Differences are taken first, since near points may lie far from the origin."""
    return np.array([np.linalg.norm(others - point, axis=1) for point in points]).reshape(len(points), len(others))
