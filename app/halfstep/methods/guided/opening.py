"""Where x goes before there is a model of the value, and how wide the first pairs stay."""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector, lengths, rms
from halfstep.bits import Bits
from halfstep.methods.base import Estimate
from halfstep.methods.guided.memory import centers
from halfstep.methods.guided.proposers.blind import emptiest, half_side, is_dark, mirrored
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING


def waiting(state: GuidedState, region: TrustRegion, bits: Bits) -> tuple[GuidedState, Vector]:
    """With too few values for a model, or only equal ones: the state, and where x should go."""
    memory, best = state.memory, state.best.x
    good = region.good & ~(region.margins.safe & (region.margins.violation(memory.points) > 0))
    if good.any() and region.surrogate.failures.at(best[None])[0]:
        best = region.domain.nearest(memory.points[good][memory.values[good].argmin()])
    if region.surrogate.ends and good.any() and region.margins.violation(best[None])[0] > 0:
        best = region.domain.nearest(region.margins.safest(memory.points[good]))
    state = replace(state, best=Estimate(best), hyperparameters=None)
    if region.margins.safe or not is_dark(region):
        return state, best
    # Where `max_step` keeps the trials near x, x itself has to roam.
    reach = half_side(state.width, TUNING.dark_pace * state.readings / 2, best.size)
    low, high = np.maximum(best - reach, region.low), np.minimum(best + reach, region.high)
    empty = emptiest(mirrored(low, high, bits), memory.points)[0]
    return state, np.where((region.near_low > low) | (region.near_high < high), empty, best)


def narrower(state: GuidedState, region: TrustRegion) -> float | None:
    """A smaller width, if x lies in a well that is far narrower than the pairs around it, or they are not safe.

    The parabola through a pair and its center has its vertex at (y₋ − y₊)/(2·(y₊ + y₋ − 2y₀)) widths. So sides that are
    alike, and both worse than the center, place the optimum well inside them. One pair can be so by chance, so the
    first narrowing takes two.
    """
    memory, x, width = state.memory, state.x, state.width
    if region.margins.safe and region.surrogate.unexplained[-2:].any():
        return max(width / 2, TUNING.least_width)
    repeats, firsts = np.flatnonzero(centers(memory)), memory.pairs()
    needed = 2 if width == TUNING.first_width else 1
    if not repeats.size or firsts.size < needed:
        return None
    firsts = firsts[np.argsort(lengths(memory.points[firsts] - x)[:, 0], kind="stable")[:needed]]
    plus, minus = memory.values[firsts], memory.values[firsts + 1]
    rises = (plus + minus) / 2 - memory.values[repeats[0] - 1 : repeats[0] + 1].min()
    alike = np.abs(plus - minus) / 2 < TUNING.symmetry / x.size**0.5 * rises
    found = rms(memory.points[firsts[0]] - memory.points[firsts[0] + 1]) / 2 / TUNING.narrowing
    return min(found, width) if alike.all() and found > TUNING.least_width else None
