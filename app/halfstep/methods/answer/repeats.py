"""The test for lack of fit: readings that were repeated at one point say what the value is there, with no model."""

import numpy as np

from halfstep.methods.answer.constants import TUNING
from halfstep.methods.answer.surface import Values, handed_out
from halfstep.methods.base import Z95, Matrix, Readings, Vector


class Repeats:
    def __init__(self, readings: Readings) -> None:
        groups: dict[bytes, list[float]] = {}
        readings = handed_out(readings)
        for point, value in zip(readings.points + 0.0, readings.values.tolist(), strict=True):
            groups.setdefault(point.tobytes(), []).append(value)
        self._groups = {point: np.array(values) for point, values in groups.items() if len(values) > 1}
        self.points = np.frombuffer(b"".join(self._groups)).reshape(-1, readings.points.shape[1])
        squares = sum(float(values.var()) * values.size for values in self._groups.values())
        self.freedom = sum(values.size - 1 for values in self._groups.values())
        self.pure_error = (squares / max(self.freedom, 1)) ** 0.5

    def against(self, points: Matrix, modelled: Values) -> tuple[Vector, Vector]:
        """The mean of the repeats at each point and how far off it may be. NaN unless the model is wrong or vague."""
        means, stderrs = np.full((2, len(points)), np.nan)
        for row, point in enumerate(points + 0.0):
            if (values := self._groups.get(point.tobytes())) is not None:
                means[row], stderrs[row] = values.mean(), max(values.std(ddof=1), self.pure_error) / values.size**0.5
        wrong = np.abs(means - modelled.value) > TUNING.misfit * np.hypot(stderrs, modelled.stderr)
        if self.freedom >= TUNING.fewest_repeats:  # the level may have drifted since any but the latest
            wrong |= (points == self.points[-1]).all(axis=1) & (modelled.stderr > TUNING.misfit * stderrs)
        return np.where(wrong, means, np.nan), Z95 * stderrs

    def overruled(self, points: Matrix, modelled: Values) -> Values:
        """The mean of the repeats where the model is wrong, with an interval that covers both."""
        means, reaches = self.against(points, modelled)
        low, high = np.fmin(modelled.low, means - reaches), np.fmax(modelled.high, means + reaches)
        return Values.between(np.where(np.isnan(means), modelled.value, means), low, high, modelled.noise)
