"""The noise of one reading, from readings that were repeated at the same point."""

import math
from dataclasses import dataclass, field

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.tracking.tuning import TUNING

_ROUNDING, _LEAST = 1e-13, 1e-60  # relative, and absolute: even an exact function is not known better


@dataclass(frozen=True, slots=True)
class Noise:
    differences: Vector = field(default_factory=lambda: np.zeros(0))  # their sizes, newest first
    resolution: float = 0.0  # the least by which two readings have differed; 0 until any have
    sigma: float = _LEAST

    def with_readings(self, values: Vector, centers: Vector) -> "Noise":
        """A winsorized root mean square, raised while it rests on few differences.

        A coarse instrument may repeat itself exactly, so σ is at least half of its resolution.
        """
        if centers.size < 2:
            return self
        ordered = np.sort(values)
        gaps = [gap for gap in (self.resolution, *(ordered[1:] - ordered[:-1]).tolist()) if gap]
        resolution = min(gaps, default=0.0)
        sizes = np.concatenate((np.abs(centers[1:] - centers[:-1]), self.differences))[: TUNING.noise_window]
        capped = np.minimum(sizes, max(TUNING.wild * float(np.sort(sizes)[(sizes.size - 1) // 2]), resolution))
        sigma = math.sqrt(capped @ capped / (2 * sizes.size) * (1 + TUNING.significant / sizes.size))
        floor = max(resolution / 2 if sizes.size > TUNING.first_centers else 0.0, _ROUNDING * np.abs(centers).min())
        return Noise(sizes, resolution, max(sigma, float(floor), _LEAST))
