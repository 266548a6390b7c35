"""The two uses of the model: where to step, and which pair to measure there."""

from dataclasses import dataclass

import numpy as np

from halfstep.methods.base import Matrix, Vector
from halfstep.methods.bits import Bits
from halfstep.methods.guided.model import Model
from halfstep.methods.guided.region import Region, length

CAUTION = 0.3
PROOF = 1.0
NEWTON = 2
DIRECTIONS = 12
PROBE = 1.0
RIVAL = 1.0
RIVALS = 3
FAR = np.array([1.0, 1.0, 2.0, 3.0])
_DAMPING = np.concatenate([[1e-6], np.geomspace(1e-3, 30, 11)])[:, None]


def descend(model: Model, region: Region, x: Vector, others: Matrix, caution: float) -> Vector:
    """Damped Newton steps on the mean, to where the model is both low and sure. `others` may beat x as a start."""
    x = np.clip(x, region.low, region.high)
    for _ in range(NEWTON):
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
        merit = belief.mean + caution * model.deviation(belief)
        best = int(np.where(region.fails(points), np.inf, merit).argmin())
        x, others = points[best], others[:0]
        if not best:
            break
    return x


def warranted(model: Model, region: Region, x: Vector) -> Vector:
    """As much of the way from the start to x as the model can vouch for. Soon that is all of it."""
    points = np.array([[0.0], [0.3], [0.6], [1.0]]) * x
    belief = model.at(points)
    joint = model.covariance(belief, belief)
    spread = np.sqrt(np.abs(joint.diagonal() + joint[0, 0] - 2 * joint[0]))
    if belief.mean[0] - belief.mean[-1] > 3 * spread[-1] or model.data.origin.any() or region.fails(points).any():
        return x
    return np.asarray(points[(belief.mean + PROOF * spread).argmin()])


