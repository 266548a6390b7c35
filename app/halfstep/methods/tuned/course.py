"""What the path of x says: whether it is going somewhere, and which parameters need shorter steps."""

import math
from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Vector
from halfstep.methods.tuned.directions import aimed


@dataclass(frozen=True, slots=True)
class Course:
    """Its vectors are in units of each parameter's own side of the pair."""

    velocity: Vector  # a running mean of the updates
    wish: Vector  # the momentum that free steps have yet to deliver
    shape: Vector  # the logarithm of each parameter's share of c, at most 0
    drive: float = 0.0  # positive while the slopes keep pointing along the velocity, negative while they point back

    @classmethod
    def at_rest(cls, n: int) -> "Course":
        return cls(np.zeros(n), np.zeros(n), np.zeros(n))


def next_drive(course: Course, xi: Vector, slope: float, noise_share: float, lag: float) -> float:
    """`slope` is in units of the usual one. Noise lowers the drive, and so does lag, which feigns it."""
    speed = math.sqrt(course.velocity @ course.velocity)
    onward = -slope * float(xi @ course.velocity) / speed if speed else 0.0
    onward += 0.04 - 0.18 * noise_share - 0.16 * lag / (lag + 4 * xi.size)
    drive = course.drive + onward / (3.1 * xi.size**0.75 + 1.8 * lag)
    return float(min(max(drive, -1.3), 4))


def free_step(course: Course, drive: float, uphill: Vector, least: float) -> tuple[Vector, Vector]:
    """The step −ℓ·ξ̂ that comes closest to the momentum, and what is left over for later ones."""
    momentum = 0.9 * -math.expm1(-max(drive, 0))
    wish = 0.8 * course.wish + momentum * course.velocity
    direction = aimed(wish, uphill)
    step = -max(-float(direction @ wish) / wish.size, least) * direction
    return step, wish - step


def next_course(course: Course, moved: Vector, wish: Vector, drive: float, lag: float) -> Course:
    """A parameter that moves to and fro is stiff or settled, and its share shrinks against those that travel."""
    n = moved.size
    velocity = course.velocity + (moved - course.velocity) / (3.3 * n**0.55 + lag)
    shape, energy = course.shape, velocity * velocity
    if (total := float(energy.sum())) > 1e-200:
        shape = shape + 0.016 / n**0.9 / (1 + 6 * lag / n) * (np.minimum(energy * (n / total), 2.4) - 0.02 * shape)
        shape = np.maximum(shape - shape.max(), -5)
    return Course(velocity, wish, shape, drive)
