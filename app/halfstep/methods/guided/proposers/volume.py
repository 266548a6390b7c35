"""The expected hypervolume improvement (Emmerich et al., 2006): how much a setting would add to the front.

It is taken on the warped readings, objective by objective, so no unit matters. A set value enters as the miss of the
modelled reading, and with that alone this is the expected improvement of the miss.
"""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods.guided.proposers.far import expected_improvement
from halfstep.methods.guided.repeating import Tried
from halfstep.methods.guided.tuning import TUNING
from halfstep.objective.front import Compromise, unclaimed, undominated
from halfstep.surrogate.wide.candidates import Candidates, Score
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
    def of(cls, outcome: Outcome, surrogate: WideSurrogate, out: Matrix, bits: Bits) -> "_Axis":
        """A measurement that lacks this objective counts as out, since it may still be told."""
        ensemble, match = outcome.ensemble, outcome.goal.match
        assert ensemble is not None
        awaited = np.vstack([surrogate.readings.points[surrogate.usable & surrogate.valid & ~outcome.usable], out])
        if len(awaited):
            ensemble = ensemble.fantasized(surrogate.domain.features(awaited[-TUNING.most_fantasized :]), bits)
        warped = None if match is None else float(ensemble.scale.forward(np.array(match)))
        return cls(ensemble, warped, outcome.goal.is_held)

    def _at(self, rows: Matrix) -> tuple[Vector, Vector]:
        """The mean and the variance. The fantasies leave the mean as it was."""
        means, variances = self.ensemble.at(rows)
        means = means.mean(axis=2)
        return means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)

    def shortfalls(self, rows: Matrix) -> Vector:
        mean, variance = self._at(rows)
        return mean if self.match is None else np.sqrt((mean - self.match) ** 2 + variance)

    def gains(self, rows: Matrix, levels: Vector, boldness: float) -> Matrix:
        """E max(0, level − shortfall), with a row for each level."""
        mean, variance = self._at(rows)
        learnt, levels = variance / np.sqrt(variance + self.ensemble.noise**2), levels[:, None]
        if self.match is None:
            return expected_improvement(levels - mean, boldness * learnt)
        miss, levels = np.abs(mean - self.match), levels.clip(0)
        wide, none, narrow = (expected_improvement(side * levels - miss, learnt) for side in (1, 0, -1))
        return np.asarray(wide - 2 * none + narrow)


def improvement(surrogate: WideSurrogate, candidates: Candidates, tried: Tried, spent: float, bits: Bits) -> Score:
    """Weighed by the chance that it counts. `spent` is the share of the budget that is measured or out."""
    domain, out = surrogate.domain, tried.out[-TUNING.most_fantasized :]
    rivals = domain.features(np.vstack([tried.to_beat()[: TUNING.front_rivals], domain.onto(out)]))
    rivals = rivals[~(surrogate.margins(rivals) < 0).any(axis=0)]
    if not len(rivals):  # first find a setting that keeps the limits
        return lambda points: surrogate.chance(domain.features(points))
    axes = [_Axis.of(one, surrogate, out, bits) for one in surrogate.outcomes if one.ensemble is not None]
    if held := [axis for axis in axes if axis.is_held]:
        are_met = [axis.shortfalls(rivals) < TUNING.met + 2 * axis.ensemble.noise for axis in held]
        axes = axes if np.all(are_met, axis=0).any() else held  # the others wait until the set values are met
    rows = np.vstack([rivals, domain.features(candidates.drawn(TUNING.usual_drawn, Bits(0, 0, "usual"), 0.0))])
    reached, usual = np.split(np.column_stack([axis.shortfalls(rows) for axis in axes]), [len(rivals)])
    front, is_for_ends = reached[undominated(reached)], len(tried.taken) % TUNING.ends_every == 1
    boxes = unclaimed(front, _reference(axes, front, usual if len(usual) else reached, spent, is_for_ends))
    edges = [np.unique(np.maximum(one, -_ENDLESS), return_inverse=True) for one in np.vstack(boxes).T]
    boldness = TUNING.boldness if spent < TUNING.bold_until else 1.0

    def score(points: Matrix) -> Vector:
        rows, volumes = domain.features(points), np.ones((len(boxes.low), len(points)))
        for axis, (levels, places) in zip(axes, edges, strict=True):
            gains, (low, high) = axis.gains(rows, levels, boldness), places.reshape(2, -1)
            volumes *= gains[high] - gains[low]
        return np.asarray(volumes.sum(axis=0).clip(0) * surrogate.chance(rows) + TINY)

    return score


def _reference(axes: list[_Axis], front: Matrix, usual: Matrix, spent: float, is_for_ends: bool) -> Vector:
    """What is worse than this in any objective adds nothing.

    It is a usual setting, since few want to trade down past that. But the front's compromise always counts, and now
    and then all of the front. Around a held value only a band counts, which narrows as the budget is spent.
    """
    held, size = np.array([axis.is_held for axis in axes]), len(axes)
    if held.any():
        kept = front[front[:, held].max(axis=1).argmin()]
    elif is_for_ends:
        kept = front.max(axis=0)
    else:
        kept = front[Compromise.among(front, np.ones(size), np.full(size, np.inf)).scores(front).argmin()]
    band = TUNING.first_band * max(1 - spent / TUNING.bold_until, 0) ** 2
    traded = np.maximum(np.quantile(usual, TUNING.usual, axis=0), kept + TUNING.reference_margin)
    return np.asarray(np.where(held, np.maximum(TUNING.least_band * kept, band), traded))