class Question:
    """What is still in doubt at x: whether f is lower a little way along each axis of the model's bowl.

    The way along each axis is about as long as the optimum's place is uncertain.
    """

    def __init__(self, model: Model, region: Region, x: Vector, bits: Bits, explore: bool = False) -> None:
        self.model, self.x = model, x
        gradient, hessian = model.derivatives(x)
        # A bound that the slope presses against holds its parameter as a stiff spring would.
        gap = np.where(gradient > 0, x - region.low, region.high - x)
        self.spring = np.abs(gradient) / (gap + 0.02 * region.c)
        self.spring *= gap * np.abs(hessian.diagonal()) < np.abs(gradient)
        curvature, axes = np.linalg.eigh(hessian + np.diag(self.spring))
        self.axes, self.curvature = axes.T, np.abs(curvature) + 1e-300
        near = 0.2 * region.c
        ahead, behind = model.at(x + near * self.axes), model.at(x - near * self.axes)
        across = model.covariance(ahead, behind)
        self.slopes = (model.covariance(ahead, ahead) + model.covariance(behind, behind) - across - across.T) / (
            2 * near
        ) ** 2
        doubt = np.sqrt(np.abs(self.slopes.diagonal())) + 1e-300
        self.curvature = np.maximum(self.curvature, doubt / region.step)
        self.spread = PROBE * doubt / self.curvature
        mixed = bits.signs(4 * x.size).reshape(4, -1) * self.spread @ self.axes * FAR[:, None]
        ways = np.vstack([self.spread[:, None] * self.axes, mixed])
        self.rivals, chances = self._rivals(region, bits) if explore else (ways[:0], np.empty(0))
        self.probes = model.at(np.clip(np.vstack([x + ways, x - ways, self.rivals]), region.low, region.high))
        joint, self._near = model.covariance(self.probes, self.probes), slice(2 * len(ways))
        with_near = joint[self._near].mean(axis=0)
        variance = np.abs(joint.diagonal() - 2 * with_near + with_near[self._near].mean())
        self.weights = np.append(np.tile(np.append(np.ones(x.size), np.full(4, x.size**0.5 / 4)), 2), RIVAL * chances)
        self.weights /= np.sqrt(variance + 1e-6 * variance[self._near].max()) + 1e-300

    def _rivals(self, region: Region, bits: Bits) -> tuple[Matrix, Vector]:
        """Far points that may yet beat x, as around the bend of a valley, and how open each contest is."""
        model, x, n = self.model, self.x, self.x.size
        shapes = bits.normal(32 * n).reshape(32, n)
        shapes[::2] = shapes[::2] * np.sqrt(self.curvature.min() / self.curvature) @ self.axes
        ways = shapes / length(shapes) * region.widest * 0.05 ** bits.uniform(32)[:, None]
        for last in (False, True):
            points = np.clip(x + ways, region.low, region.high)
            belief = model.at(np.vstack([x, points]))
            own, with_x = model.rowwise(belief, belief), model.covariance(belief[:1], belief)[0]
            spread = np.sqrt(np.abs(own + own[0] - 2 * with_x))[1:] + 1e-300
            behind = np.maximum(belief.mean[1:] - belief.mean[0], 0) / spread
            promise = np.where(region.fails(points), -np.inf, np.log(spread) - behind**2 / 2 - np.log1p(behind) * 2)
            best = np.argsort(-promise, kind="stable")[:RIVALS]
            if not last:  # look again around the best
                ways = np.tile(ways[best], (8, 1))
                ways[RIVALS:] += 0.3 * length(ways[RIVALS:]) * bits.normal(7 * RIVALS * n).reshape(-1, n)
                ways *= np.minimum(1, region.widest / length(ways))
        return points[best], np.exp(-(behind[best] ** 2) / 2)

    def directions(self, bits: Bits) -> Matrix:
        """Random directions: most lean toward the uncertain slopes, and some also toward the flat axes."""
        n = self.x.size
        soft = np.sqrt(self.curvature.min() / self.curvature)
        regret = soft[:, None] * self.slopes * soft
        regret /= np.abs(regret).max() + 1e-300
        plain = bits.normal(DIRECTIONS * n).reshape(-1, n)
        leaning = plain @ regret
        leaning[::2] = leaning[::2] @ regret
        leaning[-2:] = plain[-2:]
        leaning[: DIRECTIONS // 2] *= soft
        directions = leaning @ self.axes
        directions /= length(directions)
        directions[4:9:2] = np.clip(3 * directions[4:9:2], -1, 1)
        return np.asarray(directions / length(directions))

    def gains(self, pairs: Matrix, repeats: int) -> tuple[Vector, Vector]:
        """How much of the doubt each pair would remove, and how many repeats its noise calls for."""
        model, count = self.model, len(pairs)
        both = model.at(np.vstack([pairs[:, 0], pairs[:, 1]]))
        links = model.covariance(self.probes, both)
        links -= links[self._near].mean(axis=0)
        noise, misfit = model.errors(both.mean, np.tile(model.data.width(pairs), 2))
        own = np.abs(model.rowwise(both, both)) + misfit
        across = model.rowwise(both[:count], both[count:])
        worth = (noise[:count] + noise[count:]) / (np.abs(own[:count] + own[count:] - 2 * across) + 1e-300)
        shared = model.fit.variance * model.fit.shared
        own = own * (1 + 1e-9) + (noise + shared) / repeats
        across = across + shared / repeats
        first, second = links[:, :count], links[:, count:]
        rest = np.maximum(own[count:] - across**2 / own[:count], 1e-9 * own[count:])
        gains = first**2 / own[:count] + (second - first * across / own[:count]) ** 2 / rest
        return self.weights @ gains, worth

    def usefulness(self) -> Vector:
        """How much of the doubt would return if a measured point were forgotten."""
        fit = self.model.fit
        white = self.probes.explained - self.probes.explained[self._near].mean(axis=0)
        white -= np.outer(white @ fit.ones, fit.ones / (fit.ones @ fit.ones))
        return np.asarray(self.weights @ (white @ fit.whiten) ** 2 / np.abs(self.model.precision.diagonal()))


@dataclass(frozen=True, slots=True)
class Choice:
    offsets: Matrix  # the best first
    width: float  # of the best, before the bounds had their say
    worth: float


def choose(question: Question, region: Region, bits: Bits, repeats: int) -> Choice:
    """For each of some directions the best width, in the order of what they would tell."""
    x, directions = question.x, question.directions(bits)
    c = max(region.c, float(length(question.spread)[0]))
    widths = c * np.array([0.3, 0.7, 1.3, 2.2]) * np.exp(0.6 * bits.uniform(4 * DIRECTIONS) - 0.3).reshape(-1, 4)
    widths = np.minimum(widths, region.widest)
    offsets = widths[:, :, None] * directions[:, None]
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
