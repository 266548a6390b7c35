"""Pairs without a model of the value: the first ones, and the hunt for any signal at all."""

from collections.abc import Iterator

import numpy as np

from halfstep.arrays import Matrix, Vector, nearest_square
from halfstep.bits import Bits
from halfstep.methods.guided.proposers.local import around
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.data import FEWEST


def propose(region: TrustRegion, out: int, draws: Iterator[Bits]) -> Iterator[Matrix]:
    """The first is as in SPSA. Those that are out beside it, and all in the dark, fill a box that grows.

    With `safe` the box needs a model of the side readings. While few readings keep the limits, that model leads.
    """
    state = region.state
    taken, blind = np.vstack([state.x, state.memory.points]), region.margins.safe and not region.surrogate.ends
    before = out + (TUNING.dark_pace * state.readings / 2 if is_dark(region) else 0)
    seeking = bool(region.surrogate.ends) and np.count_nonzero(region.good & ~region.surrogate.broken) < FEWEST
    for index, bits in enumerate(draws):
        if seeking:
            pair = _likeliest_pair(state.x, region, bits)
        elif before + index and not blind:
            pair = filling_pair(state.x, region, half_side(state.width, before + index - 1, state.x.size), taken, bits)
        else:
            pair = _random_pair(state.x, region, bits)
        taken = np.vstack([taken, pair])
        yield pair


def is_dark(region: TrustRegion) -> bool:
    """Whether all readings have failed, or enough of them are all the same."""
    memory = region.state.memory
    values = memory.values[region.surrogate.usable]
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
    return np.asarray(region.made_safe(np.array([[region.margins.safest(points[side::2]) for side in (0, 1)]]))[0])


def half_side(width: float, before: float, n: int) -> float:
    """Of the box for a space-filling pair that comes after so many others. It grows by its first size each n pairs."""
    return TUNING.first_box * width * (1 + before / n)


def filling_pair(x: Vector, region: TrustRegion, reach: float, taken: Matrix, bits: Bits) -> Matrix:
    tries = mirrored(np.maximum(x - reach, region.near_low), np.minimum(x + reach, region.near_high), bits)
    if region.domain.tied.any():
        tries = np.array([[region.domain.nearest(side) for side in pair] for pair in tries])
    return emptiest(region.made_safe(tries), taken)


def mirrored(low: Vector, high: Vector, bits: Bits) -> Matrix:
    """Random pairs in the box, mirrored in its middle."""
    ways = bits.uniform(TUNING.tries * low.size).reshape(-1, low.size) * (high - low)
    return np.stack([low + ways, high - ways], axis=1)


def emptiest(tries: Matrix, taken: Matrix) -> Matrix:
    """The maximin pair: the one whose sides are farthest from each other and from all that are taken."""
    plus, minus = tries[:, 0], tries[:, 1]
    gaps = np.minimum(nearest_square(plus, taken), nearest_square(minus, taken))
    return np.asarray(tries[np.minimum(gaps, ((plus - minus) ** 2).sum(axis=1)).argmax()])
