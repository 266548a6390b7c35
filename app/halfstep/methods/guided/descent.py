"""The free step, by sequential quadratic programming. The model at x gives the subproblem

    minimize gᵀd + ½·dᵀ(|H| + μ)d    subject to    normals·d ≤ slack,    d in the span of `basis`.

The rows are the limits on side readings, made linear at x, then the bounds and the linear inequalities. The basis
keeps the equalities. H is the Hessian of the Lagrangian, so it holds the bend of each limit that x presses against.
|H| takes the eigenvalues' sizes, so that a step leads away from a saddle.
"""

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector, lengths, rms
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.posterior import Posterior

# How far a row yields when no step keeps them all. Limits are only estimates, so they yield first.
_GIVE_OF_LIMITS, _GIVE_OF_BOUNDS = 1e-3, 1e-6
_RANK = 1e-10
_ON_BOUND = 1e-7  # of a step: what rounding may leave between a point and the bound that stopped it


class Subproblem:
    """Its `multipliers` say how much the mean would fall if each row gave way by a unit of length."""

    def __init__(self, posterior: Posterior, region: TrustRegion, x: Vector) -> None:
        self.region, self.x, self._reach = region, x, region.step * x.size**0.5
        self.gradient, self.hessian = posterior.derivatives(x)
        ends = region.surrogate.ends
        derivatives = [end.posterior.derivatives(x) for end in ends]
        slopes = np.reshape([end.sign * slope for end, (slope, _) in zip(ends, derivatives, strict=True)], (-1, x.size))
        self._steepness = np.linalg.norm(slopes, axis=1) + TINY
        self.basis, normals, slack = _walls(region, x)
        near = slack < self._reach
        self.normals = np.vstack([slopes / self._steepness[:, None], normals[near]])
        self.slack = np.concatenate([self._slack_of_limits(np.zeros((1, x.size)))[0], slack[near]])
        self._give = np.where(np.arange(self.slack.size) < len(ends), _GIVE_OF_LIMITS, _GIVE_OF_BOUNDS)

        self._diagonalize()
        self.multipliers = self._solve(rms(self.gradient) / region.step, self.slack)[1]
        self.prices = self.multipliers[: len(ends)] / self._steepness  # the same, by a unit of each side reading
        if self.prices.any():
            for end, price, (_, hessian) in zip(ends, self.prices, derivatives, strict=True):
                self.hessian = self.hessian + end.sign * price * hessian
            self._diagonalize()

    def _diagonalize(self) -> None:
        self.curvature, self.axes = self.eigen(self.hessian)
        self._slopes, self._rows = self.axes @ self.gradient, self.normals @ self.axes.T

    def eigen(self, hessian: Matrix) -> tuple[Vector, Matrix]:
        """Its eigenvalues where the equalities hold, and a row for each one's axis."""
        if self.basis is None:
            curvature, columns = np.linalg.eigh(hessian)
            return curvature, columns.T
        curvature, columns = np.linalg.eigh(self.basis @ hessian @ self.basis.T)
        return curvature, columns.T @ self.basis

    def _slack_of_limits(self, steps: Matrix) -> Matrix:
        """For each step, the slack with which the linear rows are exact at its end: a second-order correction."""
        excess = self.region.surrogate.excess(self.x + steps, self.region.margins.margin + TUNING.spare_margin)
        slack = steps @ self.normals[: excess.shape[1]].T if steps.any() else 0.0
        return np.asarray(np.clip(slack - excess / self._steepness, -self._reach, 2 * self._reach))

    def steps(self) -> Matrix:
        """Levenberg-Marquardt steps for several μ, cut to the trust region."""
        size = np.abs(self.curvature).sum() / max(self.curvature.size, 1) + rms(self.gradient) / self.region.step
        dampings, limits = size * np.array(TUNING.dampings), self.prices.size
        slacks = np.tile(self.slack, (dampings.size, 1))
        for left in range(TUNING.corrections if limits else 0, -1, -1):
            steps = np.array([self._solve(damping, slack)[0] for damping, slack in zip(dampings, slacks, strict=True)])
            steps *= np.minimum(1, self.region.step / lengths(steps))
            if left:
                slacks[:, :limits] = self._slack_of_limits(steps)
        return np.vstack([steps, steps[0] / 2])

    def _solve(self, damping: float, slack: Vector) -> tuple[Vector, Vector]:
        """The step and the multipliers. In units where the quadratic is round, it is a projection of the free step."""
        widths = (np.abs(self.curvature) + damping + TINY) ** -0.5
        free = -self._slopes * widths**2
        room = slack - self._rows @ free
        if not (room < 0).any():
            return free @ self.axes, np.zeros(slack.size)
        rows = self._rows * widths
        sizes = np.maximum(np.linalg.norm(rows, axis=1), _RANK * widths.max(initial=TINY))
        shift, multipliers = _least_distance(np.hstack([rows / sizes[:, None], np.diag(self._give)]), room / sizes)
        return (free + widths * shift[: free.size]) @ self.axes, multipliers / sizes


def _least_distance(rows: Matrix, room: Vector) -> tuple[Vector, Vector]:
    """The shortest u with rows·u ≤ room, and the multipliers, by nonnegative least squares (Lawson and Hanson)."""
    from scipy.optimize import nnls

    unit = -room.min()
    system = -np.vstack([rows.T, room / unit])
    try:
        weights = nnls(system, np.append(np.zeros(rows.shape[1]), 1.0))[0]
    except RuntimeError as error:  # too many iterations
        raise ArithmeticError("the constrained step was not found") from error
    multipliers = unit * weights / (1 - system[-1] @ weights)
    return -multipliers @ rows, multipliers


def _walls(region: TrustRegion, x: Vector) -> tuple[Matrix | None, Matrix, Vector]:
    """Orthonormal rows that keep the equalities, or None without any. Then the inequalities' normals and slack."""
    linear = region.domain.linear(x)
    rows = np.vstack([np.eye(x.size), linear.rows])
    low, high, at = np.append(region.low, linear.low), np.append(region.high, linear.high), rows @ x
    held, basis = low == high, None
    if held.any():
        _, sizes, directions = np.linalg.svd(rows[held])
        basis = directions[np.count_nonzero(sizes > _RANK) :]
    slack = np.concatenate([(high - at)[~held], (at - low)[~held]])
    return basis, np.vstack([rows[~held], -rows[~held]]), np.maximum(slack, 0)


def descend(posterior: Posterior, region: TrustRegion, starts: Matrix, steps: int) -> Vector:
    """Minimize mean + caution·deviation, from the first of the starts or a better one.

    Each round takes the best of the subproblem's steps. Not failing comes first, then keeping the limits.
    """
    starts = _inside(region, starts)
    x, others = starts[0], starts[1:]
    for _ in range(steps):
        points = np.vstack([x, _inside(region, x + Subproblem(posterior, region, x).steps()), others])
        there = posterior.at(points)
        merit = there.mean + TUNING.caution * posterior.deviation(there)
        best = int(np.lexsort([merit, region.margins.violation(points), region.surrogate.failures.at(points)])[0])
        x, others = points[best], others[:0]
        if not best:
            break
    return np.asarray(x)


def _inside(region: TrustRegion, points: Matrix) -> Matrix:
    close = _ON_BOUND * region.step
    points = np.where(
        points < region.low + close, region.low, np.where(points > region.high - close, region.high, points)
    )
    for row in np.flatnonzero(~region.domain.inside(points)):
        points[row] = region.domain.nearest(points[row])
    return points
