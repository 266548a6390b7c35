"""The acquisition: how much a pair would lower the expected regret at x.

Near an optimum the regret is ½·gᵀH⁻¹g, so what matters is the variance of f's differences over the short way within
which the optimum may lie. Probes p are placed that far from x along each axis of H. A reading at u scores

    Σₚ wₚ · cov(f(p) − f̄, y(u))² / var(y(u)),    wₚ = 1/sd(f(p) − f̄),

the fall in the probes' summed standard deviations, to first order, where f̄ is their mean. The score does not depend
on the values that come, so a whole batch can be chosen by conditioning on each pair in turn.

Where x presses against a limit on a side reading c, f stands for the Lagrangian f + λc. The level of c at x is one more
probe, since x must stay some of its standard deviations inside the limit, and each costs λ times its size.
"""

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods.guided.bowl import Bowl
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.posterior import Belief, Posterior

_ROUNDING = 1e-9  # the least share of a variance that conditioning may leave
_LEAST_VARIANCE = 1e-6  # of a probe, as a share of the largest


def _contrasted(rows: Matrix) -> Matrix:
    """The first probe is x, and counts by its level. The others count by their differences from their mean."""
    return np.vstack([rows[:1], rows[1:] - rows[1:].mean(axis=0)])


class Acquisition:
    def __init__(self, region: TrustRegion, bits: Bits) -> None:
        x = region.domain.move(region.state.x, region.state.best.x)
        self.posterior, self.bowl = region.surrogate.value, (bowl := Bowl.at(region, x))
        # Some probes go along all axes at once, where errors of the Hessian's cross terms show.
        n, reaches = len(bowl.axes), np.array(TUNING.diagonal_probes)[:, None]
        ways = np.vstack([np.eye(n), bits.signs(reaches.size * n).reshape(-1, n) * reaches]) * bowl.spread @ bowl.axes
        points = np.clip(np.vstack([x, x + ways, x - ways]), region.low, region.high)
        probes = [model.at(points) for model, _ in bowl.terms]
        variances = [
            weight**2 * np.abs(_contrasted(_contrasted(model.covariance(there, there)).T).diagonal())
            for (model, weight), there in zip(bowl.terms, probes, strict=True)
        ]
        total = np.sum(variances, axis=0)[1:]
        shares = np.tile(np.append(np.ones(n), np.full(reaches.size, n**0.5 / reaches.size)), 2)
        weights = shares / (np.sqrt(total + _LEAST_VARIANCE * total.max()) + TINY)
        # The other probes score four times the fall in regret, so the level does too: 4·margin·Δsd = 2·margin·Δvar/sd.
        levels = [
            0.0,
            *(2 * (region.margins.margin + TUNING.spare_margin) / (v[0] ** 0.5 + TINY) for v in variances[1:]),
        ]
        self._probes = [
            (model, there, weight**2 * np.append(level, weights))
            for (model, weight), there, level in zip(bowl.terms, probes, levels, strict=True)
        ]

    def choose(self, pairs: Matrix, count: int, repeats: int = 1) -> tuple[list[int], float]:
        """The best of the pairs, greedily, if each is measured `repeats` times.

        Also the first one's noise over what the models do not know of its difference: how often it is worth repeating.
        """
        models = [_Candidates(*probes, pairs, repeats) for probes in self._probes]
        chosen: list[int] = []
        while True:
            scores = np.sum([model.scores() for model in models], axis=0)
            scores[chosen] = -np.inf
            chosen.append(int(scores.argmax()))
            if len(chosen) == min(count, len(pairs)):
                return chosen, min(float(model.worth[chosen[0]]) for model in models)
            for model in models:
                model.condition(chosen[-1])

    def unpredicted(self, pair: Matrix) -> float:
        """The variance of this pair's difference, over what the noise at x would give alone."""
        there = self.posterior.at(np.vstack([pair, self.bowl.x]))
        noise, nugget = self.posterior.errors(there)
        return float((self.posterior.contrasts(there)[1] ** 2 + (noise + nugget)[:2].sum()) / (2 * noise[2] + TINY))

    def usefulness(self) -> Vector:
        """The same score for each row of the memory: what would be lost if it were forgotten."""
        columns = []
        for model, there, weights in self._probes:
            fitted = model.likelihood
            white = _contrasted(there.explained + np.outer(there.level, fitted.ones / np.linalg.norm(fitted.ones)))
            scores = fitted.variance * weights @ (white @ fitted.whiten) ** 2 / np.abs(fitted.precision.diagonal())
            columns.append(model.by_row(scores))
        return np.asarray(np.nansum(columns, axis=0))


class _Candidates:
    """One model's belief about the candidate pairs, given those that have been chosen."""

    def __init__(self, posterior: Posterior, probes: Belief, weights: Vector, pairs: Matrix, repeats: int) -> None:
        self._posterior, self._weights, self._size = posterior, weights, (size := len(pairs))
        self._sides = sides = posterior.at(np.vstack([pairs[:, 0], pairs[:, 1]]))
        self._links = _contrasted(posterior.covariance(probes, sides))
        noise, nugget = posterior.errors(sides)
        own, across = np.abs(posterior.rowwise(sides, sides)) + nugget, posterior.rowwise(sides[:size], sides[size:])
        self.worth = (noise[:size] + noise[size:]) / (np.abs(own[:size] + own[size:] - 2 * across) + TINY)
        self._shared = posterior.shared_noise / repeats
        self._own, self._across = own * (1 + _ROUNDING) + noise / repeats + self._shared, across + self._shared
        self._floor = _ROUNDING * self._own
        self._factor = np.empty((0, 2 * size))  # the rows of a pivoted Cholesky factor

    def scores(self) -> Vector:
        """That of the first side, plus that of the second once the first is known."""
        size, own, across = self._size, self._own, self._across
        first, second = self._links[:, :size], self._links[:, size:]
        rest = np.maximum(own[size:] - across**2 / own[:size], self._floor[size:])
        return np.asarray(self._weights @ (first**2 / own[:size] + (second - first * across / own[:size]) ** 2 / rest))

    def condition(self, pair: int) -> None:
        size, sides = self._size, self._sides
        for side, other in ((pair, pair + size), (pair + size, pair)):
            column = self._posterior.covariance(sides[side : side + 1], sides)[0] - self._factor[:, side] @ self._factor
            column[other] += self._shared
            deviation = np.sqrt(self._own[side])
            column /= deviation
            self._links -= np.outer(self._links[:, side] / deviation, column)
            self._own = np.maximum(self._own - column**2, self._floor)
            self._across = self._across - column[:size] * column[size:]
            self._factor = np.vstack([self._factor, column])
