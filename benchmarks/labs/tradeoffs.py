"""A lab with several objectives, which is judged by the hypervolume of what was measured."""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.stats import norm, qmc

from benchmarks.labs.labs import Formula, readings

_RAYS = 4096  # the hypervolume is then right to a few parts in a thousand
_WIDTHS = np.geomspace(0.2, 0.003, 40)  # of the steps that refine the best front, as shares of each range
_TRIED = 512  # points at each width


class Tradeoff(Formula):
    """`formula` gives a column for each of `objectives`. `noise` is a share of the spread, for all or for each."""

    def __init__(self, name, parameters, objectives, formula, noise):
        super().__init__(name, parameters, next(iter(objectives.values())), formula, np.array(noise))
        self.objectives = objectives
        self.sign = np.array([1 if direction == "maximize" else -1 for direction in objectives.values()])

    @cached_property
    def survey(self):
        if any("choices" not in one for one in self.parameters):
            return super().survey
        points = np.array(list(product(*(range(len(one["choices"])) for one in self.parameters))), float)
        return points, self.values(points)

    def _gains(self, points):
        return self.sign * (self.values(points) - self.median)

    @cached_property
    def _ahead(self):
        """The points of the survey that beat every median. No other adds to the hypervolume."""
        points = self.survey[0]
        return points[(self._gains(points) > 0).all(axis=1)]

    @cached_property
    def _rays(self):
        """Directions from the medians, evenly spread once each objective's best is scaled to 1."""
        shares = qmc.Sobol(len(self.objectives), seed=0).random(_RAYS)
        rays = norm.ppf(0.5 + shares / 2)
        ideal = self._gains(self._ahead).max(axis=0)
        return ideal * rays / np.linalg.norm(rays, axis=1, keepdims=True)

    def _reaches(self, points):
        """A row for each point: how far along each ray everything is beaten by it."""
        reaches = np.full((len(points), _RAYS), np.inf)
        for gains, ray in zip(self._gains(points).T, self._rays.T, strict=True):
            np.minimum(reaches, gains.clip(0)[:, None] / ray, out=reaches)
        return reaches

    def _volume(self, reach):
        """But for a factor, which a ratio drops. Unlike slicing, this stays quick with six objectives."""
        return float(np.mean(reach ** len(self.objectives)))

    @cached_property
    def best(self):
        """The volume of the best front. Each ray keeps the point that reaches furthest, and those are varied."""
        reach, leaders = np.zeros(_RAYS), np.zeros((_RAYS, len(self.parameters)))

        def enter(points):
            reaches = self._reaches(points)
            further = reaches.max(axis=0) > reach
            reach[further], leaders[further] = reaches.max(axis=0)[further], points[reaches.argmax(axis=0)[further]]

        for start in range(0, len(self._ahead), _TRIED):
            enter(self._ahead[start : start + _TRIED])
        random, is_free = np.random.default_rng(0), np.array(["choices" not in one for one in self.parameters])
        low, high = np.array([(one.get("low", 0), one.get("high", 0)) for one in self.parameters]).T
        for width in _WIDTHS if is_free.any() else ():
            varied = random.choice(leaders, _TRIED)
            moved = (varied + width * (high - low) * random.normal(size=varied.shape)).clip(low, high)
            enter(np.where(is_free, moved, varied))
        return self._volume(reach)

    def judged(self, solver, measured):
        """The share of the best front's hypervolume, counted from the medians, that these settings miss."""
        points = np.array([self.point(params) for params in measured], float)
        return max(0.0, 1 - self._volume(self._reaches(points).max(axis=0)) / self.best)


class _Columns:
    def __init__(self, labs):
        self._labs = labs

    def __call__(self, points):
        return np.column_stack([lab.values(points) for lab in self._labs])


def read(path, count):
    """The lab of this file, with its first so many readings as objectives."""
    labs = dict(list(readings(path).items())[:count])
    first, directions = next(iter(labs.values())), {name: lab.direction for name, lab in labs.items()}
    return Tradeoff(first.name, first.parameters, directions, _Columns(list(labs.values())), first.noise)
