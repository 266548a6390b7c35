"""The gain over the start, from checks: matches of the current point against the start.

The search's own matches would flatter it, since the point was chosen to suit them. A check is played afterwards,
so where the sides are truly equal its expected result is 0, whatever the model believes.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from halfstep.arrays import Z95, Vector
from halfstep.methods.base import Estimate
from halfstep.methods.comparing.curves import Curves
from halfstep.methods.comparing.link import Link, wild_beyond
from halfstep.methods.comparing.tuning import TUNING


def student(freedom: float) -> float:
    """The 97.5% quantile of Student's t, by Fisher's expansion, which spares every tell an import of SciPy."""
    z = Z95
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


@dataclass(frozen=True, slots=True)
class Checks:
    """Weighted sums over the checks. The weight is the square of the match's number, as late points are more like x."""

    where: Vector  # Σw·x
    where_squared: Vector  # Σw·x²
    weight: float = 0.0  # Σw
    sums: Vector = field(default_factory=lambda: np.zeros(4))  # Σw, Σw², Σw·y and Σw·y², but for the pending ones
    # The latest wait here, newest first, until there are enough others to tell whether they are wild.
    results: Vector = field(default_factory=lambda: np.zeros(0))
    weights: Vector = field(default_factory=lambda: np.zeros(0))

    def with_result(self, x: Vector, y: float, number: int, link: Link | None) -> "Checks":
        w = float(number) ** 2
        results, weights = np.concatenate(([y], self.results)), np.concatenate(([w], self.weights))
        added = Checks(self.where + w * x, self.where_squared + w * x**2, self.weight + w, self.sums, results, weights)
        kept = TUNING.pending_checks
        return replace(added, sums=added.sums_from(kept, link), results=results[:kept], weights=weights[:kept])

    def sums_from(self, first: int, link: Link | None) -> Vector:
        """With the pending checks from this one on, unless they are wild among the checks and the other matches too."""
        limit = max(wild_beyond(self.results), TUNING.wild * link.saturation / TUNING.headroom if link else 0.0)
        y, w = self.results[first:], self.weights[first:]
        y, w = y[np.abs(y) <= limit], w[np.abs(y) <= limit]
        return self.sums + np.array([w.sum(), w @ w, w @ y, w @ y**2])

    def staleness(self, x: Vector, curves: Curves) -> float:
        """By how much the checked points were worse than x, on average, if the model is right."""
        squared = np.maximum(self.where_squared - 2 * x * self.where, -self.weight * x**2) / self.weight + x**2
        return float(np.maximum(curves.mean[:, 1], curves.curvature) @ squared) / 2


def gain(x: Vector, checks: Checks, link: Link | None, curves: Curves | None) -> Estimate:
    """Student's interval for the checks' mean, widened because they were played at earlier points.

    The model never adds to the gain that is stated or claimed: it only moves the interval's ends outward.
    """
    noise = math.sqrt(link.dispersion) if link else None
    if not x.any():
        return Estimate(x, 0.0, 0.0, noise, (0.0, 0.0))
    if link is None or curves is None or checks.results.size < TUNING.fewest_checks:
        return Estimate(x, noise=noise)
    total, squares, first, second = checks.sums_from(0, link).tolist()
    count, mean = total**2 / squares, first / total
    # The other matches' noise counts as two more checks, since a few equal results do not prove that there is none.
    variance = (count * max(second / total - mean**2, 0.0) + 2 * link.dispersion) / (count + 1)
    stale = checks.staleness(x, curves)
    stale = link.saturation * math.tanh(stale / link.saturation) if abs(mean) <= link.saturation else stale
    stderr = math.sqrt(variance / count + (stale / 2) ** 2)
    half = student(count + 1) * stderr
    most = link.saturation if link.single and abs(mean) <= link.saturation else math.inf  # nobody wins more than all
    return Estimate(x, mean, stderr, noise, (max(mean - half - stale / 2, -most), min(mean + half, most)))
