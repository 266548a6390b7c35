"""The expected hypervolume improvement (Emmerich et al., 2006): how much a setting would add to the front.

It is taken on the warped readings, objective by objective, so no unit matters. A set value enters as the miss of the
modelled reading, and with that alone this is the expected improvement of the miss.
"""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods.guided.proposers.far import expected_improvement
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.front import Compromise, unclaimed, undominated
from halfstep.surrogate.wide.candidates import Score
from halfstep.surrogate.wide.ensemble import Ensemble
from halfstep.surrogate.wide.outcome import Outcome
from halfstep.surrogate.wide.surrogate import WideSurrogate

_ENDLESS = 1e3  # standard deviations of the readings


@dataclass(frozen=True, slots=True)
class _Axis:
    """One objective, as its model will be once the trials that are out have been read."""

    ensemble: Ensemble
    match: float | None  # warped
    is_held: bool

    @classmethod
    def of(cls, outcome: Outcome, awaited: Matrix, bits: Bits) -> "_Axis":
        ensemble, match = outcome.ensemble, outcome.goal.match
        assert ensemble is not None
        warped = None if match is None else float(ensemble.scale.forward(np.array(match)))
        return cls(ensemble.fantasized(awaited, bits) if len(awaited) else ensemble, warped, outcome.goal.is_held)

    def _at(self, rows: Matrix) -> tuple[Vector, Vector]:
        means, variances = self.ensemble.at(rows)
        means = means.mean(axis=2)
        return means.mean(axis=0), variances.mean(axis=0) + TUNING.X_between * means.var(axis=0)

    def shortfalls(self, rows: Matrix) -> Vector:
        mean, variance = self._at(rows)
        return mean if self.match is None else np.sqrt((mean - self.match) ** 2 + variance)

    def gains(self, rows: Matrix, levels: Vector) -> Matrix:
        """E max(0, level − shortfall), with a row for each level."""
        mean, variance = self._at(rows)
        learnt, levels = variance / np.sqrt(variance + self.ensemble.noise**2), levels[:, None]
        if self.match is None:
            return expected_improvement(levels - mean, TUNING.front_boldness * learnt)
        miss, levels = np.abs(mean - self.match), levels.clip(0)
        wide, none, narrow = (
            expected_improvement(side * levels - miss, TUNING.X_mbold * learnt) for side in (1, 0, -1)
        )
        return np.asarray(wide - 2 * none + narrow)


def improvement(surrogate: WideSurrogate, out: Matrix, usual: Matrix, spent: float, turn: int, bits: Bits) -> Score:
    """Weighed by the chance that it counts. `usual` are settings at random, and `spent` is a share of the budget."""
    domain, measured = surrogate.domain, surrogate.readings.points
    axes = [
        _Axis.of(
            one,
            domain.features(np.vstack([measured[surrogate.usable & ~one.usable], out])[-TUNING.most_fantasized :]),
            bits,
        )
        for one in surrogate.outcomes
        if one.ensemble is not None
    ]
    rivals = domain.features(np.vstack([surrogate.ranked[: TUNING.front_rivals], out]))
    rivals = rivals[~(surrogate.margins(rivals) < 0).any(axis=0)]
    if not len(rivals):  # first find a setting that keeps the limits
        return lambda points: surrogate.chance(domain.features(points))
    rows = np.vstack([rivals, domain.features(usual)])
    reached, typical = np.split(np.column_stack([axis.shortfalls(rows) for axis in axes]), [len(rivals)])
    front = reached[undominated(reached)]
    boxes = unclaimed(front, _reference(axes, front, typical if len(typical) else reached, spent, turn))
    edges = [np.unique(np.maximum(one, -_ENDLESS), return_inverse=True) for one in np.vstack(boxes).T]

    def score(points: Matrix) -> Vector:
        rows, volumes = domain.features(points), np.ones((len(boxes.low), len(points)))
        for axis, (levels, places) in zip(axes, edges, strict=True):
            gains, (low, high) = axis.gains(rows, levels), places.reshape(2, -1)
            volumes *= gains[high] - gains[low]
        return np.asarray(volumes.sum(axis=0).clip(0) * surrogate.chance(rows) + TINY)

    return score


def _reference(axes: list[_Axis], front: Matrix, typical: Matrix, spent: float, turn: int) -> Vector:
    middle = front[Compromise.among(front, np.ones(len(axes)), np.full(len(axes), np.inf)).scores(front).argmin()]
    reference = np.maximum(np.quantile(typical, TUNING.X_q, axis=0), middle + TUNING.X_margin)
    if TUNING.X_ends and turn % TUNING.X_ends == 0:
        reference = np.maximum(reference, front.max(axis=0) + TUNING.X_margin)
    held = np.array([axis.is_held for axis in axes])
    near = TUNING.X_near * front[front[:, held].max(axis=1, initial=0).argmin()]
    floor = TUNING.X_floor * max(1 - spent / TUNING.X_until, 0) ** 2
    return np.where(held, np.maximum(near, floor), reference)
