"""The two uses of the model: where to step, and which pair to measure there."""

from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Matrix, Vector
from halfstep.methods.bits import Bits
from halfstep.methods.guided.model import Model
from halfstep.methods.guided.question import DIRECTIONS, Question
from halfstep.methods.guided.region import Region, length

CAUTION = 0.3  # standard deviations that are added to the mean
NEWTON_STEPS = 2
TETHER = 3.0  # times the spread of the lowest readings
_DAMPING = np.concatenate([[1e-6], np.geomspace(1e-3, 30, 11)])[:, None]


def descend(model: Model, region: Region, x: Vector, others: Matrix) -> Vector:
    """Damped Newton steps on the mean, to where the model is both low and sure. `others` may beat x as a start."""
    x = np.clip(x, region.low, region.high)
    for _ in range(NEWTON_STEPS):
        gradient, hessian = model.derivatives(x)
        free = ~(((x <= region.low) & (gradient > 0)) | ((x >= region.high) & (gradient < 0)))
        steps = np.zeros((_DAMPING.size, x.size))
        if free.any():
            curvature, axes = np.linalg.eigh(hessian[free][:, free])
            slopes = gradient[free] @ axes
            damping = _DAMPING * (np.abs(curvature).mean() + length(slopes) / region.step)
            steps[:, free] = -(slopes / (np.abs(curvature) + damping + 1e-300)) @ axes.T
            steps *= np.minimum(1, region.step / length(steps))
        points = np.clip(np.vstack([x, x + steps, x + steps[0] / 2, others]), region.low, region.high)
        belief = model.at(points)
        merit = belief.mean + CAUTION * model.deviation(belief)
        best = int(np.where(region.fails(points), np.inf, merit).argmin())
        x, others = points[best], others[:0]
        if not best:
            break
    return x


def tethered(x: Vector, points: Matrix, values: Vector) -> Vector:
    """x, held near the lowest readings. Where there is little noise, they are surer than a model that strays."""
    lowest = points[np.argsort(values, kind="stable")[:8]]
    middle = np.median(lowest, axis=0)
    share = TETHER * np.median(length(lowest - middle)) / length(x - middle)[0]
    return x if share >= 1 else np.asarray(middle + share * (x - middle))


def beats_start(model: Model, x: Vector) -> bool:
    belief = model.at(np.array([np.zeros_like(x), x]))
    return bool(belief.mean[0] - belief.mean[1] > 3 * model.contrasts(belief)[1])


def warranted(model: Model, region: Region, x: Vector) -> Vector:
    """As much of the way from the start to x as the model can vouch for."""
    points = np.array([[0.0], [0.3], [0.6], [1.0]]) * x
    if model.data.origin.any() or region.fails(points).any():
        return x
    belief = model.at(points)
    return np.asarray(points[(belief.mean + 1.5 * model.contrasts(belief)).argmin()])


@dataclass(frozen=True, slots=True)
class Choice:
    offsets: Matrix  # the best first
    width: float  # of the best, before the bounds had their say
    worth: float  # its noise over what the model does not know of it: about how many repeats it deserves


def choose(question: Question, region: Region, bits: Bits, repeats: int) -> Choice:
    """For each of some directions the best width, in the order of what they would tell."""
    x, directions = question.x, question.directions(bits)
    c = max(region.c, float(length(question.spread)[0]))
    widths = c * np.array([0.3, 0.7, 1.3, 2.2]) * np.exp(0.6 * bits.uniform(4 * DIRECTIONS) - 0.3).reshape(-1, 4)
    widths = np.minimum(widths, region.widest)
    offsets = widths[:, :, None] * directions[:, None]
    # Some candidates reach for the rivals. Near a bound, every other one shrinks and the rest shift.
    offsets[-2, : len(question.rivals)], widths[-2, : len(question.rivals)] = question.rivals - x, c
    low, high = region.around(x)
    room = np.minimum(x - low, high - x)
    inside = np.maximum(room, 0.15 * np.abs(offsets[1::2]))
    offsets[1::2] = np.clip(offsets[1::2], -inside, inside)
    offsets = np.copysign(np.clip(np.abs(offsets), region.grain / 2, (high - low) / 2), offsets).reshape(-1, x.size)
    middles = np.clip(x, low + np.abs(offsets), high - np.abs(offsets))
    pairs = np.stack([middles + offsets, middles - offsets], axis=1)
    gains, worth = question.gains(pairs, repeats)
    gains = np.where(region.fails(pairs[:, 0]) | region.fails(pairs[:, 1]), -length(offsets)[:, 0], gains)
    best = 4 * np.arange(DIRECTIONS) + gains.reshape(-1, 4).argmax(axis=1)
    best = best[np.argsort(-gains[best], kind="stable")]
    return Choice(offsets[best], float(widths.flat[best[0]]), float(worth[best[0]]))
