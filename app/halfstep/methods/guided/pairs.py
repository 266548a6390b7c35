"""Candidate pairs around x, for the acquisition to choose from."""

import numpy as np

from halfstep.methods.bits import Bits
from halfstep.methods.guided.acquisition import Bowl
from halfstep.methods.guided.lengths import lengths, rms
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Matrix, Vector
from halfstep.surrogate.gp.likelihood import TINY


def candidates(bowl: Bowl, region: TrustRegion, bits: Bits) -> tuple[Matrix, Vector]:
    """Pairs of several widths in several directions, and each one's width before the bounds had their say."""
    x, directions = bowl.x, _directions(bowl, bits)
    jitter = np.exp(TUNING.candidate_jitter * (2 * bits.uniform(len(directions) * len(TUNING.widths)) - 1))
    widths = max(region.width, rms(bowl.spread)) * jitter.reshape(len(directions), -1) * TUNING.widths
    widths = np.minimum(widths, region.widest)
    offsets = widths[:, :, None] * directions[:, None]
    # Near a bound a pair must shrink or shift. Every other direction shrinks.
    room = np.maximum(
        np.minimum(x - region.near_low, region.near_high - x), TUNING.least_offset * np.abs(offsets[1::2])
    )
    offsets[1::2] = np.clip(offsets[1::2], -room, room)
    pairs, widths = around(x, offsets.reshape(-1, x.size), region), widths.ravel()
    sound = region.unfit(pairs) == 0
    if not sound.any():
        sound = widths == widths.min()
    return pairs[sound], widths[sound]


def around(x: Vector, offsets: Matrix, region: TrustRegion) -> Matrix:
    """x ± each offset, shifted into the box as `Domain.pair` will shift it, and made safe."""
    if region.domain.tied.any():
        return region.made_safe(np.array([region.domain.pair(x, offset) for offset in offsets]))
    low, high = region.near_low, region.near_high
    halves = np.clip(np.abs(offsets), region.grain / 2, (high - low) / 2)
    middles, offsets = np.clip(x, low + halves, high - halves), np.copysign(halves, offsets)
    return region.made_safe(np.stack([middles + offsets, middles - offsets], axis=1))


def _directions(bowl: Bowl, bits: Bits) -> Matrix:
    """Random directions, most of them turned toward where the regret is by one or two steps of power iteration.

    The regret is the trace of H^-½·cov(g)·H^-½. The first half are also stretched by H^-½, to follow a valley.
    """
    n, count = len(bowl.axes), TUNING.directions
    soft = np.sqrt(bowl.curvature.min() / bowl.curvature)
    regret = soft[:, None] * bowl.slopes * soft
    regret /= np.abs(regret).max() + TINY
    plain = bits.normal(count * n).reshape(-1, n)
    turned = plain @ regret
    turned[::2] = turned[::2] @ regret
    turned[-2:] = plain[-2:]
    turned[: count // 2] *= soft
    directions = turned @ bowl.axes
    directions /= lengths(directions)
    squared = slice(count // 2 - 2, -2, 2)
    directions[squared] = np.clip(TUNING.squaring * directions[squared], -1, 1)
    return np.asarray(directions / lengths(directions))
