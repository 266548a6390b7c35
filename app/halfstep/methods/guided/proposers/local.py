"""Pairs around x, where the acquisition is highest."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector, lengths, rms
from halfstep.bits import Bits
from halfstep.methods.base import Turn
from halfstep.methods.guided.bowl import Bowl
from halfstep.methods.guided.memory import capacity
from halfstep.methods.guided.proposers.acquisition import Acquisition
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Proposal:
    pairs: Matrix  # pair, side, parameter
    width: float  # that the acquisition would like
    repeats: int = 1
    unpredicted: float = TUNING.bearable  # of the best pair: see `judged`


def propose(region: TrustRegion, acquisition: Acquisition, turn: Turn, count: int, bits: Bits) -> Proposal:
    """`count` pairs, for this turn and those after it."""
    drawn = [_candidates(acquisition.bowl, region, bits) for _ in range(1 + count // TUNING.tries)]
    pairs, widths = (np.concatenate(column) for column in zip(*drawn, strict=True))
    # With a full memory a noisy pair is measured several times, and then takes two rows. The repeats grow in step
    # with the study, so that the memory holds most of what was measured, and fits become rare.
    most = int(np.clip(2 * region.state.readings / capacity(region.low.size), 1, TUNING.most_repeats))
    chosen, worth = acquisition.choose(pairs, count, most)
    near = pairs[np.resize(chosen, count)]
    for row, iteration in enumerate(range(turn.iteration, turn.iteration + count)):
        check, phase = divmod(iteration + 1, TUNING.check_every)
        if not phase:  # a narrow pair tests the model between x and the other readings
            offset = (near[row, :1] - near[row, 1:]) / 2 * TUNING.checks[check % len(TUNING.checks)]
            near[row] = around(acquisition.bowl.x, offset, region)[0]
    if not np.isfinite(near).all():
        raise ArithmeticError("the acquisition is not finite")
    width, repeats = float(np.median(widths[chosen])), int(np.clip(2 * worth, 1, most))
    return Proposal(near, width, repeats, acquisition.unpredicted(pairs[chosen[0]]))


def _candidates(bowl: Bowl, region: TrustRegion, bits: Bits) -> tuple[Matrix, Vector]:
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
    n, count = len(bowl.axes), TUNING.tries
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
