"""The search without a model: the opening, a first batch, and the hunt for any signal at all."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from halfstep.methods.base import Estimate
from halfstep.methods.bits import Bits
from halfstep.methods.guided.lengths import lengths, nearest, rms
from halfstep.methods.guided.memory import Memory
from halfstep.methods.guided.pairs import around
from halfstep.methods.guided.state import State
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Matrix, Vector
from halfstep.surrogate.gp.fitting import FEWEST


def pairs(state: State, region: TrustRegion, out: int, draws: Iterator[Bits]) -> Iterator[Matrix]:
    """The first is as in SPSA. Those that are out beside it, and all in the dark, fill a box that grows.

    With `safe` the box needs a model of the side readings. While few readings keep the limits, that model leads.
    """
    taken, blind = np.vstack([state.x, state.memory.points]), region.limits.safe and not region.limits.ends
    before = out + (TUNING.dark_pace * state.readings / 2 if is_dark(state.memory, region) else 0)
    seeking = bool(region.limits.ends) and np.count_nonzero(region.good & ~region.limits.broken) < FEWEST
    for index, bits in enumerate(draws):
        if seeking:
            pair = _likeliest_pair(state.x, region, bits)
        elif before + index and not blind:
            pair = filling_pair(state.x, region, half_side(state.width, before + index - 1, state.x.size), taken, bits)
        else:
            pair = _random_pair(state.x, region, bits)
        taken = np.vstack([taken, pair])
        yield pair


def is_dark(memory: Memory, region: TrustRegion) -> bool:
    """Whether all readings have failed, or enough of them are all the same."""
    values = memory.values[region.usable]
    return bool(np.ptp(values) == 0 and len(memory) >= FEWEST if values.size else len(memory))


def _random_pair(x: Vector, region: TrustRegion, bits: Bits) -> Matrix:
    """x ± c·ξ as in SPSA. The sizes vary a little, since signs alone cannot tell the curvatures apart."""
    size = TUNING.tries * x.size
    shapes = bits.signs(size) * np.exp(TUNING.width_jitter * (2 * bits.uniform(size) - 1))
    tries = around(x, region.width * shapes.reshape(-1, x.size), region)
    return np.asarray(tries[region.unfit(tries).argmin()])


def _likeliest_pair(x: Vector, region: TrustRegion, bits: Bits) -> Matrix:
    """Two points, near x or far from it, each the likeliest of its draws to keep the limits."""
    sizes = np.geomspace(*TUNING.sought_widths, TUNING.explore_candidates).repeat(2)[:, None]
    points = (x + sizes * bits.normal(sizes.size * x.size).reshape(-1, x.size)).clip(region.near_low, region.near_high)
    if region.domain.tied.any():
        points = np.array([region.domain.nearest(point) for point in points])
    return np.asarray(region.made_safe(np.array([[region.limits.safest(points[side::2]) for side in (0, 1)]]))[0])


def half_side(width: float, before: float, n: int) -> float:
    """Of the box for a space-filling pair that comes after so many others. It grows by its first size each n pairs."""
    return TUNING.first_box * width * (1 + before / n)


def filling_pair(x: Vector, region: TrustRegion, reach: float, taken: Matrix, bits: Bits) -> Matrix:
    tries = _mirrored(np.maximum(x - reach, region.near_low), np.minimum(x + reach, region.near_high), bits)
    if region.domain.tied.any():
        tries = np.array([[region.domain.nearest(side) for side in pair] for pair in tries])
    return _emptiest(region.made_safe(tries), taken)


def _mirrored(low: Vector, high: Vector, bits: Bits) -> Matrix:
    """Random pairs in the box, mirrored in its middle."""
    ways = bits.uniform(TUNING.tries * low.size).reshape(-1, low.size) * (high - low)
    return np.stack([low + ways, high - ways], axis=1)


def _emptiest(tries: Matrix, taken: Matrix) -> Matrix:
    """The maximin pair: the one whose sides are farthest from each other and from all that are taken."""
    plus, minus = tries[:, 0], tries[:, 1]
    gaps = np.min([nearest(plus, taken), nearest(minus, taken), ((plus - minus) ** 2).sum(axis=1)], axis=0)
    return np.asarray(tries[gaps.argmax()])


def waiting(state: State, region: TrustRegion, bits: Bits) -> tuple[State, Vector]:
    """With too few values for a model, or only equal ones: the state, and where x should go."""
    memory, best = state.memory, state.best.x
    good = region.good & ~(region.limits.safe & (region.limits.violation(memory.points) > 0))
    if good.any() and region.fails(best[None])[0]:
        best = region.domain.nearest(memory.points[good][memory.values[good].argmin()])
    if region.limits.ends and good.any() and region.limits.violation(best[None])[0] > 0:
        best = region.domain.nearest(region.limits.safest(memory.points[good]))
    state = replace(state, best=Estimate(best), hyperparameters=None)
    if region.limits.safe or not is_dark(memory, region):
        return state, best
    # Where `max_step` keeps the trials near x, x itself has to roam.
    reach = half_side(state.width, TUNING.dark_pace * state.readings / 2, best.size)
    low, high = np.maximum(best - reach, region.low), np.minimum(best + reach, region.high)
    empty = _emptiest(_mirrored(low, high, bits), memory.points)[0]
    return state, np.where((region.near_low > low) | (region.near_high < high), empty, best)


def narrower(state: State, region: TrustRegion) -> float | None:
    """A smaller width, if x lies in a well that is far narrower than the pairs around it, or they are not safe.

    The parabola through a pair and its center has its vertex at (y₋ − y₊)/(2·(y₊ + y₋ − 2y₀)) widths. So sides that are
    alike, and both worse than the center, place the optimum well inside them. One pair can be so by chance, so the
    first narrowing takes two.
    """
    memory, x, width = state.memory, state.x, state.width
    if region.limits.safe and region.limits.unexplained[-2:].any():
        return max(width / 2, TUNING.least_width)
    centers, firsts = np.flatnonzero(memory.centers()), np.flatnonzero(np.diff(memory.groups()) == 0)
    needed = 2 if width == TUNING.first_width else 1
    if not centers.size or firsts.size < needed:
        return None
    firsts = firsts[np.argsort(lengths(memory.points[firsts] - x)[:, 0], kind="stable")[:needed]]
    plus, minus = memory.values[firsts], memory.values[firsts + 1]
    rises = (plus + minus) / 2 - memory.values[centers[0] - 1 : centers[0] + 1].min()
    alike = np.abs(plus - minus) / 2 < TUNING.symmetry / x.size**0.5 * rises
    found = rms(memory.points[firsts[0]] - memory.points[firsts[0] + 1]) / 2 / TUNING.narrowing
    return min(found, width) if alike.all() and found > TUNING.least_width else None
