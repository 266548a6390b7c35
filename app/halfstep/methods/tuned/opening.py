"""Whether the first pairs suit the landscape: they may see nothing at all, or be far too wide for it."""

import math
from dataclasses import dataclass, replace
from statistics import stdev

import numpy as np

from halfstep.arrays import Mask, Vector
from halfstep.methods.tuned.screening import Screened
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Probing:
    """A round of pairs that each move one group of the parameters, to find those whose scale is too large."""

    n: int
    groups: int  # parameter i is in group i mod `groups`
    due: tuple[int, ...]  # the groups of this round
    level: float  # at x
    noise: float
    heights: dict[int, float]  # by group, as they come in
    rise: float = 0.0  # the largest that a probe has shown, since its group was last narrowed


def is_flat(opening: list[Screened], noise: float, n: int) -> bool:
    """Whether the readings differ by no more than repeats do. Pass or fail needs many pairs, not other ones."""
    values = readings_of(opening)
    if len(set(values)) <= 2 or n > TUNING.searchable:
        return len(set(values)) == 1
    return stdev(values) < TUNING.clear * noise


def readings_of(opening: list[Screened]) -> list[float]:
    return [y for one in opening for y in (one.plus, one.minus, *one.centers)]


def is_crest(readings: Screened, noise: float) -> bool:
    """Whether both sides beat the centers, with next to no slope between them: x is on a saddle or a hilltop."""
    return min(readings.centers) - readings.level > TUNING.significant * max(noise, abs(readings.rise))


def narrowing(height: float, rise: float, noise: float) -> float:
    """The factor for a pair whose height dwarfs both the slopes and the noise, and else 1.

    The height of a parabola goes with c², so this factor brings it down to the larger of them.
    """
    target = max(TUNING.dwarfing * rise, TUNING.significant * noise)
    if target >= TUNING.least_narrowing**2 * height:
        return 1.0
    return max(math.sqrt(target / height), 1 / TUNING.fence)


def is_too_wide(opening: list[Screened], noise: float, n: int) -> bool:
    """A pair that moves n parameters adds up their heights, while their rises add in quadrature."""
    rise = max(abs(one.rise) for one in opening) * math.sqrt(n)
    return narrowing(min(one.height for one in opening), rise, noise) < 1


def first_round(n: int, budget: int | None, level: float, noise: float) -> Probing:
    affordable = TUNING.most_probes if budget is None else max(budget // TUNING.overhead, 1)
    groups = min(n, affordable, TUNING.most_probes)
    return Probing(n, groups, tuple(range(groups)), level, noise, {})


def members(probing: Probing, group: int) -> Mask:
    return np.asarray(np.arange(probing.n) % probing.groups == group)


def with_probe(probing: Probing, group: int, values: Vector) -> Probing:
    readings = Screened(float(values[0]), float(values[1]), [probing.level])
    rise = max(probing.rise, abs(readings.rise) * math.sqrt(members(probing, group).sum()))
    return replace(probing, heights=probing.heights | {group: readings.height}, rise=rise)


def next_round(probing: Probing, least: Vector) -> tuple[Vector, Probing | None]:
    """Each parameter's factor, and a round for those that it narrows. A slope in any group shows what is harmless."""
    heights = [probing.heights.get(group, 0.0) for group in range(probing.groups)]
    by_group = np.array([narrowing(height, probing.rise, probing.noise) for height in heights])
    factors = np.minimum(np.maximum(by_group[np.arange(probing.n) % probing.groups], least), 1.0)
    due = tuple(np.unique(np.flatnonzero(factors <= TUNING.least_narrowing) % probing.groups).tolist())
    return factors, replace(probing, due=due, heights={}, rise=0.0) if due else None
