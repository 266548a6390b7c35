"""How long the half-step is, where the free step goes, and each parameter's share of both."""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Vector, clipped
from halfstep.methods.tuned.directions import free_direction
from halfstep.methods.tuned.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Local:
    """The figures that one update works with."""

    n: int
    c: float
    length: float  # L
    openness: float  # how many times farther the optimum may lie than within bounds
    slope: float  # r
    rise: float  # r·c, over a longer time
    curvature: float  # h
    noise: float  # σ, as far as the sides of a pair do not share it
    age: int  # k, the updates since the last restart
    lag: float  # the updates that a pair misses while it is out

    @property
    def maturity(self) -> float:
        return 1 + self.age / TUNING.settling

    @property
    def memory(self) -> float:
        """The updates that a running mean must span to show a direction. Stale pairs all see the same x."""
        return TUNING.memory * math.sqrt(self.n) + self.lag

    @property
    def by_trust(self) -> float:
        """1/a for which a typical step, a·r, is as long as the trust radius. Stale steps add up, and get less."""
        radius = TUNING.trust_radius * math.sqrt(self.c * self.length)
        return self.slope / radius * (1 + TUNING.staleness * self.lag / self.n)

    @property
    def by_noise(self) -> float:
        """1/a for which noise, a slope of about σ/c, moves x by a share of L that shrinks with time."""
        damping = TUNING.noise_damping / self.openness * self.maturity**TUNING.noise_decay
        return float(damping * self.noise / (self.c * self.length))


@dataclass(frozen=True, slots=True)
class Motion:
    """Its vectors are in units of each parameter's own side of the pair."""

    velocity: Vector  # v, a running mean of the updates
    residual: Vector  # the momentum that free steps have yet to deliver
    scaling: Vector  # the logarithm of each parameter's share, at most 0
    alignment: float = 0.0  # positive while the slopes lead on along v, negative while they lead back

    @classmethod
    def at_rest(cls, n: int) -> "Motion":
        return cls(np.zeros(n), np.zeros(n), np.zeros(n))


def next_alignment(motion: Motion, xi: Vector, slope: float, local: Local) -> float:
    """A running sum of −(g/r)·ξᵀv/|v|, which is the hypergradient of Baydin et al. (2018) without its units."""
    speed = math.sqrt(motion.velocity @ motion.velocity)
    onward = -slope / local.slope * float(xi @ motion.velocity) / speed if speed else 0.0
    return clipped(motion.alignment + onward / local.memory, TUNING.least_alignment, TUNING.most_alignment)


def gain(local: Local, alignment: float) -> float:
    """a: the line search's 1/h, within the trust radius and the noise. It falls while x overshoots (Kesten, 1958)."""
    return math.exp(TUNING.kesten * min(alignment, 0)) / math.hypot(local.curvature, local.by_trust, local.by_noise)


def is_held_back(local: Local, alignment: float) -> bool:
    """Whether x is on its way, and L limits its steps rather than the curvature."""
    return alignment > TUNING.travelling and max(local.by_trust, local.by_noise) > local.curvature


def free_step(motion: Motion, alignment: float, uphill: Vector, typical: float) -> tuple[Vector, Vector]:
    """The step −ℓ·ξ̂ that is nearest to the heavy ball's β·v, and the residual. β grows with the alignment.

    A sign vector can only approximate β·v, so what is left joins the next one (error feedback; Seide et al., 2014).
    """
    beta = TUNING.momentum * -math.expm1(-max(alignment, 0))
    momentum = TUNING.carry * motion.residual + beta * motion.velocity
    direction = free_direction(momentum, uphill)
    step = -max(-float(direction @ momentum) / momentum.size, TUNING.least_free_step * typical) * direction
    return step, momentum - step


def next_motion(motion: Motion, moved: Vector, residual: Vector, alignment: float, local: Local) -> Motion:
    """Each parameter's share grows with its part of |v|². One that only moves to and fro is stiff, or has settled."""
    velocity = motion.velocity + (moved - motion.velocity) / local.memory
    scaling, energy = motion.scaling, velocity * velocity
    if total := float(energy.sum()):
        scaling = scaling + TUNING.scaling_rate * (energy / total)
        scaling = np.maximum(scaling - scaling.max(), TUNING.least_scaling)
    return Motion(velocity, residual, scaling, alignment)
