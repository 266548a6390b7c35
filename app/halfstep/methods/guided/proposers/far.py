"""Pairs away from x: the search for a better basin than the one that the study is in."""

from collections.abc import Iterator

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector, lengths
from halfstep.bits import Bits
from halfstep.methods.base import Turn
from halfstep.methods.guided.bowl import Bowl
from halfstep.methods.guided.proposers.blind import filling_pair, half_side
from halfstep.methods.guided.proposers.local import around
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.posterior import Posterior


def propose(region: TrustRegion, bowl: Bowl, turn: Turn, count: int, bits: Bits) -> Iterator[Matrix]:
    """Up to `count` pairs, for this turn and those after it."""
    posterior, x, n = region.surrogate.value, bowl.x, bowl.x.size
    taken, blind, promise = np.empty((0, n)), _sees_nothing(posterior), not region.margins.safe
    if (record := _doubted_record(posterior, region, x)) is not None:
        offset = TUNING.second_look * TUNING.first_width * region.resolution * bits.signs(n)
        yield around(record, offset[None], region)[0]
        count -= 1
    # There must be time left to climb what is found.
    last = min(TUNING.explore_iterations * n, TUNING.explore_until * (turn.budget or np.inf) / 2)
    are_many = n > TUNING.searchable
    for iteration in range(turn.iteration, turn.iteration + count):
        pair, is_third = None, not iteration % TUNING.exploit_every
        if iteration >= last or is_third != are_many:  # among few it looks in two turns of three, among many in one
            continue
        seen = np.vstack([region.state.memory.points, taken])
        if are_many:
            pair = _crossing_pair(x, region, seen)
        elif blind:
            pair = filling_pair(x, region, half_side(TUNING.first_width * region.resolution, iteration, n), seen, bits)
        elif promise:
            promise = (pair := _promising_pair(posterior, region, bowl, taken, bits)) is not None
        if pair is not None:
            taken = np.vstack([taken, pair])
            yield pair


def _sees_nothing(posterior: Posterior) -> bool:
    """Whether the fitted levels all lie within the noise of each other."""
    fitted, levels = posterior.likelihood, posterior.targets() - posterior.residuals()
    return bool(np.ptp(levels) < TUNING.clear * np.sqrt(np.median(fitted.variance * fitted.own)) / 2)


def _doubted_record(posterior: Posterior, region: TrustRegion, x: Vector) -> Vector | None:
    """The point of the lowest reading, if the model does not believe it, and it is the latest or has no neighbour.

    It is a glitch or the first sign of a better basin, and only readings beside it can say which.
    """
    data, values = posterior.data, posterior.targets()
    lowest = int(np.where(region.surrogate.broken[data.used], np.inf, values).argmin())
    beside = lengths(data.points - data.points[lowest])[:, 0] < TUNING.first_width * region.resolution / 2
    is_checked = data.drift[lowest, lowest] and beside.sum() > 1
    if is_checked or not region.domain.inside(data.points[lowest : lowest + 1])[0]:
        return None
    here = posterior.at(np.array([x, data.points[lowest]]))
    noise = np.sqrt(posterior.errors(here)[0][0] + posterior.shared_noise)
    below = here.mean.min() - values[lowest] > TUNING.clear * noise
    far = lengths(data.points[lowest] - x)[0] > TUNING.widest * region.width
    return np.asarray(data.points[lowest]) if data.excess[lowest] or (below and far) else None


def _crossing_pair(x: Vector, region: TrustRegion, seen: Matrix) -> Matrix | None:
    """x, with one parameter that rests on a bound moved far toward its other bound, unless that has been tried.

    Among many parameters, one that went the wrong way early and was stopped by a bound makes a false optimum.
    """
    across = np.where(x <= region.low, region.near_high, region.near_low) - x
    held = ((x <= region.low) | (x >= region.high)) & ~region.domain.tied & (not region.margins.safe)
    held &= np.abs(across) <= np.minimum(TUNING.horizon * region.resolution, region.high - region.low)
    held &= (region.near_low <= region.low) & (region.near_high >= region.high)
    squares = (seen - x) ** 2
    is_across = squares > (np.mean(TUNING.crossings) * across) ** 2
    tried = (is_across & (2 * squares > squares.sum(axis=1, keepdims=True))).any(axis=0)
    if not (left := np.flatnonzero(held & ~tried)).size:
        return None
    pair = np.array([x, x])
    pair[:, left[0]] += across[left[0]] * np.array(TUNING.crossings)
    return pair


def expected_improvement(gain: Vector, deviation: Vector) -> Vector:
    """E max(0, G) for a normal G with this mean and deviation: gain·Φ(z) + deviation·φ(z), z = gain/deviation."""
    from scipy.special import ndtr

    z = gain / (deviation + TINY)
    return np.asarray(gain * ndtr(z) + deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def _promising_pair(posterior: Posterior, region: TrustRegion, bowl: Bowl, taken: Matrix, bits: Bits) -> Matrix | None:
    """The two far points of highest expected improvement on x, if that is more than the regret left nearby.

    The improvement is weighed by the chance of keeping the limits. The variances are conditioned on the points that
    are taken already, so that the points of a batch spread out.
    """
    x, reach = bowl.x, TUNING.explored_box * region.resolution
    if not np.isfinite([region.low, region.high]).all():
        return None
    low, high = np.maximum(x - reach, region.near_low), np.minimum(x + reach, region.near_high)
    shares = bits.uniform(TUNING.explore_candidates * x.size).reshape(-1, x.size)
    points = low + (high - low) * (TUNING.explored_margin + (1 - 2 * TUNING.explored_margin) * shares)
    if region.domain.tied.any():
        points = x + (points - x) @ bowl.axes.T @ bowl.axes  # onto the equalities
    allowed = ~region.surrogate.failures.at(points) & region.domain.inside(points)
    points = points[allowed & (lengths(points - x)[:, 0] > region.width)]
    if len(points) < 2:
        return None
    there, known = posterior.at(np.vstack([x, points, taken])), 1 + len(points)
    covariance, chance = posterior.covariance(there, there), region.surrogate.chance(there.points[:known])
    errors = np.sum(posterior.errors(there), axis=0) + TINY
    pair: list[int] = []
    pending = list(range(known, len(there.mean)))
    while len(pair) < 2:
        for row in pending:
            covariance -= np.outer(covariance[row], covariance[row] / (abs(covariance[row, row]) + errors[row]))
        deviation = np.sqrt(np.abs(covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]))
        improvement = chance * expected_improvement(there.mean[0] - there.mean, TUNING.optimism * deviation)[:known]
        improvement[[0, *pair]] = -np.inf
        if not pair and not improvement.max() > bowl.regret:
            return None
        pending = [int(improvement.argmax())]
        pair += pending
    return np.asarray(there.points[pair])
