"""What is known of each parameter, and what a visit to it changes.

A parameter is *locked* while a parabola with a known curvature describes it: each pair then measures its optimum, for
the filters. Otherwise it is *acquiring*: wider pairs, always with centers, walk downhill until they find that parabola.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from halfstep.arrays import Vector
from halfstep.methods.tracking.tuning import TUNING
from halfstep.methods.tracking.visit import Gaussian, Visit

_UNKNOWN = 0.0  # as a variance


@dataclass(frozen=True, slots=True)
class Axis:
    """One parameter. It is stored as a row of numbers."""

    locked: float = 0.0
    width: float = TUNING.first_width  # of its pairs while it is acquiring
    reach: float = 0.0  # how far its optimum may just have jumped
    h: float = 0.0  # the curvature
    h_variance: float = _UNKNOWN
    g: float = 0.0  # the slope, averaged over the visits since it last moved while acquiring
    g_variance: float = _UNKNOWN

    @classmethod
    def of(cls, row: Vector) -> "Axis":
        return cls(*row.tolist())

    @property
    def row(self) -> tuple[float, ...]:
        return self.locked, self.width, self.reach, self.h, self.h_variance, self.g, self.g_variance

    @property
    def curvature(self) -> Gaussian:
        return Gaussian(self.h, self.h_variance)

    def clear_width(self, sigma: float) -> float:
        """Where ½·h·c² stands clear of the noise."""
        return _allowed(math.sqrt(2 * TUNING.clear_bend * sigma / self.h))

    def unlocked(self, sigma: float, variance: float, rise: float = 0.0) -> "Axis":
        """If this parameter alone has made the loss rise by so much, its optimum is √(2·rise/h) away."""
        width = max(self.clear_width(sigma), _allowed(math.sqrt(variance)))
        return replace(self, locked=0.0, width=width, reach=_allowed(math.sqrt(2 * rise / self.h)), g_variance=_UNKNOWN)


@dataclass(frozen=True, slots=True)
class Finding:
    """`measured` is for the filters. The others put the parameter at rest at `optimum`, and `dark` saw nothing."""

    kind: Literal["measured", "regained", "stepped", "dark", "ignored"]
    axis: Axis
    optimum: Gaussian


def _allowed(width: float) -> float:
    return min(max(width, TUNING.narrowest), TUNING.widest)


def _with_curvature(axis: Axis, seen: Gaussian | None, deviations: float) -> tuple[Axis, bool]:
    """Also says whether the new curvature agrees with the old. If not, it takes its place."""
    if seen is None:
        return axis, False
    loose = seen.widened((TUNING.curvature_error * min(abs(seen.mean), abs(axis.h))) ** 2)
    agrees = bool(axis.h_variance) and not loose.minus(axis.curvature).beyond(deviations)
    h, variance = axis.curvature.merged(loose) if agrees else seen.widened((TUNING.skew_error * seen.mean) ** 2)
    return replace(axis, h=h, h_variance=variance), agrees


def while_locked(axis: Axis, visit: Visit, expected: Gaussian, sigma: float, bounds: tuple[float, float]) -> Finding:
    """A surprise may be a jump or a wild reading, so it moves nothing: the next visit looks closer."""
    aged = replace(axis, h_variance=axis.h_variance + (TUNING.curvature_drift * axis.h) ** 2)
    seen = visit.curvature
    learnt, agrees = _with_curvature(aged, seen, TUNING.significant)
    if (seen is None or agrees) and learnt.h > 0 and learnt.curvature.beyond(TUNING.agreeing):
        vertex = visit.vertex(learnt.curvature)
        miss = Gaussian(vertex.mean - expected.mean, visit.slope.variance / learnt.h**2 + expected.variance)
        pinned = visit.origin in bounds and not bounds[0] <= vertex.mean <= bounds[1]
        if not (miss.beyond(TUNING.significant) or pinned):
            return Finding("measured", learnt, vertex)
        return Finding("ignored", axis.unlocked(sigma, expected.variance, axis.h * miss.mean**2), expected)
    return Finding("ignored", axis.unlocked(sigma, expected.variance), expected)


def while_acquiring(axis: Axis, visit: Visit, asked: float, sigma: float) -> Finding:
    """`asked` is the pair's width before bounds and steps changed it. Locking takes two curvatures that agree."""
    faded = replace(axis, h_variance=axis.h_variance / TUNING.fading)
    axis, agrees = _with_curvature(faded, visit.curvature, TUNING.agreeing)
    slope = visit.slope
    if axis.g_variance and not slope.minus(Gaussian(axis.g, axis.g_variance)).significant:
        slope = slope.merged(Gaussian(axis.g, axis.g_variance / TUNING.fading))
    reach = max(TUNING.trust * visit.width, axis.reach)

    def stepped(offset: float, width: float) -> Finding:
        moved = replace(axis, width=_allowed(width), reach=0.0, g_variance=_UNKNOWN)
        return Finding("stepped", moved, Gaussian(visit.origin + offset, visit.width**2 + offset**2))

    if visit.curvature and axis.h > 0 and axis.curvature.significant:
        vertex = visit.vertex(axis.curvature)
        if abs(offset := vertex.mean - visit.origin) > reach:
            return stepped(math.copysign(reach, offset), asked * TUNING.widening)
        if agrees:
            return Finding("regained", replace(axis, locked=1.0, reach=0.0), vertex)
        return stepped(offset, min(max(axis.clear_width(sigma), abs(offset), asked / TUNING.narrowing), asked))
    if slope.significant:
        if offset := -visit.down if slope.mean > 0 else visit.up:
            if axis.h > 0 and axis.curvature.beyond(TUNING.agreeing):  # enough to keep the step from overshooting
                offset = math.copysign(min(abs(offset), abs(slope.mean) / axis.h), offset)
            return stepped(offset, asked * TUNING.widening)
        pinned = replace(axis, width=_allowed(asked / TUNING.widening), g=slope.mean, g_variance=slope.variance)
        return Finding("stepped", pinned, Gaussian(visit.origin, visit.width**2))
    if offset := visit.better_side():  # on a crest
        return stepped(offset, asked)
    wider = replace(axis, width=_allowed(asked * TUNING.widening), g=slope.mean, g_variance=slope.variance)
    return Finding("dark", wider, Gaussian(visit.origin, visit.width**2))
