"""Limits on side readings, gⱼ(x) ≤ 0, by gradient projection and restoration (Rosen, 1961; Miele et al., 1969).

The pair that measures f also measures each g. So the steps descend the Lagrangian f + Σλⱼgⱼ, whose slopes fade at the
best point on a limit, as those of f do without one. After each step, x is put back within the limits.
A local model (`surrogate.quadratics`) gives λ and the way back.
"""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import Evidence
from halfstep.methods.tuned.screening import NEGLIGIBLE
from halfstep.methods.tuned.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.quadratics import Quadratics, fitted
from halfstep.surrogate.straying import straying


def _excesses(limits: SideLimits, sides: Matrix) -> Matrix:
    """g: a column for each end of a limit."""
    ends = np.concatenate([limits.high, limits.low])
    return np.asarray(np.hstack([sides - limits.high, limits.low - sides])[:, np.isfinite(ends)])


def _typical(columns: Matrix) -> Vector:
    """The median size of each column's numbers that are not 0."""
    sizes = [np.sort(column[column > NEGLIGIBLE]) for column in np.abs(columns).T]
    return np.array([one[one.size // 2] if one.size else 1.0 for one in sizes])


def _tamed(columns: Matrix, typical: Vector) -> Matrix:
    """Nearly linear for ordinary readings, with the sign kept, while a wild one cannot outweigh them."""
    return np.asarray(np.arcsinh(np.clip(columns / (TUNING.tame * typical), -TUNING.tame, TUNING.tame)))


def _multipliers(rows: Matrix, excess: Vector) -> Vector:
    """μ ≥ 0 for which −rowsᵀμ is the shortest step that removes every excess, or does its best (Hildreth, 1957)."""
    gram, mu = rows @ rows.T, np.zeros(excess.size)
    diagonal = (1 + TUNING.conflict) * np.diag(gram)
    usable = np.flatnonzero(diagonal > NEGLIGIBLE).tolist()
    for _ in range(TUNING.dual_sweeps):
        for j in usable:
            mu[j] = max(mu[j] + (excess[j] - gram[j] @ mu - TUNING.conflict * gram[j, j] * mu[j]) / diagonal[j], 0.0)
        if np.count_nonzero(mu) < 2 and (excess - gram @ mu <= 0)[mu == 0].all():
            break
    return mu


class LocalLimits:
    """What the recent readings say near x. Distances are in units of `widths`, the sides of an ordinary pair."""

    def __init__(self, domain: Domain, limits: SideLimits, recent: Readings, x: Vector, widths: Vector) -> None:
        self.domain, self.limits, self.recent, self.x, self.widths = domain, limits, recent, x, widths
        self.points = domain.wrapped(recent.points, x)
        excesses = _excesses(limits, recent.sides)
        self._typical = _typical(excesses)
        self.excesses = _tamed(excesses, self._typical)
        squares = np.sum(((self.points - x) / widths) ** 2, axis=1)
        self.radius = max(float(np.median(squares)), float(squares[:4].max())) ** 0.5 or 1.0
        # A reading that has not changed yet shows no way to go.
        self.known = np.flatnonzero(np.fmax.reduce(self.excesses) > np.fmin.reduce(self.excesses))
        columns = self.excesses[:, self.known]
        groups = [columns] if np.isfinite(columns).all() else np.hsplit(columns, self.known.size)
        self._models = [self._fitted(group) for group in groups]

    def _fitted(self, columns: Matrix) -> Quadratics:
        told = np.isfinite(columns).all(axis=1)
        return fitted(self.x, self.radius * self.widths, self.points[told], columns[told])

    def _means(self, points: Matrix) -> Matrix:
        return np.hstack([model.means(points) for model in self._models])

    def excess(self, points: Matrix) -> Matrix:
        """A column for each known end. With `safe`, an upper confidence bound, as in SafeOpt (Sui et al., 2015)."""
        means = self._means(points)
        if not self.limits.safe:
            return means
        margin = TUNING.safe_margin * (1 + TUNING.safe_few / len(self.points))
        deviations = np.hstack([model.deviations(points) for model in self._models])
        return np.asarray(means + margin * deviations + straying(points, self.points)[:, None])

    def _linearized(self, point: Vector, excess: Vector) -> tuple[Matrix, Vector]:
        """The rows and excesses of the limits at this point, and after them those of the linear constraints."""
        linear = self.domain.linear(point)
        rows = np.vstack([*(model.gradients(point) for model in self._models), linear.rows, -linear.rows])
        beyond = np.concatenate([excess, linear.rows @ point - linear.high, linear.low - linear.rows @ point])
        return rows[np.isfinite(beyond)] * self.widths, beyond[np.isfinite(beyond)]

    def _projection(self, point: Vector, excess: Vector, step: Vector) -> tuple[Vector, Vector]:
        """The step nearest to this one that keeps the linearized limits, and its μ. Bounds that it meets hold it."""
        rows, beyond = self._linearized(point, excess)
        low, high = (self.domain.low - point) / self.widths, (self.domain.high - point) / self.widths
        free = np.ones(point.size, bool)
        for _ in range(TUNING.restorations):
            mu = _multipliers(rows * free, beyond + rows @ step)
            wanted = step - mu @ (rows * free)
            if not (held := (wanted < low) | (wanted > high)).any():
                break
            step, free = np.where(held, np.clip(wanted, low, high), step), free & ~held
        return np.clip(wanted, low, high), mu[: self.known.size]

    def lagrangian(self, evidence: Evidence, gain: float) -> Vector:
        """The values plus λᵀ(g − g(x)). Wild ones stay as they are.

        λ comes from projecting a step down the model of f. That step is as long as a sweep's, or as the pair,
        so a limit begins to count when x is about that near to it.
        """
        middle = np.median(self.recent.values)
        (typical,) = _typical(self.recent.values[:, None] - middle)
        values, newest = (
            np.where(np.abs(y - middle) <= TUNING.fence * typical, (y - middle) / typical, np.nan)
            for y in (self.recent.values, evidence.values)
        )
        slopes = self._fitted(values[:, None]).gradients(self.x)[0] * self.widths
        if evidence.sides is None or not (steepness := float(np.linalg.norm(slopes))):
            return evidence.values
        sweep = self.x.size * gain * typical
        horizon = max(sweep, self.x.size**0.5 / steepness)
        mu = self._projection(self.x, np.minimum(self.excess(self.x[None])[0], 0), -horizon * slopes)[1]
        told = _tamed(_excesses(self.limits, evidence.sides), self._typical)[:, self.known]
        told = np.where(np.isnan(told), self._means(evidence.plan.points), told) - self._means(self.x[None])
        return np.where(np.isnan(newest), 0.0, told @ mu * typical / horizon) + evidence.values

    def restored(self, point: Vector, offsets: Matrix | None = None) -> Vector:
        """A near point that keeps the limits, by Newton's method. With `offsets`, so do the points that far from it."""
        offsets, reach = np.zeros((1, point.size)) if offsets is None else offsets, self.radius / TUNING.restorations
        for _ in range(TUNING.restorations):
            if (excess := self.excess(point + offsets).max(axis=0)).max() <= 0:
                break
            step = self._projection(point, excess, np.zeros(point.size))[0]
            point = point + self.widths * step * min(reach / (float(np.linalg.norm(step)) or reach), 1.0)
        return point

    def allowed(self, goal: Vector) -> Vector:
        """Where a step toward the goal ends. With `safe`, it is cut short where the readings cease to vouch for it."""
        goal = self.restored(goal)
        if not self.limits.safe:
            return goal
        way = goal + np.linspace(0, 1, TUNING.safe_tries)[:, None] * (self.x - goal)
        excess = self.excess(way).max(axis=1)
        return np.asarray(way[np.argmin(np.maximum(excess, 0.0))])

    def safest(self) -> Vector:
        """Of the points that were measured."""
        return np.asarray(self.points[self.excess(self.points).max(axis=1).argmin()])


def limits_near(
    domain: Domain, limits: SideLimits, recent: Readings | None, x: Vector, widths: Vector
) -> LocalLimits | None:
    """None until a side reading has shown a slope."""
    if recent is None or not (np.fmax.reduce(recent.sides) > np.fmin.reduce(recent.sides)).any():
        return None
    near = LocalLimits(domain, limits, recent, x, widths)
    return near if near.known.size else None
