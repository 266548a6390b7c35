"""The search for any signal at all, where the readings are flat: pairs that fill an ever larger box around x."""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.tuned.tuning import TUNING
from halfstep.space.domain import Domain


@dataclass(frozen=True, slots=True)
class Background:
    """The flat readings so far."""

    count: int = 0
    mean: float = 0.0
    spread: float = 0.0  # the root of their sum of squares about the mean

    @classmethod
    def of(cls, values: list[float]) -> "Background":
        background = cls()
        for y in values:
            background = background.with_reading(y)
        return background

    def with_reading(self, y: float) -> "Background":
        """Welford's recurrence."""
        count, difference = self.count + 1, y - self.mean
        spread = math.hypot(self.spread, difference * math.sqrt(self.count / count))
        return Background(count, self.mean + difference / count, spread)

    @property
    def margin(self) -> float:
        """How far from the mean a reading must lie to be a signal."""
        return TUNING.significant * self.spread / math.sqrt(max(self.count - 1, 1))

    def is_beaten_by(self, y: float) -> bool:
        """Where nothing could be measured so far, any reading is better."""
        return not self.count or y < self.mean - self.margin

    def after(self, values: Vector) -> "Background | None":
        """None if one stands out above the noise: then there is a slope, and ordinary pairs can follow it.

        Only the first readings are learnt from. Later ones would let a gentle slope pass for more noise.
        """
        background, usual = self, values[values <= self.mean + self.margin].tolist()
        for y in usual[: max(TUNING.window - self.count, 0)]:
            background = background.with_reading(y)
        return None if self.spread and len(usual) < values.size else background


def allowance(background: Background, n: int, budget: int | None) -> float:
    """The pairs to spend. Noise may hide a slope that only ordinary pairs can add up, while equal readings cannot."""
    if not background.spread:
        return math.inf
    return min(TUNING.scouts_per_parameter * n, (budget or math.inf) / TUNING.scout_share)


def scouting_radius(domain: Domain, length: float, scouted: int) -> Vector:
    """It grows quickly to fill the bounds. Without them it grows in step with the pairs, and stays in sight."""
    steady = TUNING.widest_c * length * (scouted + 2)
    quick = steady * TUNING.growth ** min(scouted, TUNING.most_probes)
    bounded = (np.isfinite(domain.low) & np.isfinite(domain.high)) | np.isfinite(domain.period)
    return np.minimum(np.where(bounded, quick, steady), domain.period / 2)
