"""Backing away from where readings fail or are wild.

One measure serves a wall and a flaky rig alike: the share of recent pairs that were hit. At a wall it soon grows,
while chance keeps it low, and the response is slight for as long as it is low.
"""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Evidence
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Backoff:
    hazard: float = 0.0
    safe: Vector | None = None  # the middle of the latest pair that could be measured
    refuge: Vector | None = None  # only an update moves x, so pairs go around this until one takes x there

    @property
    def caution(self) -> float:
        """The factor on c. A narrow pair can come close to a wall."""
        return math.exp(-TUNING.caution * self.hazard**2)


def _next_hazard(backoff: Backoff, hit: bool) -> float:
    return backoff.hazard + (hit - backoff.hazard) / TUNING.hazard_memory


def after_pair(backoff: Backoff, x: Vector, *, hit: bool) -> Backoff:
    return Backoff(_next_hazard(backoff, hit), safe=x)


def after_drop(backoff: Backoff, evidence: Evidence) -> Backoff:
    """Go halfway back to the safe point. With no safe point, any measured one serves."""
    plan, hazard = evidence.plan, _next_hazard(backoff, True)
    measured = np.flatnonzero(~np.isnan(evidence.values))
    if measured.size and (backoff.safe is None or backoff.refuge is not None):
        return Backoff(hazard, plan.point(measured[0]), plan.point(measured[0]))
    if backoff.safe is None:
        return Backoff(hazard)
    return Backoff(hazard, backoff.safe, (backoff.safe + plan.x) / 2)
