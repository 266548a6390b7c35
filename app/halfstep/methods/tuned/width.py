"""How wide the pair is. A wide pair sees through noise, but where f is no parabola it points beside the optimum."""

import math
from dataclasses import dataclass, field

import numpy as np

from halfstep.arrays import Vector, clipped
from halfstep.methods.tuned.directions import sweep_length
from halfstep.methods.tuned.steps import Local
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Bias:
    """As in Richardson's extrapolation, the difference between wide and narrow sweeps shows a lopsided f."""

    contrast: Vector  # Σ ±(g/r)·ξ: the wide sweeps' gradients less the narrow ones'
    chance: float = 0.0  # the squared length that it would have without a bias


@dataclass(frozen=True, slots=True)
class Saturation:
    """In a bowl, wide pairs lie higher than narrow ones, as the curvature says. Past a peak's flanks they do not."""

    baseline: float | None = None  # a running mean of the pairs' levels
    shown: float = 0.0  # Σ ±(level − baseline), fading with age
    expected: float = 0.0  # the same on a parabola
    error: float = 0.0  # the standard error of `shown`


@dataclass(frozen=True, slots=True)
class Restraint:
    """How much of the width has proved harmless, and the evidence that is being gathered against it."""

    bias: Bias
    saturation: Saturation = field(default_factory=Saturation)
    logarithm: float = 0.0  # of the harmless share, at most 0

    @classmethod
    def none(cls, n: int) -> "Restraint":
        return cls(Bias(np.zeros(n)))


def _phase(k: int, n: int) -> int:
    """1 in a wide sweep, −1 in a narrow one, and 0 in the first, where x moves too fast to compare."""
    sweep = k // sweep_length(n)
    return 0 if sweep == 0 else 1 - 2 * (sweep % 2)


def _ends_narrow_sweep(k: int, n: int) -> bool:
    return (k + 1) % (2 * sweep_length(n)) == sweep_length(n)


def swing(k: int, n: int) -> float:
    """The factor on c in iteration k: sweeps are wide and narrow by turns."""
    return float(TUNING.swing ** _phase(k, n))


def next_restraint(
    restraint: Restraint, k: int, gradient: Vector, level: float | None, alignment: float, local: Local
) -> Restraint:
    """Take in iteration k, with its g·ξ and the mean of its sides. Each of three symptoms cuts the width."""
    bias, cut = _next_bias(restraint.bias, k, gradient, local)
    saturation = restraint.saturation
    if level is not None:
        saturation = _next_saturation(saturation, k, level, local)
        if _is_saturated(saturation, k, local.n):
            saturation, cut = Saturation(), cut + TUNING.saturation_cut
    if _is_stalled(alignment, local):
        cut += TUNING.stall_cut / math.sqrt(local.n)
    return Restraint(bias, saturation, clipped(restraint.logarithm - cut, TUNING.least_restraint, 0.0))


def _next_bias(bias: Bias, k: int, gradient: Vector, local: Local) -> tuple[Bias, float]:
    """Also gives the cut: by how much the contrast exceeds chance, or else a small negative one."""
    n, length, signed = local.n, sweep_length(local.n), gradient * (_phase(k, local.n) / local.slope)
    contrast, chance = bias.contrast + signed, bias.chance + float(signed @ signed)
    if not _ends_narrow_sweep(k, n) or local.age < length or not chance:
        return Bias(contrast, chance), 0.0
    excess = float(contrast @ contrast) / chance / (1 + TUNING.bias_tolerance / math.sqrt(n))
    pace = math.sqrt(min(length, TUNING.longest_sweep) / (TUNING.bias_pace + local.age / length))
    if excess <= 1:
        return Bias(contrast, chance), -TUNING.bias_recovery * pace
    cut = min(TUNING.bias_cut * pace * math.log(excess), TUNING.deepest_cut)
    return Bias(contrast * math.exp(-cut), chance), cut


def _next_saturation(seen: Saturation, k: int, level: float, local: Local) -> Saturation:
    if seen.baseline is None or not _phase(k, local.n):
        return Saturation(level)
    period, height = 2 * sweep_length(local.n), local.curvature * local.c**2 / 2
    kept, surprise = 1 - 1 / (local.age + period), level - seen.baseline
    return Saturation(
        baseline=seen.baseline + surprise / period,
        shown=kept * seen.shown + _phase(k, local.n) * surprise,
        expected=kept * seen.expected + height * math.sinh(2 * math.log(TUNING.swing)),
        error=math.hypot(kept * seen.error, surprise),
    )


def _is_saturated(seen: Saturation, k: int, n: int) -> bool:
    """It is judged after a narrow sweep, so that a falling level cannot pass for saturation."""
    return _ends_narrow_sweep(k, n) and seen.shown + TUNING.doubt * seen.error < TUNING.least_rise * seen.expected


def _is_stalled(alignment: float, local: Local) -> bool:
    """On a parabola, slopes that keep reversing fade into the noise. If they stay, the pair straddles a cliff."""
    least = max(TUNING.clear * local.noise, TUNING.steady * local.rise)
    return alignment < -TUNING.travelling and local.slope * local.c > least and local.noise > 0


def wanted_c(local: Local, restraint: float) -> float:
    """Wide enough for the curvature to stand out of the noise, √(σ/h), and a share of the distance to go, r√n/h.

    The first grows with time, since a wider pair lowers the variance for as long as no bias shows.
    """
    widest, far = TUNING.widest_c * local.length, TUNING.first_c * local.length
    if not local.curvature:
        return widest * math.exp(restraint)
    for_noise = TUNING.c_for_noise * math.sqrt(local.noise / local.curvature * math.sqrt(local.n))
    for_distance = TUNING.c_for_distance * local.slope / local.curvature * math.sqrt(local.n)
    return max(min(for_noise * math.cbrt(local.maturity), widest) * math.exp(restraint), min(for_distance, far))


def next_c(c: float, before: Restraint, after: Restraint, least: float, local: Local) -> float:
    """A cut holds at once. Then c takes a small step toward what is wanted, on the logarithmic scale."""
    c = max(c * math.exp(min(after.logarithm - before.logarithm, 0)), min(c, least))
    return float(c * (max(wanted_c(local, after.logarithm), least) / c) ** (TUNING.c_rate / math.sqrt(local.n)))


def widened(c: float, length: float) -> float:
    """After equal sides: a wider pair may reach past the plateau, or past the client's rounding."""
    return min(TUNING.growth * c, TUNING.widest_c * length)
