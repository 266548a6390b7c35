"""What the readings say of the value at any point: the interface that both estimates share."""

from typing import Protocol

from halfstep.arrays import Mask, Matrix
from halfstep.objective.figures import Figures
from halfstep.readings import Readings


class Surface(Protocol):
    """Fitted once, then asked at any points."""

    readings: Readings  # those that it was fitted to
    wild: Mask  # which of them are left out as no true measurement
    unchecked: Mask  # the user's best, where they stand out and no other reading lies beside them

    def at(self, points: Matrix) -> Figures: ...
