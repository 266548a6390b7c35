"""Backing away from points that cannot be measured."""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.methods.base import Evidence, Vector
from halfstep.methods.tuned.directions import perturbation

_SHRINK = 0.7  # of c and the steps, at each drop


@dataclass(frozen=True, slots=True)
class Retreat:
    """Only an update moves x, so plans go around `refuge` until the next one takes x there."""

    refuge: Vector | None = None
    safe: Vector | None = None  # the latest point that is known to be measurable
    probes: int = 0  # drops so far, while no such point is known
    caution: float = 1.0
    excuses: int = 0  # drops to put down to a flaky rig, since points that failed have been measured on a second try


def after_drop(retreat: Retreat, evidence: Evidence, seed: int) -> Retreat:
    if retreat.excuses:
        return replace(retreat, excuses=retreat.excuses - 1)
    plan, measured = evidence.plan, np.flatnonzero(~np.isnan(evidence.values))
    caution = max(retreat.caution * _SHRINK, 0.02)
    if measured.size and (retreat.safe is None or retreat.refuge is not None):
        return Retreat(plan.point(measured[0]), plan.point(measured[0]), caution=caution)
    if retreat.safe is not None:
        failed = next(plan.point(slot) for slot in evidence.failed if slot not in measured)
        return Retreat((retreat.safe + plan.x) / 2 + 0.7 * (plan.x - failed), retreat.safe, caution=caution)
    # The start itself may fail: look ever farther from it, in opposite directions by turns.
    side = (-1) ** (retreat.probes + 1) * perturbation(seed, retreat.probes // 2, plan.x.size)
    return Retreat(1.5 * 1.2 ** min(retreat.probes, 20) * side, probes=retreat.probes + 1)


def after_update(retreat: Retreat, evidence: Evidence) -> Retreat:
    excuses = min(retreat.excuses + 2 * len(evidence.failed), 4)
    return Retreat(safe=evidence.plan.x, caution=min(1.03 * retreat.caution, 1.0), excuses=excuses)
