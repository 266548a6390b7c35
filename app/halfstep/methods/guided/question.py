"""What is still in doubt about the optimum's place, and how much of that a pair would settle."""

import numpy as np

from halfstep.methods.base import Matrix, Vector
from halfstep.methods.bits import Bits
from halfstep.methods.guided.model import Model
from halfstep.methods.guided.region import Region, length

DIRECTIONS = 12
RIVALS = 3
_MIXED = np.array([[1.0], [1.0], [2.0], [3.0]])  # the lengths of the probes that go along all axes at once


class Question:
    """What is still in doubt at x: whether f is lower a little way along each axis of the model's bowl.

    The way along each axis is about as long as the optimum's place is uncertain.
    """

    def __init__(self, model: Model, region: Region, x: Vector, bits: Bits, *, explore: bool = False) -> None:
        self.model, self.x = model, x
        self._find_axes(region)
        mixed = bits.signs(_MIXED.size * x.size).reshape(-1, x.size) * self.spread @ self.axes * _MIXED
        ways = np.vstack([self.spread[:, None] * self.axes, mixed])
        self.rivals: Matrix
        self.rivals, chances = self._rivals(region, bits) if explore else (ways[:0], np.empty(0))
        self._probes = model.at(np.clip(np.vstack([x + ways, x - ways, self.rivals]), region.low, region.high))
        joint, self._near = model.covariance(self._probes, self._probes), slice(2 * len(ways))
        with_near = joint[self._near].mean(axis=0)
        variance = np.abs(joint.diagonal() - 2 * with_near + with_near[self._near].mean())
        # The expected regret goes with each probe's standard deviation, so a cut in variance counts by 1/deviation.
        shares = np.append(np.ones(x.size), np.full(_MIXED.size, x.size**0.5 / _MIXED.size))
        deviations = np.sqrt(variance + 1e-6 * variance[self._near].max()) + 1e-300
        self._weights = np.concatenate([shares, shares, chances]) / deviations

    def _find_axes(self, region: Region) -> None:
        """The Hessian's axes, and along each its curvature and how uncertain the optimum's place is."""
        model, x = self.model, self.x
        gradient, hessian = model.derivatives(x)
        # A bound that the slope presses against holds its parameter as a stiff spring would.
        gap, push = np.where(gradient > 0, x - region.low, region.high - x), np.abs(gradient)
        self.spring = np.where(gap * np.abs(hessian.diagonal()) < push, push / (gap + 0.02 * region.c), 0.0)
        curvature, axes = np.linalg.eigh(hessian + np.diag(self.spring))
        self.axes, near = axes.T, 0.2 * region.c
        ahead, behind = model.at(x + near * self.axes), model.at(x - near * self.axes)
        across = model.covariance(ahead, behind)
        rises = model.covariance(ahead, ahead) + model.covariance(behind, behind) - across - across.T
        self._slopes = rises / (2 * near) ** 2  # their covariance
        doubt = np.sqrt(np.abs(self._slopes.diagonal())) + 1e-300
        self.curvature = np.maximum(np.abs(curvature), doubt / region.step)
        self.spread = doubt / self.curvature

    def _rivals(self, region: Region, bits: Bits) -> tuple[Matrix, Vector]:
        """Far points that may yet beat x, as around the bend of a valley, and how open each contest is."""
        model, x, n = self.model, self.x, self.x.size
        shapes = bits.normal(32 * n).reshape(32, n)
        shapes[::2] = shapes[::2] * np.sqrt(self.curvature.min() / self.curvature) @ self.axes
        ways = shapes / length(shapes) * region.widest * 0.05 ** bits.uniform(32)[:, None]
        for last in (False, True):
            points = np.clip(x + ways, region.low, region.high)
            belief = model.at(np.vstack([x, points]))
            spread = model.contrasts(belief)[1:] + 1e-300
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
        regret = soft[:, None] * self._slopes * soft
        regret /= np.abs(regret).max() + 1e-300
        plain = bits.normal(DIRECTIONS * n).reshape(-1, n)
        leaning = plain @ regret
        leaning[::2] = leaning[::2] @ regret
        leaning[-2:] = plain[-2:]
        leaning[: DIRECTIONS // 2] *= soft
        directions = leaning @ self.axes
        directions /= length(directions)
        directions[4:9:2] = np.clip(3 * directions[4:9:2], -1, 1)  # nearly ±1, which makes most of a box
        return np.asarray(directions / length(directions))

    def gains(self, pairs: Matrix, repeats: int) -> tuple[Vector, Vector]:
        """How much of the doubt each pair would remove, and how many repeats its noise calls for."""
        model, count = self.model, len(pairs)
        both = model.at(np.vstack([pairs[:, 0], pairs[:, 1]]))
        links = model.covariance(self._probes, both)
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
        return self._weights @ gains, worth

    def unexplained(self, offset: Vector) -> float:
        """The variance of this pair's difference, over what the noise at the lowest level would give alone."""
        model, pair = self.model, np.array([self.x + offset, self.x - offset])
        both = model.at(pair)
        noise, misfit = model.errors(both.mean, np.tile(model.data.width(pair[None]), 2))
        least, _ = model.errors(np.zeros(1), np.zeros(1))
        return float((model.contrasts(both)[1] ** 2 + noise.sum() + misfit.sum()) / (2 * least[0]))

    def usefulness(self) -> Vector:
        """How much of the doubt would return if a measured point were forgotten."""
        fit = self.model.fit
        white = self._probes.explained - self._probes.explained[self._near].mean(axis=0)
        white -= np.outer(white @ fit.ones, fit.ones / (fit.ones @ fit.ones))
        return np.asarray(self._weights @ (white @ fit.whiten) ** 2 / np.abs(self.model.precision.diagonal()))
